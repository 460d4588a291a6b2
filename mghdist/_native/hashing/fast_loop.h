/* The loop of the fast hash, written once. docs/algorithms.md defines the hash. A back end includes
 * this after defining:
 *
 *   WORDS            how many 32-bit words a vector holds
 *   INLINE, TARGET   function attributes that enable the instruction set
 *   pack             64 letters to four words, returning a bit for each letter that is no base
 *
 * The lanes hold k-mers that start a word apart, so sixteen shifts cover a tile with no gather.
 * Every position is hashed, and those with no k-mer are dropped after: reads cost no more than
 * a chromosome does.
 */
#include <string.h>

typedef uint32_t words __attribute__((vector_size(4 * WORDS)));
typedef int32_t signed_words __attribute__((vector_size(4 * WORDS)));
typedef uint16_t lane_bits __attribute__((vector_size(2 * WORDS)));

#define SHIFTS 4 /* that are hashed side by side */
#define PLACES (MGH_BLOCK / 16)
#define PACKED (PLACES + (MGH_MAX_K + 1) / 16 + 32) /* with room for vectors to overshoot */

typedef struct {
    size_t k, depth;  /* `depth` words of each strand cover the k-mer */
    uint32_t mask;    /* the part of a word that a short k-mer has */
    uint64_t keys[3]; /* of the forward strand, the reverse strand, and their sum */
    uint32_t forward[1 + PACKED]; /* the first word is padding */
    uint32_t reverse[PACKED];     /* at k / 16 + i, the start of k-mer 16i's reverse strand */
} packed;

INLINE words w_load(const uint32_t *p)
{
    words x;
    memcpy(&x, p, sizeof x);
    return x;
}

/* The word that is `shift` letters on from p's, on each strand. */
#define FORWARD(load, p, shift) (load(p) >> 2 * (shift) | load((p) + 1) << 1 << (31 - 2 * (shift)))
#define REVERSE(load, p, shift) (load(p) << 2 * (shift) | load((p) + 1) >> 1 >> (31 - 2 * (shift)))

/* Step by step across n vectors, to hide the multiplier's latency. */
#define ALL(n) _Pragma("GCC unroll 8") for (int i = 0; i < (n); i++)
INLINE void mix32(words *x, int n)
{
    ALL(n) x[i] = (x[i] ^ x[i] >> 16) * 0x7feb352du;
    ALL(n) x[i] = (x[i] ^ x[i] >> 15) * 0x846ca68bu;
    ALL(n) x[i] ^= x[i] >> 16;
}

INLINE uint64_t mix64(uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
    return x ^ x >> 31;
}

INLINE words reverse_complement(words x)
{
    x = x >> 16 | x << 16;
    x = (x >> 8 & 0x00ff00ffu) | (x & 0x00ff00ffu) << 8;
    x = (x >> 4 & 0x0f0f0f0fu) | (x & 0x0f0f0f0fu) << 4;
    x = (x >> 2 & 0x33333333u) | (x & 0x33333333u) << 2;
    return x ^ 0xaaaaaaaau;
}

/* Packs n letters, and sets a bit in `broken` for each position at which no k-mer starts. */
INLINE void pack_strands(packed *p, const uint8_t *text, size_t n, uint64_t *broken)
{
    const size_t whole = n / 64, k = p->k;
    uint8_t last[64] = {0};
    memcpy(last, text + 64 * whole, n % 64);
    p->forward[0] = 0;
    uint64_t any = 0;
    for (size_t i = 0; i < whole; i++)
        any |= broken[i] = pack(text + 64 * i, p->forward + 1 + 4 * i);
    broken[whole] = pack(last, p->forward + 1 + 4 * whole);
    any |= broken[whole] & ~(UINT64_MAX << n % 64);
    broken[whole + 1] = UINT64_MAX;
    memset(p->forward + 1 + 4 * (whole + 1), 0, (PACKED - 4 * (whole + 1)) * sizeof(uint32_t));

    for (size_t i = 0; i + WORDS <= PACKED && i <= n / 16 + 1 + WORDS; i += WORDS) {
        words x = reverse_complement(FORWARD(w_load, p->forward + i, k % 16));
        memcpy(p->reverse + i, &x, sizeof x);
    }
    if (!any)
        broken[(n - k + 1) / 64] = UINT64_MAX << (n - k + 1) % 64;
    for (size_t span = 1, more; any && span < k; span += more) {
        more = span < 32 ? span : 32;
        more = more < k - span ? more : k - span;
        for (size_t i = 0; i <= whole; i++)
            broken[i] |= broken[i] >> more | broken[i + 1] << (64 - more);
    }
}

