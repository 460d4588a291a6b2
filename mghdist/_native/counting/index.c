#include "index.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define AHEAD 16       /* hashes between a prefetch and its use */
#define DENSE_SHARE 16 /* so a row of bytes takes about as much memory as its entries */
#define DENSE_LEAST 32
#define BATCH 256
#define SHORT_SLOT 64
#define SPARSE_SLOTS 8192

static inline mgh_slot *slot_of(const mgh_index *self, uint64_t hash)
{
    return self->slots + (hash & self->slot_mask);
}

static inline uint32_t signature_of(uint64_t hash)
{
    return 1u << ((hash * 0x9e3779b97f4a7c15ULL) >> 59);
}

/* The first of hashes[start..end) that is at least `hash`. */
static size_t search(const uint64_t *hashes, size_t start, size_t end, uint64_t hash)
{
    while (start < end) {
        size_t middle = (start + end) / 2;
        if (hashes[middle] < hash)
            start = middle + 1;
        else
            end = middle;
    }
    return start;
}

typedef struct {
    uint64_t hash;
    uint32_t owner;
} entry;

static int by_hash_and_owner(const void *left, const void *right)
{
    const entry *x = left, *y = right;
    if (x->hash != y->hash)
        return x->hash < y->hash ? -1 : 1;
    return (x->owner > y->owner) - (x->owner < y->owner);
}

static bool sort_slot(uint64_t *hashes, uint32_t *owners, size_t n)
{
    size_t sorted = 1;
    while (sorted < n && hashes[sorted - 1] <= hashes[sorted])
        sorted++;
    if (sorted < n && n > SHORT_SLOT) {
        entry *entries = malloc(n * sizeof *entries);
        if (!entries)
            return false;
        for (size_t i = 0; i < n; i++)
            entries[i] = (entry){hashes[i], owners[i]};
        qsort(entries, n, sizeof *entries, by_hash_and_owner);
        for (size_t i = 0; i < n; i++) {
            hashes[i] = entries[i].hash;
            owners[i] = entries[i].owner;
        }
        free(entries);
        return true;
    }
    for (size_t i = sorted; i < n; i++) {
        entry moved = {hashes[i], owners[i]};
        size_t at = i;
        for (; at > 0 && hashes[at - 1] > moved.hash; at--) {
            hashes[at] = hashes[at - 1];
            owners[at] = owners[at - 1];
        }
        hashes[at] = moved.hash;
        owners[at] = moved.owner;
    }
    return true;
}

/* A counting sort by slot. It fills each slot from its end, so owners ascend. */
static void distribute(mgh_index *self, const uint64_t *hashes, const int64_t *offsets, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        if (i + AHEAD < n)
            __builtin_prefetch(slot_of(self, hashes[i + AHEAD]), 1);
        mgh_slot *slot = slot_of(self, hashes[i]);
        slot->start++;
        slot->signature |= signature_of(hashes[i]);
    }
    for (size_t slot = 1; slot <= self->slot_mask + 1; slot++)
        self->slots[slot].start += self->slots[slot - 1].start;
    for (size_t i = n, owner = self->sketches; i-- > 0;) {
        if (i >= 2 * AHEAD) {
            __builtin_prefetch(slot_of(self, hashes[i - 2 * AHEAD]), 1);
            size_t soon = slot_of(self, hashes[i - AHEAD])->start - 1;
            __builtin_prefetch(self->hashes + soon, 1);
            __builtin_prefetch(self->owners + soon, 1);
        }
        while ((size_t)offsets[owner] > i)
            owner--;
        size_t at = --slot_of(self, hashes[i])->start;
        self->hashes[at] = hashes[i];
        self->owners[at] = (uint32_t)owner;
    }
}

