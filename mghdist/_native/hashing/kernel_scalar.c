/* The portable back end: a vector of one word. */
#include <string.h>

#include "kernel.h"

#define TARGET
#define INLINE static inline __attribute__((always_inline))
#define LANES 1
#define WORDS 1
#define WAYS 2
#define UNROLLED false

typedef uint64_t vec;
typedef uint64_t choice; /* all ones or zero: a branch on the strand would be a coin toss */

INLINE vec v_load(const void *p)
{
    vec x;
    memcpy(&x, p, sizeof x);
    return x;
}
INLINE vec v_set(uint64_t x) { return x; }
INLINE vec v_swap(vec x) { return __builtin_bswap64(x); }
INLINE vec v_add(vec x, vec y) { return x + y; }
INLINE vec v_and(vec x, vec y) { return x & y; }
INLINE vec v_xor(vec x, vec y) { return x ^ y; }
INLINE vec v_left(vec x, int n) { return x << n; }
INLINE vec v_right(vec x, int n) { return x >> n; }
INLINE vec v_shift_by(vec x, vec n) { return x >> (n & 63); }
INLINE vec v_rotate(vec x, int n) { return x << n | x >> (64 - n); }
INLINE vec v_multiply(vec x, uint64_t c) { return x * c; }
INLINE choice v_greater(vec x, vec y) { return -(choice)(x > y); }
INLINE choice v_equal(vec x, vec y) { return -(choice)(x == y); }
INLINE choice v_either_if(choice a, choice b, choice c) { return a | (b & c); }
INLINE vec v_select(choice c, vec yes, vec no) { return no ^ (c & (yes ^ no)); }
INLINE unsigned v_bits(choice c) { return c & 1; }
INLINE unsigned v_count_lanes(unsigned lanes) { return lanes; }
INLINE void v_store_lanes(uint64_t *out, vec x, unsigned lanes)
{
    (void)lanes;
    *out = x;
}

#include "kernel_loop.h"
#include "watch_loop.h"

const uint8_t mgh_base[256] = {
    ['A'] = 'A', ['C'] = 'C', ['G'] = 'G', ['T'] = 'T', ['U'] = 'T',
    ['a'] = 'A', ['c'] = 'C', ['g'] = 'G', ['t'] = 'T', ['u'] = 'T',
};

static void take_bases(const uint8_t *text, size_t words, uint8_t *bases, uint8_t *complement,
                       uint64_t *others)
{
    static const uint8_t partner[256] = {['A'] = 'T', ['C'] = 'G', ['G'] = 'C', ['T'] = 'A'};
    memset(others, 0, words * sizeof *others);
    for (size_t i = 0; i < 64 * words; i++) {
        const uint8_t base = bases[i] = mgh_base[text[i]];
        complement[i] = partner[base];
        if (!base)
            others[i / 64] |= 1ULL << i % 64;
    }
}

INLINE uint64_t pack(const uint8_t *text, uint32_t *out)
{
    uint64_t others = 0;
    for (int word = 0; word < 4; word++) {
        uint32_t codes = 0;
        for (int i = 0; i < 16; i++) {
            uint8_t letter = text[16 * word + i];
            codes |= (letter >> 1 & 3u) << 2 * i;
            others |= (uint64_t)!mgh_base[letter] << (16 * word + i);
        }
        out[word] = codes;
    }
    return others;
}

#define SWAP_BYTES(x) __builtin_bswap32((x)[0])
#define TOP_HALVES(x, y) ((x) >> 16 | ((y) & 0xffff0000u))
#define LEAST_HALVES(x, y) ((y) ^ (((x) ^ (y)) & (half_words)((x) < (y))))

#include "fast_loop.h"

static bool supported(void) { return true; }

const mgh_backend mgh_scalar = {
    "scalar", supported, take_bases, hash, pack_fast, hash_fast, test_reach, test_filter,
};
