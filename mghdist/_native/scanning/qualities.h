/* Which quality values are counted: one in 64 of each read's, since counting all would take as
 * long as hashing. The read itself says where to start, so any cut or order picks the same ones. */
#ifndef MGH_QUALITIES_H
#define MGH_QUALITIES_H

#include <stdint.h>
#include <string.h>

#define MGH_QUALITIES 94 /* Phred scores, from 0 */
#define MGH_TELLING 8    /* letters. Nothing is picked from a shorter read */
#define MGH_STRIDE 64

/* The place of the first value that is counted, which is below MGH_STRIDE. */
static inline size_t mgh_first_picked(const uint8_t *letters)
{
    uint64_t word;
    memcpy(&word, letters, MGH_TELLING);
    return (size_t)((word | 0x2020202020202020ULL) * 0x9e3779b97f4a7c15ULL >> 58);
}

/* Of `n` letters from '!' to '~', which follow `before` others of the read. */
static inline void mgh_count_qualities(uint64_t *histogram, const uint8_t *letters,
                                       const uint8_t *values, size_t n, uint64_t before)
{
    size_t i = (mgh_first_picked(letters) - before) % MGH_STRIDE;
    for (size_t whole = n / MGH_STRIDE; whole--; i += MGH_STRIDE)
        histogram[values[i] - '!']++;
    /* A branch on whether the rest has one would be a coin toss. */
    if (n)
        histogram[values[i < n ? i : 0] - '!'] += i < n;
}

#endif
