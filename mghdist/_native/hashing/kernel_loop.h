/* The hashing loop, written once. A back end includes it after defining:
 *
 *   vec, choice      LANES 64-bit words, and one truth value for each
 *   INLINE, TARGET   function attributes that enable the instruction set
 *   WAYS             how many vectors to interleave, to hide the multiplier's latency
 *   UNROLLED         whether the usual values of k gain from a loop of their own
 *   v_*              the operations used below
 *
 * One unaligned load gives a word of each of LANES k-mers that start 8 letters apart, so eight
 * offsets cover a tile of 8 * LANES k-mers with no gather.
 */
#include <string.h>

#define TILE (8 * LANES)
#define EACH _Pragma("GCC unroll 8") for (size_t w = 0; w < WAYS; w++)

#define C1 0x87c37b91114253d5ULL
#define C2 0x4cf5ad432745937fULL
#define LAST 0xc4ceb9fe1a85ec53ULL
#define SLACK (1ULL << 32)
#define WIDE_REACH (1ULL << 53) /* about where a branch on each group costs more than storing it */
#define GROUPS 16 /* that wait to be finished: at most 9 KB, so the first-level cache holds them */

/* A word is in many long k-mers. Then it pays to scramble it ahead in all four ways: as a first
 * and as a second word, of each strand. That is done for a stretch that fits in the cache. */
#define LONG_K 40
#define STRETCH 512
typedef uint64_t scrambled[4][(STRETCH + MGH_MAX_K + 1) / 8 + 8]; /* one for each of 8 offsets */

/* WAYS vectors of k-mers, each a letter on from the last. */
typedef struct {
    size_t k;
    bool canonical;
    const uint8_t *letters;
    const uint8_t *complement_end; /* just past the first k-mer's complement */
    scrambled *ready;
    size_t word;                   /* the first k-mer's place in `ready`, if there is one */
    choice reverse[WAYS];          /* the lanes whose canonical form is the reverse strand */
} strands;

/* Compares the strands as big-endian words, which is byte order. The first word nearly always
 * decides. Letters past the k-th only break ties between equal strands, so they do no harm. */
INLINE void choose_strands(strands *s)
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
    for (size_t at = (s->k - 1) / 16 * 8 + 8; at > 0; at -= 8) {
        EACH {
            vec forward = v_swap(v_load(s->letters + w + at - 8));
            vec reverse = v_load(s->complement_end + w - at);
            s->reverse[w] =
                v_either_if(v_greater(forward, reverse), v_equal(forward, reverse), s->reverse[w]);
        }
    }
}

INLINE void load_words(vec *word, const strands *s, size_t at)
{
    EACH word[w] = v_load(s->letters + w + at);
    if (s->canonical)
        EACH word[w] =
            v_select(s->reverse[w], v_swap(v_load(s->complement_end + w - at - 8)), word[w]);
}

/* Murmur scrambles a block's first word with (C1, 31, C2), and its second with (C2, 33, C1). */
INLINE void scramble(vec *word, bool second)
{
    EACH word[w] = v_multiply(word[w], second ? C2 : C1);
    EACH word[w] = v_rotate(word[w], second ? 33 : 31);
    EACH word[w] = v_multiply(word[w], second ? C1 : C2);
}

INLINE void fill(scrambled *out, const uint8_t *letters, const uint8_t *complement, size_t words)
{
    for (size_t i = 0; i < words; i += LANES) {
        for (size_t at = 0; at < 8; at += WAYS) {
            vec word[WAYS];
            _Pragma("GCC unroll 4") for (int kind = 0; kind < 4; kind++)
            {
                const uint8_t *from = (kind < 2 ? letters : complement) + 8 * i + at;
                EACH word[w] = kind < 2 ? v_load(from + w) : v_swap(v_load(from + w));
                scramble(word, kind % 2);
                EACH memcpy(&out[at + w][kind][i], &word[w], sizeof(vec));
            }
        }
    }
}