static bool add_dense_rows(mgh_index *self, size_t n)
{
    size_t least = self->sketches / DENSE_SHARE;
    self->dense_least = least = least > DENSE_LEAST ? least : DENSE_LEAST;
    if (!(self->dense_starts = malloc((n / least + 1) * sizeof *self->dense_starts)))
        return false;
    for (size_t i = 0; i + least <= n; i++)
        if (self->hashes[i] == self->hashes[i + least - 1] &&
            (!i || self->hashes[i] != self->hashes[i - 1]))
            self->dense_starts[self->dense_count++] = (uint32_t)i;
    if (!(self->dense_rows = calloc(self->dense_count * self->sketches + 1, 1)))
        return false;
    for (size_t row = 0; row < self->dense_count; row++) {
        size_t start = self->dense_starts[row];
        for (size_t i = start; i < n && self->hashes[i] == self->hashes[start]; i++)
            self->dense_rows[row * self->sketches + self->owners[i]] = 1;
    }
    return true;
}

/* Zeros. An index is read at random, and with small pages each read would miss the TLB too. */
static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
#ifdef MADV_HUGEPAGE
    const uintptr_t page = 2 << 20, start = ((uintptr_t)memory + page - 1) & -page;
    if (memory && count * size >= 2 * page)
        madvise((void *)start, ((uintptr_t)memory + count * size - start) & -page, MADV_HUGEPAGE);
#endif
    return memory;
}

bool mgh_index_init(mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                    size_t sketches)
{
    size_t n = (size_t)offsets[sketches], slots = 1;
    /* A small index can afford to be sparse, so that few misses get past a signature. */
    while (4 * slots < n || (slots < 8 * n && slots < SPARSE_SLOTS))
        slots *= 2;
    *self = (mgh_index){
        .sketches = sketches,
        .slot_mask = slots - 1,
        .slots = allocate(slots + 1, sizeof *self->slots),
        .hashes = allocate(n + 1, sizeof *self->hashes),
        .owners = allocate(n + 1, sizeof *self->owners),
    };
    if (!self->slots || !self->hashes || !self->owners)
        return false;
    distribute(self, hashes, offsets, n);
    for (const mgh_slot *slot = self->slots; slot < self->slots + slots; slot++)
        if (!sort_slot(self->hashes + slot->start, self->owners + slot->start,
                       slot[1].start - slot->start))
            return false;
    return add_dense_rows(self, n);
}

void mgh_index_free(mgh_index *self)
{
    free(self->slots);
    free(self->hashes);
    free(self->owners);
    free(self->dense_starts);
    free(self->dense_rows);
}

/* The places of those of up to BATCH hashes that pass their slot's signature. It has no branch to
 * mispredict, so the cache misses of a batch overlap. */
static size_t sift(const mgh_index *self, const uint64_t *hashes, size_t n, uint16_t *maybe)
{
    size_t count = 0;
    if (self->slot_mask >= SPARSE_SLOTS)
        for (size_t i = 0; i < n; i++)
            __builtin_prefetch(slot_of(self, hashes[i]));
    for (size_t i = 0; i < n; i++) {
        maybe[count] = (uint16_t)i;
        count += (slot_of(self, hashes[i])->signature & signature_of(hashes[i])) != 0;
    }
    for (size_t j = 0; j < count; j++)
        __builtin_prefetch(self->hashes + slot_of(self, hashes[maybe[j]])->start);
    return count;
}

void mgh_index_find(const mgh_index *self, const uint64_t *hashes, size_t n, uint8_t *found)
{
    uint16_t maybe[BATCH];
    memset(found, 0, n);
    for (size_t first = 0; first < n; first += BATCH) {
        size_t count = sift(self, hashes + first, n - first < BATCH ? n - first : BATCH, maybe);
        for (size_t j = 0; j < count; j++) {
            uint64_t hash = hashes[first + maybe[j]];
            const mgh_slot *slot = slot_of(self, hash);
            size_t at = search(self->hashes, slot->start, slot[1].start, hash);
            found[first + maybe[j]] = at < slot[1].start && self->hashes[at] == hash;
        }
    }
}

/* One query's counts, against the sketches from `from` on. */
typedef struct {
    size_t from, touched_count, dense_added;
    uint32_t *shared, *touched;
    uint8_t *recent; /* sums of dense rows, moved to `shared` before they can overflow */
} tally;

