/* Which sketches may hold each hash, in under 5 bytes a hash. Unlike an mgh_index it keeps no
 * hashes, so it is built from sketches that stream past twice. It never misses a holder, and
 * with 10,000 sketches it gives a false one for about one hash in 50,000. */
#ifndef MGH_HOLDERS_H
#define MGH_HOLDERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A hash picks a bin. Each entry there is a sketch's number, under more bits of the hash. */
typedef struct {
    size_t size, sketches, bins, tallied, added;
    uint32_t *starts, *entries, owner_mask;
} mgh_holders;

/* For `size` hashes in all. False when memory runs out. */
bool mgh_holders_init(mgh_holders *self, size_t size, size_t sketches);
void mgh_holders_free(mgh_holders *self);

/* Every hash is tallied, and then every hash is added. False if that was not so. */
bool mgh_holders_tally(mgh_holders *self, const uint64_t *hashes, size_t n);
bool mgh_holders_add(mgh_holders *self, const uint64_t *hashes, size_t n, size_t owner);

/* Adds to shared[i] at least the number of these hashes that sketch i holds. False if some hashes
 * are yet to be added. */
bool mgh_holders_count(const mgh_holders *self, const uint64_t *hashes, size_t n, uint32_t *shared);

#endif
