/* Counts the hashes that a sampler keeps, in memory that follows the sketch, not the input. */
#ifndef MGH_KEEPER_H
#define MGH_KEEPER_H

#include <stdbool.h>
#include <stddef.h>

#include "buckets.h"

typedef struct {
    uint64_t hash, count;
} mgh_entry;

typedef struct {
    mgh_rule rule;
    mgh_window window; /* only narrows, so a hash that is kept at the end was never dropped */
    uint64_t reach;    /* the window, as the kernel tests it */
    mgh_entry *entries, *scratch;
    uint32_t *slots; /* open addressing: 1 + the entry's place, or 0 */
    size_t used, room;
} mgh_keeper;

/* Each function that returns bool gives false when memory runs out. */
bool mgh_keeper_init(mgh_keeper *self, const mgh_rule *rule);
void mgh_keeper_free(mgh_keeper *self);
void mgh_keeper_clear(mgh_keeper *self);
/* Overwrites `hashes`. */
bool mgh_keeper_add(mgh_keeper *self, uint64_t *hashes, size_t n);
/* Leaves exactly the sketch in `entries`, ascending. Clear the keeper before adding more. */
void mgh_keeper_finish(mgh_keeper *self);

#endif
