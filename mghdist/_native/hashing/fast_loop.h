/* The loop of the fast hash, written once. docs/algorithms.md defines the hash. A back end includes
 * this after defining:
 *
 *   WORDS            how many 32-bit words a vector holds
 *   INLINE, TARGET   function attributes that enable the instruction set
 *   pack             64 letters to four words, returning a bit for each letter that is no base
 *   SWAP_BYTES       of each word of a vector
 *   TOP_HALVES       of the words of two vectors, as the low and the high halves of one
 *   LEAST_HALVES     the lesser of each two unsigned half words
 *
 * The lanes hold k-mers that start a word apart, so sixteen shifts cover a tile with no gather.
 * Every position is hashed, and those with no k-mer are dropped after: reads cost no more than
 * a chromosome does.
 */
#include <string.h>

typedef uint32_t words __attribute__((vector_size(4 * WORDS)));
typedef uint16_t half_words __attribute__((vector_size(4 * WORDS)));
typedef uint16_t lane_bits __attribute__((vector_size(2 * WORDS)));

#define TILE_SIZE (16 * WORDS)
#define GROUP_SIZE (TILE_SIZE < 64 ? TILE_SIZE : 64) /* positions, as the bits of one integer */

enum { FORWARD, REVERSE, SUM };

INLINE words w_load(const void *p)
{
    words x;
    memcpy(&x, p, sizeof x);
    return x;
}

INLINE void w_store(void *p, words x) { memcpy(p, &x, sizeof x); }

/* The first and the last step of mix32. It is linear, undoes itself, and keeps the top 16 bits. */
#define FOLD(x) ((x) ^ (x) >> 16)

/* The steps between, each across n vectors, to hide the multiplier's latency. */
#define ALL(n) _Pragma("GCC unroll 16") for (int i = 0; i < (n); i++)
#define MULTIPLY_TWICE(x, n) \
    do { \
        ALL(n) x[i] *= 0x7feb352du; \
        ALL(n) x[i] = (x[i] ^ x[i] >> 15) * 0x846ca68bu; \
    } while (0)

INLINE uint64_t mix64(uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
    return x ^ x >> 31;
}

INLINE words reverse_complement(words x)
{
    x = (words)SWAP_BYTES(x);
    x = (x >> 4 & 0x0f0f0f0fu) | (x & 0x0f0f0f0fu) << 4;
    x = (x >> 2 & 0x33333333u) | (x & 0x33333333u) << 2;
    return x ^ 0xaaaaaaaau;
}

TARGET static void pack_fast(mgh_packed *p, const mgh_kmers *kmers, const uint8_t *text, size_t n)
{
    uint32_t *const forward = p->letters[FORWARD] + MGH_MARGIN;
    uint32_t *const reverse = p->letters[REVERSE] + MGH_MARGIN;
    const size_t whole = n / 64;
    uint64_t any = 0;
    for (size_t i = 0; i < whole; i++)
        any |= p->broken[i] = pack(text + 64 * i, forward + 4 * i);
    p->broken[whole] = p->broken[whole + 1] = 0;
    if (n % 64) {
        uint8_t last[64];
        memset(last, 'A', sizeof last);
        memcpy(last, text + 64 * whole, n % 64);
        any |= p->broken[whole] = pack(last, forward + 4 * whole);
    }
    /* Vectors overshoot on both sides. What they find there is dropped, but must be defined. */
    const size_t end = (n + 63) / 64 * 4;
    memset(forward + end, 0, MGH_MARGIN * sizeof *forward);
    memset(reverse - MGH_MARGIN, 0, MGH_MARGIN * sizeof *reverse);
    size_t place = 0;
    for (; 16 * place < n; place += WORDS)
        w_store(reverse + place, reverse_complement(w_load(forward + place)));
    ALL(16) w_store(&p->ends[REVERSE][i][place], (words){0});
    for (uint64_t i = 0; i < 3; i++)
        p->keys[i] = mix64((uint64_t)kmers->seed << 32 | (i + 1));
    p->keys[REVERSE] = p->keys[!kmers->canonical];
    p->n = n;
    p->has_breaks = any;
    p->span = 1;
    p->depth = 0;
}

/* The part of a word that a k-mer has. */
INLINE uint32_t mask_of(size_t k) { return k < 16 ? (1u << 2 * k) - 1 : UINT32_MAX; }

/* Takes word number `depth` of each k-mer's end on one strand into `ends`. Mixing ends with a fold
 * and starts with one, which cancel: so only the `last` word of a run is followed by its fold, and
 * that is undone if a larger k `resumes`. */