/* Writes the high halves of a tile, and marks those that may be within reach. See `within_reach`
 * for the test. `depth` and `mask` are arguments so that they can be constants. */
INLINE lane_bits high_halves(const packed *p, size_t place, size_t depth, uint32_t mask,
                             uint32_t step, int32_t limit, uint32_t (*high)[PLACES])
{
    const uint32_t *forward = p->forward + 1 + place, *reverse = p->reverse + p->k / 16 + place;
    const words none = {0};
    const words keys[] = {none + (uint32_t)p->keys[0], none + (uint32_t)p->keys[1],
                          none + (uint32_t)p->keys[2]};
    words passed = none;
    _Pragma("GCC unroll 4") for (int last = 15; last >= 0; last -= SHIFTS)
    {
        words ends[2 * SHIFTS], *const a = ends, *const b = ends + SHIFTS;
        ALL(SHIFTS) a[i] = keys[0], b[i] = keys[1];
        for (size_t j = 0; j < depth; j++) {
            ALL(SHIFTS) a[i] ^= FORWARD(w_load, forward + j, last - i) & mask;
            ALL(SHIFTS) b[i] ^= REVERSE(w_load, reverse - j, last - i) & mask;
            mix32(ends, 2 * SHIFTS);
        }
        ALL(SHIFTS) a[i] = (a[i] + b[i]) ^ keys[2];
        mix32(a, SHIFTS);
        ALL(SHIFTS) {
            memcpy(&high[last - i][place], &a[i], sizeof a[i]);
            words x = a[i] >> 2;
            signed_words near = (signed_words)((x + step) & ~x) > (signed_words)x;
            passed += passed - (words)(near & ((signed_words)x < limit));
        }
    }
    return __builtin_convertvector(passed, lane_bits);
}

INLINE uint32_t low_half(const packed *p, size_t place, size_t shift)
{
    const uint32_t *forward = p->forward + 1 + place, *reverse = p->reverse + p->k / 16 + place;
    uint64_t a = p->keys[0], b = p->keys[1];
    for (size_t j = 0; j < p->depth; j++) {
        a = mix64(a ^ (FORWARD(*, forward + j, shift) & p->mask));
        b = mix64(b ^ (REVERSE(*, reverse - j, shift) & p->mask));
    }
    return (uint32_t)mix64((a + b) ^ p->keys[2]);
}

TARGET static size_t hash_fast(const mgh_kmers *kmers, const uint8_t *text, size_t n,
                               mgh_wanted wanted, uint64_t *out, uint64_t *valid)
{
    const size_t k = kmers->k, starts = n - k + 1;
    packed p;
    p.k = k;
    p.depth = (k + 31) / 32;
    p.mask = k < 16 ? (1u << 2 * k) - 1 : UINT32_MAX;
    for (uint64_t i = 0; i < 3; i++)
        p.keys[i] = mix64((uint64_t)kmers->seed << 32 | (i + 1));
    p.keys[1] = p.keys[!kmers->canonical];

    uint64_t broken[PACKED / 4], passed[PLACES / 4];
    uint32_t high[16][PLACES];
    pack_strands(&p, text, n, broken);

    const uint32_t step = (uint32_t)((wanted.reach < INT64_MAX ? wanted.reach : INT64_MAX) >> 34) + 1;
    const int32_t limit = (int32_t)(wanted.ceiling >> 34) + 1;
    const size_t groups = (starts + 63) / 64;
    for (size_t place = 0; place < 4 * groups; place += WORDS) {
        lane_bits bits = k >= 16 && k <= 32
                             ? high_halves(&p, place, 1, UINT32_MAX, step, limit, high)
                             : high_halves(&p, place, p.depth, p.mask, step, limit, high);
        memcpy((uint8_t *)passed + 2 * place, &bits, sizeof bits);
    }

    size_t kept = 0, count = 0;
    for (size_t i = 0; i < groups; i++) {
        count += (size_t)__builtin_popcountll(~broken[i]);
        for (uint64_t left = passed[i] & ~broken[i]; left; left &= left - 1) {
            size_t at = 64 * i + (size_t)__builtin_ctzll(left), place = at / 16, shift = at % 16;
            out[kept++] = (uint64_t)high[shift][place] << 32 | low_half(&p, place, shift);
        }
    }
    *valid += count;
    return kept;
}