static void flush_recent(tally *t, size_t sketches)
{
    uint32_t *restrict shared = t->shared;
    uint8_t *restrict recent = t->recent;
    for (size_t i = t->from; i < sketches; i++) {
        shared[i] += recent[i];
        recent[i] = 0;
    }
}

static void add_dense(const mgh_index *self, tally *t, size_t start)
{
    size_t low = 0, sketches = self->sketches;
    for (size_t n = self->dense_count; n > 1; n -= n / 2)
        low += self->dense_starts[low + n / 2] <= start ? n / 2 : 0;
    const uint8_t *restrict row = self->dense_rows + low * sketches;
    uint8_t *restrict recent = t->recent;
    for (size_t i = t->from; i < sketches; i++)
        recent[i] += row[i];
    if (++t->dense_added % UINT8_MAX == 0)
        flush_recent(t, sketches);
}

static void add_hash(const mgh_index *self, tally *t, uint64_t hash)
{
    const mgh_slot *slot = slot_of(self, hash);
    size_t at = slot->start, end = slot[1].start;
    if (self->hashes[at] != hash)
        at = search(self->hashes, at, end, hash);
    if (at + self->dense_least <= end && self->hashes[at + self->dense_least - 1] == hash) {
        add_dense(self, t, at);
        return;
    }
    for (; at < end && self->hashes[at] == hash; at++) {
        uint32_t owner = self->owners[at];
        t->touched[t->touched_count] = owner;
        t->touched_count += !t->shared[owner]++;
    }
}

static void add_query(const mgh_index *self, tally *t, const uint64_t *hashes, size_t n)
{
    uint16_t maybe[BATCH];
    for (size_t first = 0; first < n; first += BATCH) {
        size_t count = sift(self, hashes + first, n - first < BATCH ? n - first : BATCH, maybe);
        for (size_t j = 0; count > BATCH / 4 && j < count; j++) /* then most are true */
            __builtin_prefetch(self->owners + slot_of(self, hashes[first + maybe[j]])->start);
        for (size_t j = 0; j < count; j++)
            add_hash(self, t, hashes[first + maybe[j]]);
    }
}

static int ascending(const void *left, const void *right)
{
    uint32_t x = *(const uint32_t *)left, y = *(const uint32_t *)right;
    return (x > y) - (x < y);
}

static mgh_hit *report(tally *t, size_t sketches, uint32_t query, bool zeros, mgh_hit *out)
{
    if (zeros || t->dense_added || t->touched_count > sketches / DENSE_SHARE) {
        flush_recent(t, sketches);
        for (size_t i = t->from; i < sketches; i++)
            if (zeros || t->shared[i])
                *out++ = (mgh_hit){query, (uint32_t)i, t->shared[i]};
        memset(t->shared, 0, sketches * sizeof *t->shared);
    } else {
        qsort(t->touched, t->touched_count, sizeof *t->touched, ascending);
        for (const uint32_t *i = t->touched; i < t->touched + t->touched_count; i++) {
            if (*i >= t->from)
                *out++ = (mgh_hit){query, *i, t->shared[*i]};
            t->shared[*i] = 0;
        }
    }
    t->touched_count = t->dense_added = 0;
    return out;
}

size_t mgh_index_count(const mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                       size_t first, size_t last, bool triangle, bool zeros, mgh_hit *out)
{
    size_t room = self->sketches + 1, count = SIZE_MAX;
    tally t = {
        .shared = calloc(room, sizeof *t.shared),
        .touched = malloc(room * sizeof *t.touched),
        .recent = calloc(room, sizeof *t.recent),
    };
    if (t.shared && t.touched && t.recent) {
        mgh_hit *next = out;
        for (size_t query = first; query < last; query++) {
            t.from = triangle ? query : 0;
            add_query(self, &t, hashes + offsets[query],
                      (size_t)(offsets[query + 1] - offsets[query]));
            next = report(&t, self->sketches, (uint32_t)query, zeros, next);
        }
        count = (size_t)(next - out);
    }
    free(t.shared);
    free(t.touched);
    free(t.recent);
    return count;
}