/* Folds in the k-mers' word that starts at letter `at`, of which `length` letters are theirs. */
INLINE void absorb(vec *h, const strands *s, size_t at, bool second, size_t length)
{
    vec word[WAYS];
    if (s->ready && length >= 8) {
        size_t forward = s->word + at / 8, reverse = s->word + (s->k - at) / 8 - 1;
        EACH word[w] = v_select(s->reverse[w], v_load(&s->ready[w][2 + second][reverse]),
                                v_load(&s->ready[w][second][forward]));
    } else {
        load_words(word, s, at);
        if (length < 8)
            EACH word[w] = v_and(word[w], v_set(UINT64_MAX >> (64 - 8 * length)));
        scramble(word, second);
    }
    EACH h[w] = v_xor(h[w], word[w]);
}

INLINE void stir(vec *h, const vec *other, int turn, uint64_t constant)
{
    EACH h[w] = v_add(v_rotate(h[w], turn), other[w]);
    EACH h[w] = v_add(v_add(h[w], v_set(constant)), v_left(h[w], 2));
}

INLINE vec fold(vec x) { return v_xor(x, v_right(x, 33)); }

/* MurmurHash3_x64_128 up to its last step. Its low half is fold(h1 * LAST) + fold(h2 * LAST). */
INLINE void murmur(vec *h1, vec *h2, const strands *s, vec seed)
{
    const size_t k = s->k;
    size_t at = 0;
    EACH h1[w] = h2[w] = seed;
    for (; at + 16 <= k; at += 16) {
        absorb(h1, s, at, false, 8);
        stir(h1, h2, 27, 0x52dce729);
        absorb(h2, s, at + 8, true, 8);
        stir(h2, h1, 31, 0x38495ab5);
    }
    if (k > at + 8)
        absorb(h2, s, at + 8, true, k % 8);
    if (k > at)
        absorb(h1, s, at, false, k - at);
    EACH h2[w] = v_xor(h2[w], v_set(k));
    EACH h1[w] = v_add(v_xor(h1[w], v_set(k)), h2[w]);
    EACH h2[w] = v_add(h2[w], h1[w]);
    EACH h1[w] = fold(v_multiply(fold(h1[w]), 0xff51afd7ed558ccdULL));
    EACH h2[w] = fold(v_multiply(fold(h2[w]), 0xff51afd7ed558ccdULL));
}

/* A fold changes only the low 31 bits, so (h1 + h2) * LAST is within SLACK of the hash. That is
 * close enough to drop nearly all, for one multiplication less.
 *
 * With `bias` added to it, the test is ((x + step) & x) < limit. Near the top of a bucket the sum
 * carries, and clears all the high bits. With no step it is a test against a ceiling. Two bits are
 * dropped so that neither the sum nor a signed comparison overflows. */
typedef struct {
    vec bias, step, limit;
} rough_test;

INLINE rough_test rough_test_for(mgh_wanted wanted)
{
    const uint64_t width = (wanted.reach >> 2) + 1 + SLACK / 2;
    if (wanted.ceiling != UINT64_MAX)
        return (rough_test){v_set(SLACK), v_set(0), v_set((wanted.ceiling >> 2) + 1 + SLACK / 2)};
    return (rough_test){v_set(-SLACK), v_set(width), v_set(width)};
}

INLINE choice may_be_wanted(vec h1, vec h2, rough_test test)
{
    vec x = v_right(v_add(v_multiply(v_add(h1, h2), LAST), test.bias), 2);
    return v_greater(test.limit, v_and(v_add(x, test.step), x));
}

/* WAYS vectors of k-mers, of which some may be wanted. They wait, nearly hashed, since a branch on
 * whether there are any would be a coin toss while windows are wide. */
typedef struct {
    vec h1[WAYS], h2[WAYS];
    unsigned pass[WAYS];
    size_t at, end; /* the positions of the first k-mer, and just past the last of its run */
} group;

