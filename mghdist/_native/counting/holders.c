#include "holders.h"

#include "filter.h"
#include "pages.h"

#define IN_A_BIN 8 /* entries, which is half a cache line */
#define AHEAD 16   /* hashes between a prefetch and its use */

bool mgh_holders_init(mgh_holders *self, size_t size, size_t sketches)
{
    size_t bins = size / IN_A_BIN + 1;
    *self = (mgh_holders){
        .size = size,
        .sketches = sketches,
        .bins = bins,
        .starts = mgh_allocate((bins + 1) * sizeof *self->starts),
        .entries = mgh_allocate(size * sizeof *self->entries),
        .owner_mask = UINT32_MAX >> __builtin_clz((uint32_t)sketches | 1),
    };
    return self->starts && self->entries;
}

void mgh_holders_free(mgh_holders *self)
{
    mgh_release(self->starts, (self->bins + 1) * sizeof *self->starts);
    mgh_release(self->entries, self->size * sizeof *self->entries);
}

static inline uint32_t *bin_of(const mgh_holders *self, uint64_t hash)
{
    return self->starts + mgh_filter_place(self->bins, hash);
}

/* Where in its bin the hash lies. */
static inline uint32_t tag_of(const mgh_holders *self, uint64_t hash)
{
    return (uint32_t)(mgh_spread(hash) * self->bins >> 32) & ~self->owner_mask;
}

static inline void prefetch(const mgh_holders *self, const uint64_t *hashes, size_t left)
{
    if (left > 2 * AHEAD) {
        __builtin_prefetch(bin_of(self, hashes[2 * AHEAD]));
        __builtin_prefetch(self->entries + *bin_of(self, hashes[AHEAD]));
    }
}

/* After the last hash, each bin's count becomes its end. Adding then moves that to its start. */
bool mgh_holders_tally(mgh_holders *self, const uint64_t *hashes, size_t n)
{
    if (n > self->size - self->tallied)
        return false;
    for (size_t i = 0; i < n; i++) {
        if (i + AHEAD < n)
            __builtin_prefetch(bin_of(self, hashes[i + AHEAD]), 1);
        ++*bin_of(self, hashes[i]);
    }
    self->tallied += n;
    for (size_t bin = 0; n && self->tallied == self->size && bin < self->bins; bin++)
        self->starts[bin + 1] += self->starts[bin];
    return true;
}

bool mgh_holders_add(mgh_holders *self, const uint64_t *hashes, size_t n, size_t owner)
{
    if (self->tallied < self->size || n > self->size - self->added || owner >= self->sketches)
        return false;
    for (size_t i = 0; i < n; i++) {
        prefetch(self, hashes + i, n - i);
        uint32_t *start = bin_of(self, hashes[i]);
        if (!*start)
            return false;
        self->entries[--*start] = tag_of(self, hashes[i]) | (uint32_t)owner;
    }
    self->added += n;
    return true;
}

bool mgh_holders_count(const mgh_holders *self, const uint64_t *hashes, size_t n, uint32_t *shared)
{
    if (self->added < self->size)
        return false;
    uint32_t mask = self->owner_mask;
    for (size_t i = 0; i < n; i++) {
        prefetch(self, hashes + i, n - i);
        const uint32_t *bin = bin_of(self, hashes[i]), *end = self->entries + bin[1];
        uint32_t tag = tag_of(self, hashes[i]);
        for (const uint32_t *entry = self->entries + bin[0]; entry < end; entry++)
            if ((*entry & ~mask) == tag)
                shared[*entry & mask]++;
    }
    return true;
}
