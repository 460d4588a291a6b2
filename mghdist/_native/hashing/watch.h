/* Which of a sample's hashes may be those of references: filters, and looking hashes up in them. */
#ifndef MGH_WATCH_H
#define MGH_WATCH_H

#include "kernel.h"

typedef struct {
    mgh_filter filter;
    uint64_t reach; /* of its hashes */
} mgh_watched;

/* Starts to load what `mgh_pick_watched` will need for these, while the kernel goes on. */
void mgh_prefetch_watched(const mgh_watched *watch, size_t filters, uint64_t reach,
                          const uint64_t *hashes, size_t n);

/* Both take up to MGH_WAITING hashes, write the numbers of some in order, and return how many.
 * They read on to a multiple of 64. */

/* Those within `reach`, as the kernel has it. */
size_t mgh_pick_near(const mgh_backend *backend, uint64_t reach, const uint64_t *hashes, size_t n,
                     uint16_t *picks);

/* Those that any of the filters holds. The kernel has dropped nearly all that are beyond `reach`. */
size_t mgh_pick_watched(const mgh_backend *backend, const mgh_watched *watch, size_t filters,
                        uint64_t reach, const uint64_t *hashes, size_t n, uint16_t *picks);

#endif
