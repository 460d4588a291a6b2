/* A Bloom filter of hashes, with all of a hash's bits in one word. It never misses one. */
#ifndef MGH_FILTER_H
#define MGH_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Kept hashes crowd at the tops of their buckets. This spreads them evenly, one to one. */
static inline uint64_t mgh_spread(uint64_t hash) { return hash * 0x9e3779b97f4a7c15ULL; }

typedef struct {
    const uint64_t *words;
    size_t size;
} mgh_filter;

static inline size_t mgh_filter_place(size_t size, uint64_t hash)
{
    return (size_t)((unsigned __int128)mgh_spread(hash) * size >> 64);
}

#define MGH_FILTER_BITS 5 /* for each hash, whose low bits name them, six at a time */

static inline uint64_t mgh_filter_bits(uint64_t hash)
{
    uint64_t bits = 0;
    for (int i = 0; i < MGH_FILTER_BITS; i++)
        bits |= 1ULL << (hash >> 6 * i & 63);
    return bits;
}

/* The filter holds a hash if this word has all its bits. */
static inline const uint64_t *mgh_filter_word(mgh_filter self, uint64_t hash)
{
    return self.words + mgh_filter_place(self.size, hash);
}

#endif
