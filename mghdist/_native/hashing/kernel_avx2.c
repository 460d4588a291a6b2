/* The AVX2 back end: four k-mers to a vector. */
#include "kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,bmi,popcnt")))
#define INLINE TARGET static inline __attribute__((always_inline))
#define LANES 4
#define WORDS 8
#define WAYS 4 /* more would not fit in the registers */
#define UNROLLED true

typedef __m256i vec;
typedef __m256i choice;

#define BOTH_HALVES(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)

INLINE vec v_load(const void *p) { return _mm256_loadu_si256((const vec *)p); }
INLINE vec v_set(uint64_t x) { return _mm256_set1_epi64x((long long)x); }
INLINE vec v_swap(vec x)
{
    return _mm256_shuffle_epi8(x,
                               BOTH_HALVES(7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8));
}
INLINE vec v_add(vec x, vec y) { return _mm256_add_epi64(x, y); }
INLINE vec v_and(vec x, vec y) { return _mm256_and_si256(x, y); }
INLINE vec v_xor(vec x, vec y) { return _mm256_xor_si256(x, y); }
INLINE vec v_left(vec x, int n) { return _mm256_slli_epi64(x, n); }
INLINE vec v_right(vec x, int n) { return _mm256_srli_epi64(x, n); }
INLINE vec v_shift_by(vec x, vec n) { return _mm256_srlv_epi64(x, v_and(n, v_set(63))); }
INLINE vec v_rotate(vec x, int n) { return _mm256_or_si256(v_left(x, n), v_right(x, 64 - n)); }

/* AVX2 has no 64-bit multiply. One 32-bit multiply gives both cross terms. */
INLINE vec v_multiply(vec x, uint64_t c)
{
    vec cross = _mm256_mullo_epi32(x, v_set(c << 32 | c >> 32));
    vec high = v_add(v_left(cross, 32), v_and(cross, v_set(0xffffffff00000000ULL)));
    vec product = v_add(_mm256_mul_epu32(x, v_set(c)), high);
    /* Keeps the ways interleaved as they are written. GCC would finish one before the next. */
    __asm__ volatile("" : "+x"(product));
    return product;
}
INLINE choice v_greater(vec x, vec y) { return _mm256_cmpgt_epi64(x, y); }
INLINE choice v_equal(vec x, vec y) { return _mm256_cmpeq_epi64(x, y); }
INLINE choice v_either_if(choice a, choice b, choice c) { return _mm256_or_si256(a, v_and(b, c)); }
INLINE vec v_select(choice c, vec yes, vec no) { return _mm256_blendv_epi8(no, yes, c); }
INLINE unsigned v_bits(choice c) { return (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(c)); }
INLINE unsigned v_count_lanes(unsigned lanes) { return (unsigned)__builtin_popcount(lanes); }

/* The pair of 32-bit indices that moves lane i. */
#define L(i) ((2ULL * (i) + 1) << 32 | 2 * (i))
INLINE void v_store_lanes(uint64_t *out, vec x, unsigned lanes)
{
    static const uint64_t packing[16][4] = {
        {0},          {L(0)},             {L(1)},             {L(0), L(1)},
        {L(2)},       {L(0), L(2)},       {L(1), L(2)},       {L(0), L(1), L(2)},
        {L(3)},       {L(0), L(3)},       {L(1), L(3)},       {L(0), L(1), L(3)},
        {L(2), L(3)}, {L(0), L(2), L(3)}, {L(1), L(2), L(3)}, {L(0), L(1), L(2), L(3)},
    };
    _mm256_storeu_si256((vec *)out, _mm256_permutevar8x32_epi32(x, v_load(packing[lanes])));
}

#include "kernel_loop.h"
#include "watch_loop.h"

#define LOOK_UP(x, ...) _mm256_shuffle_epi8(BOTH_HALVES(MGH_NIBBLE_TABLE(__VA_ARGS__)), x)

TARGET static void take_bases(const uint8_t *text, size_t words, uint8_t *bases, uint8_t *complement,
                              uint64_t *others)
{
    for (size_t i = 0; i < 64 * words; i += 32) {
        vec x = v_and(v_load(text + i), _mm256_set1_epi8(~0x20));
        _mm256_storeu_si256((vec *)(bases + i), LOOK_UP(x, 'A', 'C', 'G', 'T', 'T'));
        _mm256_storeu_si256((vec *)(complement + i), LOOK_UP(x, 'T', 'G', 'C', 'A', 'A'));
        vec valid = _mm256_cmpeq_epi8(x, LOOK_UP(x, 'A', 'C', 'G', 'T', 'U'));
        const uint32_t bits = ~(uint32_t)_mm256_movemask_epi8(valid);
        memcpy((uint8_t *)others + i / 8, &bits, sizeof bits);
    }
}

INLINE uint64_t pack(const uint8_t *text, uint32_t *out)
{
    uint64_t valid = 0;
    vec fours[2];
    for (int i = 0; i < 2; i++) {
        vec x = v_and(v_load(text + 32 * i), _mm256_set1_epi8(~0x20));
        vec same = _mm256_cmpeq_epi8(x, LOOK_UP(x, 'A', 'C', 'G', 'T', 'U'));
        valid |= (uint64_t)(uint32_t)_mm256_movemask_epi8(same) << 32 * i;
        vec codes = v_and(v_right(x, 1), _mm256_set1_epi8(3));
        vec twos = _mm256_maddubs_epi16(codes, _mm256_set1_epi16(0x0401));
        fours[i] = _mm256_madd_epi16(twos, _mm256_set1_epi32(0x00100001));
    }
    vec both = _mm256_packus_epi32(fours[0], fours[1]);
    both = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(both, both),
                                       _mm256_setr_epi32(0, 4, 1, 5, 0, 0, 0, 0));
    _mm_storeu_si128((__m128i *)out, _mm256_castsi256_si128(both));
    return ~valid;
}

#define SWAP_BYTES(x) \
    _mm256_shuffle_epi8((vec)(x), BOTH_HALVES(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12))
#define TOP_HALVES(x, y) _mm256_blend_epi16((vec)((x) >> 16), (vec)(y), 0xaa)
#define LEAST_HALVES(x, y) _mm256_min_epu16((vec)(x), (vec)(y))

#include "fast_loop.h"

static bool supported(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi");
}

const mgh_backend mgh_avx2 = {
    "avx2", supported, take_bases, hash, pack_fast, hash_fast, test_reach, test_filter,
};
#endif
