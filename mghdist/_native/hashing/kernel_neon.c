/* The NEON back end, for the fast hash. NEON cannot multiply 64-bit words, so Murmur stays scalar. */
#include "kernel.h"

#ifdef __aarch64__
#include <arm_neon.h>

#define TARGET
#define INLINE static inline __attribute__((always_inline))
#define WORDS 4

INLINE uint64_t pack(const uint8_t *text, uint32_t *out)
{
    static const int8_t table[] = {MGH_NIBBLE_TABLE('A', 'C', 'G', 'T', 'U')};
    const uint8x16_t bases = vreinterpretq_u8_s8(vld1q_s8(table));
    const uint8x16x4_t letters = vld4q_u8(text); /* the ith vector has every fourth, from i */
    uint8x16_t codes = vdupq_n_u8(0), valid = codes;
    for (int i = 3; i >= 0; i--) {
        uint8x16_t x = vandq_u8(letters.val[i], vdupq_n_u8(0xdf));
        codes = vsliq_n_u8(vshrq_n_u8(x, 1), codes, 2);
        valid = vsliq_n_u8(vceqq_u8(x, vqtbl1q_u8(bases, vandq_u8(x, vdupq_n_u8(15)))), valid, 1);
    }
    vst1q_u8((uint8_t *)out, codes);
    uint16x8_t nibbles = vreinterpretq_u16_u8(valid);
    uint8x8_t bits = vmovn_u16(vsraq_n_u16(nibbles, nibbles, 4));
    return ~vget_lane_u64(vreinterpret_u64_u8(bits), 0);
}

#define SWAP_BYTES(x) vrev32q_u8((uint8x16_t)(x))
#define TOP_HALVES(x, y) vtrn2q_u16((uint16x8_t)(x), (uint16x8_t)(y))
#define LEAST_HALVES(x, y) vminq_u16((uint16x8_t)(x), (uint16x8_t)(y))

#include "fast_loop.h"

static void take_bases(const uint8_t *text, size_t words, uint8_t *bases, uint8_t *complement,
                       uint64_t *others)
{
    mgh_scalar.take_bases(text, words, bases, complement, others);
}

static size_t hash(const mgh_kmers *kmers, mgh_runs runs, mgh_wanted wanted, mgh_output out)
{
    return mgh_scalar.hash(kmers, runs, wanted, out);
}

static void test_reach(uint64_t reach, const uint64_t *hashes, size_t words, uint64_t *bits)
{
    mgh_scalar.test_reach(reach, hashes, words, bits);
}

static void test_filter(mgh_filter filter, const uint64_t *hashes, size_t words, uint64_t *bits)
{
    mgh_scalar.test_filter(filter, hashes, words, bits);
}

static bool supported(void) { return true; }

const mgh_backend mgh_neon = {
    "neon", supported, take_bases, hash, pack_fast, hash_fast, test_reach, test_filter,
};
#endif
