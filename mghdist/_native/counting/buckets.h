/* Buckets, numbered from 0 here: bucket i holds the hashes with i leading zero bits. */
#ifndef MGH_BUCKETS_H
#define MGH_BUCKETS_H

#include <stdbool.h>
#include <stdint.h>

#define MGH_BUCKETS 64

static inline int mgh_bucket(uint64_t hash) { return __builtin_clzll(hash | 1); }
static inline uint64_t mgh_bucket_top(int i) { return UINT64_MAX >> i; }
static inline uint64_t mgh_bucket_bottom(int i) { return i < 63 ? 1ULL << (63 - i) : 0; }

/* The first of hashes[start..end) that is at least `hash`. It has no branch to mispredict. */
static inline int64_t mgh_rank(const uint64_t *hashes, int64_t start, int64_t end, uint64_t hash)
{
    if (start >= end)
        return start;
    for (int64_t n = end - start; n > 1; n -= n / 2)
        start += -(int64_t)(hashes[start + n / 2 - 1] < hash) & (n / 2);
    return start + (hashes[start] < hash);
}

/* The hashes that are at most `ceiling`, and at least `low` of their bucket. */
typedef struct {
    uint64_t low[MGH_BUCKETS];
    uint64_t ceiling;
} mgh_window;

static inline bool mgh_window_holds(const mgh_window *window, uint64_t hash)
{
    return (hash >= window->low[mgh_bucket(hash)]) & (hash <= window->ceiling);
}

/* Every sampler as one rule: of the hashes up to `ceiling`, keep the largest `capacity` of each
 * bucket, and of those the smallest `size`. */
typedef struct {
    uint64_t capacity[MGH_BUCKETS];
    uint64_t ceiling;
    uint64_t size;
} mgh_rule;

#endif