INLINE void absorb_word(mgh_packed *p, int strand, size_t depth, uint32_t mask, bool resumes, bool last)
{
    const ptrdiff_t on = strand == FORWARD ? 1 : -1;
    const uint32_t *letters = p->letters[strand] + MGH_MARGIN + on * (ptrdiff_t)depth;
    const uint32_t key = FOLD((uint32_t)p->keys[strand]);
    const bool whole = mask == UINT32_MAX;
    for (size_t place = 0, n = p->n; 16 * place < n; place += WORDS) {
        const words first = w_load(letters + place), next = w_load(letters + place + on);
        words by_eights[] = {first, first >> 16 | next << 16, next};
        /* A word's two halves slide along the strand alike, so one fold serves eight shifts. */
        if (whole && !resumes)
            ALL(3) by_eights[i] = FOLD(by_eights[i]);
        _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++)
        {
            const half_words a = (half_words)by_eights[half], b = (half_words)by_eights[half + 1];
            uint32_t(*ends)[MGH_ROW] = p->ends[strand] + 8 * half;
            words x[8];
            ALL(8) x[i] = (words)(i ? a >> 2 * i | b << (16 - 2 * i) : a);
            if (!whole)
                ALL(8) x[i] = FOLD(x[i] & mask);
            ALL(8) x[i] ^= depth ? w_load(&ends[i][place]) : (words){0} + key;
            if (resumes)
                ALL(8) x[i] = FOLD(x[i]);
            MULTIPLY_TWICE(x, 8);
            if (last)
                ALL(8) x[i] = FOLD(x[i]);
            ALL(8) w_store(&ends[i][place], x[i]);
        }
    }
}

/* Brings `ends` from the last k to this one. The commonest cases get loops with constants. */
INLINE void scramble_ends(mgh_packed *p, size_t k)
{
    const size_t from = p->depth, to = (k + 31) / 32;
    for (int strand = FORWARD; strand <= REVERSE; strand++) {
        for (size_t depth = from; depth < to; depth++) {
            if (k < 16)
                absorb_word(p, strand, 0, mask_of(k), false, true);
            else if (!depth)
                absorb_word(p, strand, 0, UINT32_MAX, false, to == 1);
            else
                absorb_word(p, strand, depth, UINT32_MAX, depth == from, depth + 1 == to);
        }
    }
    p->depth = k < 16 ? 0 : to;
}

/* Brings `broken` from the last k to this one, and counts the k-mers at the first n positions. */
INLINE size_t count_kmers(mgh_packed *p, size_t k, size_t n)
{
    if (!p->has_breaks)
        return n;
    uint64_t *const broken = p->broken;
    for (size_t span = p->span, groups = (p->n + 63) / 64, more; span < k; span += more) {
        more = span < 32 ? span : 32;
        more = more < k - span ? more : k - span;
        for (size_t i = 0; i < groups; i++)
            broken[i] |= broken[i] >> more | broken[i + 1] << (64 - more);
    }
    p->span = k;
    size_t lost = (size_t)__builtin_popcountll(broken[n / 64] & ~(UINT64_MAX << n % 64));
    for (size_t i = 0; i < n / 64; i++)
        lost += (size_t)__builtin_popcountll(broken[i]);
    return n - lost;
}

/* Where `ends` has the end that reads back from the letter at `last`. */
INLINE const uint32_t *reverse_end(const mgh_packed *p, size_t last)
{
    return &p->ends[REVERSE][15 - last % 16][last / 16];
}

/* The test of a hash's top 16 bits x is ((x + step) & x) <= most. Near the top of a bucket the
 * sum carries, and clears all the high bits. With no step it is a test against a ceiling. */
typedef struct {
    uint16_t step, most;
} sieve;

INLINE sieve sieve_for(mgh_wanted wanted)
{
    if (wanted.ceiling != UINT64_MAX)
        return (sieve){0, (uint16_t)(wanted.ceiling >> 48)};
    const uint16_t most = (uint16_t)(wanted.reach >> 48);
    return (sieve){(uint16_t)(most + 1), most};
}

INLINE bool any_set(half_words x)
{
    uint64_t parts[(WORDS + 1) / 2] = {0}, any = 0;
    memcpy(parts, &x, sizeof x);
    ALL((WORDS + 1) / 2) any |= parts[i];
    return any;
}

/* Writes (x + step) & x for each k-mer of a tile, with shifts i and i + 8 in vector i. Returns
 * whether any passes. */
INLINE bool sift_tile(const mgh_packed *p, const uint32_t *const *reverse, size_t place, sieve test,
                      half_words *sifted)
{
    half_words least = ~(half_words){0};
    _Pragma("GCC unroll 2") for (int first = 0; first < 8; first += 4)
    {
        words x[8];
        ALL(8) {
            const int shift = first + i / 2 + i % 2 * 8;
            const words a = w_load(&p->ends[FORWARD][shift][place]), b = w_load(reverse[shift] + place);
            x[i] = (a + b) ^ (uint32_t)p->keys[SUM];
            x[i] = FOLD(x[i]);
        }
        MULTIPLY_TWICE(x, 8);
        ALL(4) {
            const half_words tops = (half_words)TOP_HALVES(x[2 * i], x[2 * i + 1]);
            sifted[first + i] = (tops + test.step) & tops;
            least = (half_words)LEAST_HALVES(least, sifted[first + i]);
        }
    }
    return any_set((half_words)(least <= test.most));
}

