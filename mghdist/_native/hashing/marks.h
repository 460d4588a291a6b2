/* The mark of a k-mer in a read: one bit, for its strand and its offset. See docs/algorithms.md. */
#ifndef MGH_MARKS_H
#define MGH_MARKS_H

#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "kernel.h"

#define MGH_OFFSETS 32 /* bits for each strand */

/* Reads, each after a zero byte. Only the k-mers that are kept ask where theirs starts. */
typedef struct {
    const uint8_t *text;
    size_t searched; /* so many bytes */
    size_t start;    /* of the last read in those. One that began before `text` wraps round */
} mgh_reads;

#ifdef __SSE2__
#define MGH_LOOK_BACK 128 /* bytes. One look finds the start of a short read, with no branch */

/* Just past the last zero among so many bytes, or 0 if they have none. */
static inline size_t mgh_past_last_zero(const uint8_t *text)
{
    uint64_t zeros[2] = {0};
    for (int i = 0; i < MGH_LOOK_BACK / 16; i++) {
        const __m128i x = _mm_loadu_si128((const __m128i *)text + i);
        zeros[i / 4] |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(x, _mm_setzero_si128())) << i % 4 * 16;
    }
    const size_t half = zeros[1] != 0;
    return zeros[half] ? 64 * half + 64 - (size_t)__builtin_clzll(zeros[half]) : 0;
}
#else
#define MGH_LOOK_BACK 8

static inline size_t mgh_past_last_zero(const uint8_t *text)
{
    const uint64_t low_bits = 0x7f7f7f7f7f7f7f7fULL;
    uint64_t word;
    memcpy(&word, text, sizeof word);
    const uint64_t zeros = ~(((word & low_bits) + low_bits) | word | low_bits);
    return zeros ? 8 - (size_t)__builtin_clzll(zeros) / 8 : 0;
}
#endif

/* Where the read starts that has the letter at `at`. */
static inline size_t mgh_read_start(const mgh_reads *reads, size_t at)
{
    for (; at > reads->searched && at >= MGH_LOOK_BACK; at -= MGH_LOOK_BACK) {
        const size_t past = mgh_past_last_zero(reads->text + at - MGH_LOOK_BACK);
        if (past)
            return at - MGH_LOOK_BACK + past;
    }
    for (; at > reads->searched; at--)
        if (!reads->text[at - 1])
            return at;
    return reads->start;
}

/* From one call to the next, `at` may go back only within a read. */
static inline size_t mgh_offset_in_read(mgh_reads *reads, size_t at)
{
    reads->start = mgh_read_start(reads, at);
    reads->searched = at > reads->searched ? at : reads->searched;
    return at - reads->start;
}

/* Eight bases of either case, as 0 to 3 for ACGT. U is T. */
static inline uint64_t mgh_ranks(const uint8_t *bases)
{
    uint64_t word;
    memcpy(&word, bases, sizeof word);
    return (word >> 1 & 0x0303030303030303ULL) ^ (word >> 2 & 0x0101010101010101ULL);
}

/* Whether its reverse complement comes before the k-mer. Eight letters nearly always decide. */
static inline bool mgh_is_reverse(const uint8_t *kmer, size_t k)
{
    static const uint8_t partner[256] = {['A'] = 'T', ['C'] = 'G', ['G'] = 'C', ['T'] = 'A'};
    if (k >= 8) {
        const uint64_t own = __builtin_bswap64(mgh_ranks(kmer));
        const uint64_t other = mgh_ranks(kmer + k - 8) ^ 0x0303030303030303ULL;
        if (own != other)
            return other < own;
    }
    for (size_t i = 0; i < k; i++) {
        const uint8_t own = mgh_base[kmer[i]], other = partner[mgh_base[kmer[k - 1 - i]]];
        if (own != other)
            return other < own;
    }
    return false;
}

static inline uint64_t mgh_mark(mgh_reads *reads, size_t at, size_t k)
{
    const size_t offset = mgh_offset_in_read(reads, at) % MGH_OFFSETS;
    return 1ULL << (offset + MGH_OFFSETS * mgh_is_reverse(reads->text + at, k));
}

#endif
