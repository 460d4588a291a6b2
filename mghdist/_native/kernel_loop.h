/* The hashing loop, written once. A back end includes it after defining:
 *
 *   vec, choice      LANES 64-bit words, and one truth value for each
 *   INLINE, TARGET   function attributes that enable the instruction set
 *   WAYS             how many vectors to interleave, to hide the multiplier's latency
 *   v_*              the operations used below
 *
 * One unaligned load gives a word of each of LANES k-mers that start 8 letters apart, so eight
 * offsets cover a tile of 8 * LANES k-mers with no gather.
 */
#define TILE (8 * LANES)
#define EACH _Pragma("GCC unroll 8") for (size_t w = 0; w < WAYS; w++)

#define C1 0x87c37b91114253d5ULL
#define C2 0x4cf5ad432745937fULL

typedef struct {
    const uint8_t *letters;
    const uint8_t *complement_end; /* just past the first k-mer's complement */
    choice reverse[WAYS];          /* the lanes whose canonical form is the reverse strand */
} strands;

/* Compares the strands as big-endian words, which is byte order. The first word nearly always
 * decides. Letters past the k-th only break ties between equal strands, so they do no harm. */
INLINE void choose_strands(strands *s, size_t k)
{
    unsigned tied = 0;
    EACH {
        vec forward = v_swap(v_load(s->letters + w));
        vec reverse = v_load(s->complement_end + w - 8);
        s->reverse[w] = v_greater(forward, reverse);
        tied |= v_bits(v_equal(forward, reverse));
    }
    if (__builtin_expect(!tied, 1))
        return;
    /* If the first halves are equal, the k-mer is its own reverse complement. */
    for (size_t at = (k - 1) / 16 * 8 + 8; at > 0; at -= 8) {
        EACH {
            vec forward = v_swap(v_load(s->letters + w + at - 8));
            vec reverse = v_load(s->complement_end + w - at);
            s->reverse[w] =
                v_either_if(v_greater(forward, reverse), v_equal(forward, reverse), s->reverse[w]);
        }
    }
}

INLINE void load_words(vec *word, const strands *s, bool canonical, size_t at)
{
    EACH word[w] = v_load(s->letters + w + at);
    if (canonical)
        EACH word[w] =
            v_select(s->reverse[w], v_swap(v_load(s->complement_end + w - at - 8)), word[w]);
}

INLINE void absorb(vec *h, vec *word, uint64_t before, int turn, uint64_t after)
{
    EACH word[w] = v_multiply(word[w], before);
    EACH word[w] = v_rotate(word[w], turn);
    EACH word[w] = v_multiply(word[w], after);
    EACH h[w] = v_xor(h[w], word[w]);
}

INLINE void stir(vec *h, const vec *other, int turn, uint64_t constant)
{
    EACH h[w] = v_add(v_rotate(h[w], turn), other[w]);
    EACH h[w] = v_add(v_add(h[w], v_set(constant)), v_left(h[w], 2));
}

INLINE void avalanche(vec *h)
{
    EACH h[w] = v_multiply(v_xor(h[w], v_right(h[w], 33)), 0xff51afd7ed558ccdULL);
    EACH h[w] = v_multiply(v_xor(h[w], v_right(h[w], 33)), 0xc4ceb9fe1a85ec53ULL);
    EACH h[w] = v_xor(h[w], v_right(h[w], 33));
}

/* The low half of MurmurHash3_x64_128. */
INLINE void murmur(vec *h1, const strands *s, bool canonical, size_t k, vec seed)
{
    vec h2[WAYS], word[WAYS];
    vec last_bytes = v_set(UINT64_MAX >> (-k % 8 * 8));
    size_t at = 0;
    EACH h1[w] = h2[w] = seed;
    for (; at + 16 <= k; at += 16) {
        load_words(word, s, canonical, at);
        absorb(h1, word, C1, 31, C2);
        load_words(word, s, canonical, at + 8);
        stir(h1, h2, 27, 0x52dce729);
        absorb(h2, word, C2, 33, C1);
        stir(h2, h1, 31, 0x38495ab5);
    }
    if (k - at > 8) {
        load_words(word, s, canonical, at + 8);
        EACH word[w] = v_and(word[w], last_bytes);
        absorb(h2, word, C2, 33, C1);
        last_bytes = v_set(UINT64_MAX);
    }
    if (k > at) {
        load_words(word, s, canonical, at);
        EACH word[w] = v_and(word[w], last_bytes);
        absorb(h1, word, C1, 31, C2);
    }
    EACH h2[w] = v_xor(h2[w], v_set(k));
    EACH h1[w] = v_add(v_xor(h1[w], v_set(k)), h2[w]);
    EACH h2[w] = v_add(h2[w], h1[w]);
    avalanche(h1);
    avalanche(h2);
    EACH h1[w] = v_add(h1[w], h2[w]);
}

/* Adding `step` carries into a higher bit just for hashes near the top of their bucket, or
 * below `step`. Two bits are dropped so that neither the sum nor a signed comparison overflows. */
INLINE unsigned within_reach(vec hash, vec step)
{
    vec x = v_right(hash, 2);
    return v_bits(v_greater(v_and_not(v_add(x, step), x), x));
}

INLINE size_t hash_strands(const mgh_kmers *kmers, bool canonical, const uint8_t *letters,
                           const uint8_t *complement, size_t n, uint64_t reach, uint64_t *out)
{
    const size_t k = kmers->k;
    const vec seed = v_set(kmers->seed), step = v_set((reach >> 2) + 1);
    size_t kept = 0;
    for (size_t tile = 0; tile < n; tile += TILE) {
        for (size_t at = tile; at < tile + 8; at += WAYS) {
            strands s = {.letters = letters + at, .complement_end = complement + at + k};
            vec hash[WAYS];
            unsigned pass[WAYS], any = 0;
            if (canonical)
                choose_strands(&s, k);
            murmur(hash, &s, canonical, k, seed);
            EACH any |= pass[w] = within_reach(hash[w], step);
            if (__builtin_expect(!any, 1))
                continue;
            if (tile + TILE > n)
                EACH pass[w] &= (1u << (n + 7 - at - w) / 8) - 1;
            EACH {
                v_store_lanes(out + kept, hash[w], pass[w]);
                kept += v_count_lanes(pass[w]);
            }
        }
    }
    return kept;
}

TARGET static size_t hash(const mgh_kmers *kmers, const uint8_t *letters,
                          const uint8_t *complement, size_t n, uint64_t reach, uint64_t *out)
{
    return kmers->canonical ? hash_strands(kmers, true, letters, complement, n, reach, out)
                            : hash_strands(kmers, false, letters, complement, n, reach, out);
}