/* A bit for each position of the tile that passes. */
INLINE lane_bits passing(const half_words *sifted, sieve test)
{
    half_words bits = {0};
    ALL(8) bits += bits - (half_words)(sifted[7 - i] <= test.most);
    return __builtin_convertvector((words)bits | (words)bits >> 8, lane_bits);
}

/* Lists the k-mers of the first n positions that pass. Tiles, and then groups of positions, are
 * listed too: a branch on whether each has any would be a coin toss while windows are wide. */
INLINE size_t sift(const mgh_packed *p, size_t k, size_t n, sieve test, uint16_t *starts)
{
    const uint32_t *reverse[16];
    ALL(16) reverse[i] = reverse_end(p, (size_t)i + k - 1);
    half_words sifted[MGH_BLOCK / TILE_SIZE][8];
    bool any[MGH_BLOCK / TILE_SIZE];
    for (size_t tile = 0; tile * TILE_SIZE < n; tile++)
        any[tile] = sift_tile(p, reverse, tile * WORDS, test, sifted[tile]);

    uint8_t tiles[MGH_BLOCK / TILE_SIZE];
    size_t tile_count = 0;
    for (size_t tile = 0; tile * TILE_SIZE < n; tile++) {
        tiles[tile_count] = (uint8_t)tile;
        tile_count += any[tile];
    }

    struct {
        uint64_t bits;
        size_t at;
    } groups[MGH_BLOCK / GROUP_SIZE];
    size_t group_count = 0;
    for (size_t tile = 0; tile < tile_count; tile++) {
        const lane_bits passed = passing(sifted[tiles[tile]], test);
        ALL(TILE_SIZE / GROUP_SIZE) {
            const size_t at = tiles[tile] * TILE_SIZE + (size_t)i * GROUP_SIZE;
            uint64_t bits = 0;
            memcpy(&bits, (const uint8_t *)&passed + i * GROUP_SIZE / 8, GROUP_SIZE / 8);
            if (at >= n)
                break;
            bits &= ~(p->broken[at / 64] >> at % 64);
            groups[group_count].bits = bits;
            groups[group_count].at = at;
            group_count += bits != 0;
        }
    }

    size_t count = 0;
    for (size_t i = 0; i < group_count; i++)
        for (uint64_t bits = groups[i].bits; bits; bits &= bits - 1)
            starts[count++] = (uint16_t)(groups[i].at + (size_t)__builtin_ctzll(bits));
    while (count && starts[count - 1] >= n)
        count--;
    return count;
}

INLINE uint64_t hash_at(const mgh_packed *p, size_t k, size_t at)
{
    const size_t last = at + k - 1;
    const uint32_t *forward = p->letters[FORWARD] + MGH_MARGIN + at / 16;
    const uint32_t *reverse = p->letters[REVERSE] + MGH_MARGIN + last / 16;
    uint64_t a = p->keys[FORWARD], b = p->keys[REVERSE];
    for (size_t done = 0; done < k; done += 32, forward++, reverse--) {
        const uint64_t ahead = (uint64_t)forward[1] << 32 | forward[0];
        const uint64_t behind = (uint64_t)reverse[-1] << 32 | reverse[0];
        a = mix64(a ^ (ahead >> 2 * (at % 16) & mask_of(k)));
        b = mix64(b ^ (behind >> 2 * (15 - last % 16) & mask_of(k)));
    }
    const uint32_t sum = p->ends[FORWARD][at % 16][at / 16] + *reverse_end(p, last);
    uint32_t high[] = {FOLD(sum ^ (uint32_t)p->keys[SUM])};
    MULTIPLY_TWICE(high, 1);
    return (uint64_t)FOLD(high[0]) << 32 | (uint32_t)mix64((a + b) ^ p->keys[SUM]);
}

TARGET static size_t hash_fast(mgh_packed *p, size_t k, size_t n, mgh_wanted wanted, mgh_output out,
                               uint64_t *valid)
{
    *valid += count_kmers(p, k, n);
    scramble_ends(p, k);
    uint16_t starts[MGH_BLOCK];
    const size_t count = sift(p, k, n, sieve_for(wanted), starts);
    for (size_t i = 0; i < count; i++)
        out.hashes[i] = hash_at(p, k, starts[i]);
    for (size_t i = 0; out.starts && i < count; i++)
        out.starts[i] = out.first + starts[i];
    return count;
}