/* Writes out the hashes that pass, after the `kept` ones. Returns how many there are then. */
__attribute__((noinline))
TARGET static size_t finish_groups(const group *groups, size_t count, mgh_output out, size_t kept)
{
    static const uint64_t apart[] = {0, 8, 16, 24, 32, 40, 48, 56};
    for (const group *g = groups; g < groups + count; g++) {
        const size_t left = g->end + 7 - g->at < 2 * TILE ? g->end + 7 - g->at : 2 * TILE;
        const vec starts = v_add(v_load(apart), v_set(out.first + g->at));
        EACH {
            const unsigned pass = g->pass[w] & ((1u << (left - w) / 8) - 1);
            vec hash = v_add(fold(v_multiply(g->h1[w], LAST)), fold(v_multiply(g->h2[w], LAST)));
            v_store_lanes(out.hashes + kept, hash, pass);
            if (out.starts)
                v_store_lanes(out.starts + kept, v_add(starts, v_set(w)), pass);
            kept += v_count_lanes(pass);
        }
    }
    return kept;
}

/* `ready` is NULL, or room for the scrambled words of the longest run. */
INLINE size_t hash_strands(const mgh_kmers *kmers, size_t k, bool canonical, scrambled *ready,
                           mgh_runs runs, mgh_wanted wanted, mgh_output out, size_t kept)
{
    const vec seed = v_set(kmers->seed);
    const rough_test test = rough_test_for(wanted);
    const unsigned is_wide = wanted.reach > WIDE_REACH;
    group groups[GROUPS], *next = groups;
    for (const mgh_run *run = runs.each; run < runs.each + runs.count; run++) {
        const size_t start = run->start, end = start + run->kmers;
        if (ready)
            fill(ready, runs.letters + start, runs.complement + start + k % 8,
                 (end - start + 7) / 8 + k / 8 - 1);
        for (size_t tile = start; tile < end; tile += TILE) {
            for (size_t at = tile; at < tile + 8; at += WAYS) {
                strands s = {k, canonical, runs.letters + at, runs.complement + at + k,
                             ready ? ready + (at - tile) : NULL, (tile - start) / 8, {}};
                vec h1[WAYS], h2[WAYS];
                unsigned pass[WAYS], any = 0;
                if (canonical)
                    choose_strands(&s);
                murmur(h1, h2, &s, seed);
                EACH any |= pass[w] = v_bits(may_be_wanted(h1[w], h2[w], test));
                if (!(any | is_wide))
                    continue;
                EACH next->h1[w] = h1[w], next->h2[w] = h2[w], next->pass[w] = pass[w];
                next->at = at, next->end = end;
                next += any != 0;
                if (__builtin_expect(next == groups + GROUPS, 0))
                    kept = finish_groups(next = groups, GROUPS, out, kept);
            }
        }
    }
    return finish_groups(groups, (size_t)(next - groups), out, kept);
}

__attribute__((noinline))
TARGET static size_t hash_long(const mgh_kmers *kmers, mgh_runs runs, mgh_wanted wanted,
                               mgh_output out)
{
    __attribute__((aligned(64))) scrambled ready[8];
    size_t kept = 0;
    for (const mgh_run *run = runs.each; run < runs.each + runs.count; run++) {
        for (size_t at = 0; at < run->kmers; at += STRETCH) {
            const size_t left = run->kmers - at;
            const mgh_run part = {run->start + at, left < STRETCH ? left : STRETCH};
            const mgh_runs one = {runs.letters, runs.complement, &part, 1};
            kept = hash_strands(kmers, kmers->k, true, ready, one, wanted, out, kept);
        }
    }
    return kept;
}

TARGET static size_t hash(const mgh_kmers *kmers, mgh_runs runs, mgh_wanted wanted, mgh_output out)
{
    const size_t k = kmers->k;
    if (!kmers->canonical)
        return hash_strands(kmers, k, false, NULL, runs, wanted, out, 0);
    if (k >= LONG_K && runs.each[0].kmers >= 4 * k)
        return hash_long(kmers, runs, wanted, out);
    if (UNROLLED && k == 21)
        return hash_strands(kmers, 21, true, NULL, runs, wanted, out, 0);
    if (UNROLLED && k == 31)
        return hash_strands(kmers, 31, true, NULL, runs, wanted, out, 0);
    return hash_strands(kmers, k, true, NULL, runs, wanted, out, 0);
}
