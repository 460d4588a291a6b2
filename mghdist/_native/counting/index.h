/* An inverted index: for each hash, the sketches that hold it. */
#ifndef MGH_INDEX_H
#define MGH_INDEX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MGH_MOST_INDEXED (1 << 30) /* sketches */
#define MGH_PATTERN_BITS 10

/* A hash's *place* is where it is in `hashes`, and its *root* is the first of its places. Lists are
 * in the order of their roots, so those that a sketch shares with a relative lie together. */
typedef struct {
    const uint64_t *hashes; /* borrowed */
    size_t size, sketches;
    /* A Bloom filter of the distinct hashes. It is small, so most misses stay in the cache. */
    uint64_t *filter, patterns[1 << MGH_PATTERN_BITS];
    size_t filter_words;
    int filter_shift;
    /* From a hash to its root, by linear probing. A slot is 0, or the root plus one under a tag. */
    uint32_t *slots, place_mask;
    size_t slot_count;
    /* For a root, where its list starts, which is never before it. For other places, their root. */
    uint32_t *links;
    int32_t *lists; /* the owners of each hash, descending */
    /* A hash that many sketches hold is *dense*, and has a bit for each sketch. So 64 of them are
     * counted at once: word w of sketch i is dense[w * sketches + i]. */
    uint64_t *dense;
    size_t dense_words;
} mgh_index;

typedef struct {
    uint32_t query, reference, shared;
} mgh_hit;

/* Pairs that may be left out, as search/bounds.py explains. All zeros leaves out none. */
typedef struct {
    double jaccard;        /* that a pair must be able to reach */
    const uint32_t *least; /* NULL, or the hashes that each indexed sketch must share */
    size_t top, largest;   /* a query's pairs that are wanted, and the largest indexed sketch */
} mgh_bounds;

/* Sketch i has hashes[offsets[i]] up to hashes[offsets[i + 1]], which are distinct and must outlive
 * the index. False when memory runs out. */
bool mgh_index_init(mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                    size_t sketches);
void mgh_index_free(mgh_index *self);

/* Sets found[i] to whether any sketch holds hashes[i]. */
void mgh_index_find(const mgh_index *self, const uint64_t *hashes, size_t n, uint8_t *found);

/* Counts what queries first to last - 1 share with each indexed sketch. With `triangle` they are
 * the indexed sketches themselves, and each meets those from its own number on. Writes the pairs in
 * order, and with `zeros` also those that share nothing. Returns how many, or SIZE_MAX when memory
 * runs out. */
size_t mgh_index_count(const mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                       size_t first, size_t last, bool triangle, bool zeros,
                       const mgh_bounds *bounds, mgh_hit *out);

#endif
