/* An inverted index: for each hash, the sketches that hold it. */
#ifndef MGH_INDEX_H
#define MGH_INDEX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint32_t start;     /* the slot's first entry */
    uint32_t signature; /* a bit for each of its hashes: most misses read nothing more */
} mgh_slot;

typedef struct {
    size_t sketches, slot_mask;
    mgh_slot *slots;  /* by the low bits of the hash */
    uint64_t *hashes; /* entries, by slot, then hash, then owner */
    uint32_t *owners;
    /* A hash that many sketches hold also has a byte for each sketch, which adds up in vectors. */
    size_t dense_least, dense_count;
    uint32_t *dense_starts;
    uint8_t *dense_rows;
} mgh_index;

typedef struct {
    uint32_t query, reference, shared;
} mgh_hit;

/* Sketch i has hashes[offsets[i]] up to hashes[offsets[i + 1]]. False when memory runs out. */
bool mgh_index_init(mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                    size_t sketches);
void mgh_index_free(mgh_index *self);

/* Sets found[i] to whether any sketch holds hashes[i]. */
void mgh_index_find(const mgh_index *self, const uint64_t *hashes, size_t n, uint8_t *found);

/* Counts what queries first to last - 1 share with each indexed sketch, or with `triangle` only
 * with those from the query's own number on. Writes the pairs in order, and with `zeros` also
 * those that share nothing. Returns how many, or SIZE_MAX when memory runs out. */
size_t mgh_index_count(const mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                       size_t first, size_t last, bool triangle, bool zeros, mgh_hit *out);

#endif
