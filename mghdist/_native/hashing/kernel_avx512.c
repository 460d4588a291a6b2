/* The AVX-512 back end: eight k-mers to a vector. */
#include "kernel.h"

#ifdef __x86_64__
#ifdef MGH_EMULATE_AVX512 /* so that machines without AVX-512 can test this file */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define TARGET
#define HAS(feature) true
#else
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,bmi,popcnt")))
#define HAS(feature) __builtin_cpu_supports(feature)
#endif

#define INLINE TARGET static inline __attribute__((always_inline))
#define LANES 8
#define WORDS 16
#define WAYS 4
#define UNROLLED true

typedef __m512i vec;
typedef uint8_t choice;

#define ALL_QUARTERS(...) _mm512_broadcast_i32x4(_mm_setr_epi8(__VA_ARGS__))

INLINE vec v_load(const void *p) { return _mm512_loadu_si512(p); }
INLINE vec v_set(uint64_t x) { return _mm512_set1_epi64((long long)x); }
INLINE vec v_swap(vec x)
{
    return _mm512_shuffle_epi8(x,
                               ALL_QUARTERS(7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8));
}
INLINE vec v_add(vec x, vec y) { return _mm512_add_epi64(x, y); }
INLINE vec v_and(vec x, vec y) { return _mm512_and_si512(x, y); }
INLINE vec v_xor(vec x, vec y) { return _mm512_xor_si512(x, y); }
#define v_left _mm512_slli_epi64
#define v_right _mm512_srli_epi64
INLINE vec v_shift_by(vec x, vec n) { return _mm512_rorv_epi64(x, n); }
INLINE vec v_rotate(vec x, int n) { return _mm512_rolv_epi64(x, v_set((uint64_t)n)); }
INLINE vec v_multiply(vec x, uint64_t c) { return _mm512_mullo_epi64(x, v_set(c)); }
INLINE choice v_greater(vec x, vec y) { return _mm512_cmpgt_epi64_mask(x, y); }
INLINE choice v_equal(vec x, vec y) { return _mm512_cmpeq_epi64_mask(x, y); }
INLINE choice v_either_if(choice a, choice b, choice c) { return a | (b & c); }
INLINE vec v_select(choice c, vec yes, vec no) { return _mm512_mask_blend_epi64(c, no, yes); }
INLINE unsigned v_bits(choice c) { return c; }
INLINE unsigned v_count_lanes(unsigned lanes) { return (unsigned)__builtin_popcount(lanes); }
/* Compressing straight to memory is microcoded on some processors. */
INLINE void v_store_lanes(uint64_t *out, vec x, unsigned lanes)
{
    _mm512_storeu_si512(out, _mm512_maskz_compress_epi64((choice)lanes, x));
}

#include "kernel_loop.h"
#include "watch_loop.h"

#define LOOK_UP(x, ...) _mm512_shuffle_epi8(ALL_QUARTERS(MGH_NIBBLE_TABLE(__VA_ARGS__)), x)

TARGET static void take_bases(const uint8_t *text, size_t words, uint8_t *bases, uint8_t *complement,
                              uint64_t *others)
{
    for (size_t i = 0; i < 64 * words; i += 64) {
        vec x = v_and(v_load(text + i), _mm512_set1_epi8(~0x20));
        _mm512_storeu_si512(bases + i, LOOK_UP(x, 'A', 'C', 'G', 'T', 'T'));
        _mm512_storeu_si512(complement + i, LOOK_UP(x, 'T', 'G', 'C', 'A', 'A'));
        *others++ = ~_mm512_cmpeq_epi8_mask(x, LOOK_UP(x, 'A', 'C', 'G', 'T', 'U'));
    }
}

INLINE uint64_t pack(const uint8_t *text, uint32_t *out)
{
    typedef uint32_t wide __attribute__((vector_size(64)));
    typedef uint8_t narrow __attribute__((vector_size(16)));
    vec x = v_and(v_load(text), _mm512_set1_epi8(~0x20));
    vec codes = v_and(v_right(x, 1), _mm512_set1_epi8(3));
    wide twos = (wide)_mm512_maddubs_epi16(codes, _mm512_set1_epi16(0x0401));
    narrow bytes = __builtin_convertvector(twos | twos >> 12, narrow);
    memcpy(out, &bytes, sizeof bytes);
    return ~_mm512_cmpeq_epi8_mask(x, LOOK_UP(x, 'A', 'C', 'G', 'T', 'U'));
}

#define SWAP_BYTES(x) \
    _mm512_shuffle_epi8((vec)(x), ALL_QUARTERS(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12))
#define TOP_HALVES(x, y) _mm512_mask_blend_epi16(0xaaaaaaaa, (vec)((x) >> 16), (vec)(y))
#define LEAST_HALVES(x, y) _mm512_min_epu16((vec)(x), (vec)(y))

#include "fast_loop.h"

static bool supported(void) { return HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq"); }

const mgh_backend mgh_avx512 = {
    "avx512", supported, take_bases, hash, pack_fast, hash_fast, test_reach, test_filter,
};
#endif
