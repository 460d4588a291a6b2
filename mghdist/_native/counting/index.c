#include "index.h"

#include <stdlib.h>
#include <string.h>

#include "filter.h"
#include "pages.h"

#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define MAX(x, y) ((x) > (y) ? (x) : (y))

#define AHEAD 32       /* hashes between a prefetch and its use */
#define BATCH 2048     /* hashes that take each step together, so that their cache misses overlap */
#define DENSE_SHARE 16 /* so that a hash's bits take at most half the memory of its list */
#define DENSE_LEAST 32
#define CACHED_WORDS 16384 /* of a filter that needs no prefetching */

#define LAST INT32_MIN         /* marks the owner that ends a list */
#define DENSE MGH_MOST_INDEXED /* marks a list that is only the number of a dense hash */

/* The first x86-64 processors cannot count bits. glibc picks a function's version as it loads. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WITH_POPCNT __attribute__((target_clones("popcnt", "default")))
#else
#define WITH_POPCNT
#endif

static inline uint64_t *word_of(const mgh_index *self, uint64_t hash)
{
    return self->filter + (mgh_spread(hash) >> self->filter_shift);
}

static inline uint64_t pattern_of(const mgh_index *self, uint64_t hash)
{
    return self->patterns[hash % (1 << MGH_PATTERN_BITS)];
}

/* The table's address is a salt, so that no file can be made to crowd one slot. */
static inline uint64_t scrambled(const mgh_index *self, uint64_t hash)
{
    return mgh_spread(hash ^ (uintptr_t)self->slots);
}

static inline uint32_t *home_of(const mgh_index *self, uint64_t hash)
{
    unsigned __int128 scaled = (unsigned __int128)scrambled(self, hash) * self->slot_count;
    return self->slots + (size_t)(scaled >> 64);
}

static inline uint32_t tag_of(const mgh_index *self, uint64_t hash)
{
    return (uint32_t)scrambled(self, hash) & ~self->place_mask;
}

static inline uint32_t root_in(const mgh_index *self, uint32_t slot)
{
    return (slot & self->place_mask) - 1;
}

/* The slot that has the hash, or else the empty one where it would go. */
static inline uint32_t *slot_of(const mgh_index *self, uint64_t hash)
{
    uint32_t *slot = home_of(self, hash), tag = tag_of(self, hash);
    while (*slot) {
        if ((*slot & ~self->place_mask) == tag && self->hashes[root_in(self, *slot)] == hash)
            break;
        if (++slot == self->slots + self->slot_count)
            slot = self->slots;
    }
    return slot;
}

/* Links each place to its root. A root's own link is its place plus its repeats, for now.
 * Returns the number of roots. */
static size_t find_roots(const mgh_index *restrict self, size_t n)
{
    size_t roots = 0;
    for (uint32_t i = 0; i < n; i++) {
        if (i + (size_t)AHEAD < n)
            __builtin_prefetch(home_of(self, self->hashes[i + AHEAD]), 1);
        uint32_t *slot = slot_of(self, self->hashes[i]);
        if (*slot) {
            uint32_t root = root_in(self, *slot);
            self->links[i] = root;
            self->links[root]++;
        } else {
            *slot = tag_of(self, self->hashes[i]) | (i + 1);
            self->links[i] = i;
            roots++;
        }
    }
    return roots;
}

static bool fill_filter(mgh_index *restrict self, size_t n, size_t roots)
{
    /* 8 to 16 bits a hash. A small filter can afford more, so that fewer misses get past it. */
    size_t words = 2;
    for (self->filter_shift = 63; 8 * words < roots || words < MIN(roots, CACHED_WORDS); words *= 2)
        self->filter_shift--;
    self->filter_words = words;
    if (!(self->filter = mgh_allocate(words * sizeof *self->filter)))
        return false;
    uint64_t random = 1;
    for (size_t i = 0; i < 1 << MGH_PATTERN_BITS; i++)
        for (int bit = 0; bit < 4; bit++)
            self->patterns[i] |= 1ULL << ((random = mgh_spread(random)) >> 58);
    for (size_t i = 0; i < n; i++) {
        if (i + AHEAD < n)
            __builtin_prefetch(word_of(self, self->hashes[i + AHEAD]), 1);
        *word_of(self, self->hashes[i]) |= pattern_of(self, self->hashes[i]);
    }
    return true;
}

/* Fills each list from its end. Returns how many roots it noted as `dense`, for `many` owners. */
static size_t fill_lists(const mgh_index *restrict self, const int64_t *offsets, size_t many,
                         uint32_t *dense)
{
    uint32_t *links = self->links, end = 0;
    size_t dense_count = 0;
    for (int32_t owner = 0; (size_t)owner < self->sketches; owner++) {
        for (uint32_t i = (uint32_t)offsets[owner]; i < offsets[owner + 1]; i++) {
            /* Roots come at random, so a mask takes the place of a branch. */
            uint32_t link = links[i], if_root = -(uint32_t)(link >= i), root = MIN(link, i);
            uint32_t owners = (link - i + 1) & if_root;
            if (owners >= many)
                dense[dense_count++] = i;
            end += owners;
            links[root] = ((end & if_root) | (links[root] & ~if_root)) - 1;
            self->lists[links[root]] = owner | (LAST & (int32_t)if_root);
        }
    }
    return dense_count;
}

static bool fill_dense(mgh_index *self, const uint32_t *roots, size_t count)
{
    self->dense_words = (count + 63) / 64;
    if (!(self->dense = calloc(self->dense_words * self->sketches + 1, sizeof *self->dense)))
        return false;
    for (size_t bit = 0; bit < count; bit++) {
        int32_t *list = self->lists + self->links[roots[bit]], *owner = list;
        do
            self->dense[bit / 64 * self->sketches + (*owner & ~LAST)] |= 1ULL << bit % 64;
        while (*owner++ >= 0);
        *list = DENSE | (int32_t)bit;
    }
    return true;
}

bool mgh_index_init(mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                    size_t sketches)
{
    size_t n = (size_t)offsets[sketches], slots = n + n / 3 + 1;
    size_t many = MAX(sketches / DENSE_SHARE, DENSE_LEAST);
    *self = (mgh_index){
        .hashes = hashes,
        .size = n,
        .sketches = sketches,
        .slots = mgh_allocate(slots * sizeof *self->slots),
        .place_mask = UINT32_MAX >> __builtin_clz((uint32_t)n | 1),
        .slot_count = slots,
        .links = mgh_allocate(n * sizeof *self->links),
        .lists = mgh_allocate(n * sizeof *self->lists),
    };
    uint32_t *dense = malloc((n / many + 1) * sizeof *dense);
    bool done = self->slots && self->links && self->lists && dense &&
                fill_filter(self, n, find_roots(self, n)) &&
                fill_dense(self, dense, fill_lists(self, offsets, many, dense));
    free(dense);
    return done;
}

void mgh_index_free(mgh_index *self)
{
    mgh_release(self->filter, self->filter_words * sizeof *self->filter);
    mgh_release(self->slots, self->slot_count * sizeof *self->slots);
    mgh_release(self->links, self->size * sizeof *self->links);
    mgh_release(self->lists, self->size * sizeof *self->lists);
    free(self->dense);
}

/* Which of up to BATCH hashes pass the filter. It has no branch to mispredict. */
static size_t sift(const mgh_index *restrict self, const uint64_t *hashes, size_t n,
                   uint16_t *maybe)
{
    size_t count = 0, ahead = self->filter_words <= CACHED_WORDS ? n : AHEAD;
    for (size_t i = 0; i < n; i++) {
        if (i + ahead < n)
            __builtin_prefetch(word_of(self, hashes[i + AHEAD]));
        maybe[count] = (uint16_t)i;
        count += !(pattern_of(self, hashes[i]) & ~*word_of(self, hashes[i]));
    }
    return count;
}

/* The roots of up to BATCH hashes, and which of them those are. Returns how many have one. */
static size_t look_up(const mgh_index *restrict self, const uint64_t *hashes, size_t n,
                      uint16_t *which, uint32_t *roots)
{
    size_t count = sift(self, hashes, n, which), found = 0;
    for (size_t j = 0; j < MIN(count, AHEAD); j++)
        __builtin_prefetch(home_of(self, hashes[which[j]]));
    for (size_t j = 0; j < count; j++) {
        if (j + AHEAD < count)
            __builtin_prefetch(home_of(self, hashes[which[j + AHEAD]]));
        uint32_t slot = *slot_of(self, hashes[which[j]]);
        which[found] = which[j];
        roots[found] = root_in(self, slot);
        found += slot != 0;
    }
    return found;
}

void mgh_index_find(const mgh_index *self, const uint64_t *hashes, size_t n, uint8_t *found)
{
    uint16_t which[BATCH];
    uint32_t roots[BATCH];
    memset(found, 0, n);
    for (size_t first = 0; first < n; first += BATCH) {
        size_t count = look_up(self, hashes + first, MIN(n - first, BATCH), which, roots);
        for (size_t j = 0; j < count; j++)
            found[first + which[j]] = 1;
    }
}

/* Where the lists of up to BATCH hashes start. Returns how many of them have one. */
static size_t lists_of(const mgh_index *restrict self, const uint64_t *hashes, size_t n,
                       uint32_t *starts)
{
    uint16_t which[BATCH];
    size_t found = look_up(self, hashes, n, which, starts);
    for (size_t i = 0; i < found; i++)
        starts[i] = self->links[starts[i]];
    return found;
}

/* The same for the index's own hashes from the place `first`, which need no looking up. */
static size_t own_lists(const mgh_index *self, size_t first, size_t n, uint32_t *starts)
{
    for (size_t i = 0; i < n; i++)
        starts[i] = self->links[MIN(self->links[first + i], first + i)];
    return n;
}

/* One query's counts, against the sketches from `from` on. */
typedef struct {
    size_t from, touched_count, dense_count;
    uint32_t *shared, *touched;
    uint64_t *dense; /* a bit for each of its dense hashes, which are not in `shared` yet */
} tally;

/* Adds the dense hashes to the counts of every sketch, or only of those that are touched. */
WITH_POPCNT static void add_dense(const mgh_index *self, tally *t, bool to_all)
{
    uint32_t *restrict shared = t->shared;
    for (size_t word = 0; word < self->dense_words; word++) {
        const uint64_t *row = self->dense + word * self->sketches, own = t->dense[word];
        for (size_t i = t->from, end = own && to_all ? self->sketches : 0; i < end; i++)
            shared[i] += (uint32_t)__builtin_popcountll(row[i] & own);
        for (size_t i = 0, end = own && !to_all ? t->touched_count : 0; i < end; i++)
            shared[t->touched[i]] += (uint32_t)__builtin_popcountll(row[t->touched[i]] & own);
        t->dense[word] = 0;
    }
}

static void add_lists(const mgh_index *self, tally *t, const uint32_t *starts, size_t n)
{
    uint32_t *shared = t->shared;
    int32_t from = (int32_t)t->from;
    for (size_t i = 0; i < n; i++) {
        if (i + AHEAD < n)
            __builtin_prefetch(self->lists + starts[i + AHEAD]);
        const int32_t *list = self->lists + starts[i];
        int32_t entry = *list;
        if (entry >= DENSE) {
            t->dense[(entry - DENSE) / 64] |= 1ULL << (entry - DENSE) % 64;
            t->dense_count++;
            continue;
        }
        /* A last owner is negative, and in a triangle `from` is on the list: one test ends both. */
        do {
            entry = *list++;
            uint32_t owner = (uint32_t)(entry & ~LAST);
            if (!shared[owner]++)
                t->touched[t->touched_count++] = owner;
        } while (entry > from);
    }
}

static void add_query(const mgh_index *self, tally *t, const uint64_t *hashes, size_t start,
                      size_t end, bool is_own)
{
    uint32_t starts[BATCH];
    for (size_t at = start; at < end; at += BATCH) {
        size_t n = MIN(end - at, BATCH);
        n = is_own ? own_lists(self, at, n, starts) : lists_of(self, hashes + at, n, starts);
        add_lists(self, t, starts, n);
    }
}

static int by_reference(const void *left, const void *right)
{
    uint32_t x = ((const mgh_hit *)left)->reference, y = ((const mgh_hit *)right)->reference;
    return (x > y) - (x < y);
}

/* The fewest hashes that a sketch of this size must share for that Jaccard, rounded safely. */
static uint32_t needed(double jaccard, size_t size)
{
    return (uint32_t)(jaccard * (double)size * (1 - 1e-9)) + 1;
}

/* The `top`-th greatest of their counts, found a bit at a time. */
static uint32_t ranked(const mgh_hit *hits, size_t n, size_t top)
{
    uint32_t any = 0, found = 0;
    for (size_t i = 0; i < n; i++)
        any |= hits[i].shared;
    for (uint32_t bit = any ? 1u << (31 - __builtin_clz(any)) : 0; bit; bit >>= 1) {
        size_t reaching = 0;
        for (size_t i = 0; i < n; i++)
            reaching += hits[i].shared >= (found | bit);
        found |= reaching >= top ? bit : 0;
    }
    return found;
}

/* Keeps the hits of a query of this size that may be among its best. Returns how many. */
static size_t may_be_best(mgh_hit *hits, size_t n, size_t size, const mgh_bounds *bounds)
{
    if (!bounds->top || n <= bounds->top)
        return n;
    double shared = ranked(hits, n, bounds->top);
    double most_in_union = (double)size + MAX((double)bounds->largest - shared, 0);
    uint32_t least = needed(shared / most_in_union, size);
    size_t kept = 0;
    for (size_t i = 0; i < n; i++) {
        hits[kept] = hits[i];
        kept += hits[i].shared >= least;
    }
    return kept;
}

static size_t report(const mgh_index *self, tally *t, uint32_t query, size_t size, bool zeros,
                     const mgh_bounds *bounds, mgh_hit *out)
{
    uint32_t least = zeros ? 0 : needed(bounds->jaccard, size), *shared = t->shared;
    const uint32_t *own_least = bounds->least;
    size_t sketches = self->sketches, n = 0;
    /* A few stray hashes are not enough for a sketch that shares no others. */
    bool in_order = t->dense_count >= least || t->touched_count > sketches / DENSE_SHARE;
    if (t->dense_count)
        add_dense(self, t, in_order);
    if (in_order) {
        for (size_t i = t->from; i < sketches; i++)
            if (shared[i] >= (own_least ? MAX(least, own_least[i]) : least))
                out[n++] = (mgh_hit){query, (uint32_t)i, shared[i]};
        memset(shared + t->from, 0, (sketches - t->from) * sizeof *shared);
    }
    for (const uint32_t *i = t->touched; i < t->touched + t->touched_count; i++) {
        if (!in_order && shared[*i] >= least && (!own_least || shared[*i] >= own_least[*i]))
            out[n++] = (mgh_hit){query, *i, shared[*i]};
        shared[*i] = 0;
    }
    t->touched_count = t->dense_count = 0;
    n = may_be_best(out, n, size, bounds);
    if (!in_order)
        qsort(out, n, sizeof *out, by_reference);
    return n;
}

size_t mgh_index_count(const mgh_index *self, const uint64_t *hashes, const int64_t *offsets,
                       size_t first, size_t last, bool triangle, bool zeros,
                       const mgh_bounds *bounds, mgh_hit *out)
{
    size_t room = self->sketches + 1, count = SIZE_MAX;
    tally t = {
        .shared = calloc(room, sizeof *t.shared),
        .touched = malloc(room * sizeof *t.touched),
        .dense = calloc(self->dense_words + 1, sizeof *t.dense),
    };
    if (t.shared && t.touched && t.dense) {
        mgh_hit *next = out;
        for (size_t query = first; query < last; query++) {
            t.from = triangle ? query : 0;
            add_query(self, &t, hashes, (size_t)offsets[query], (size_t)offsets[query + 1],
                      triangle);
            size_t size = (size_t)(offsets[query + 1] - offsets[query]);
            next += report(self, &t, (uint32_t)query, size, zeros, bounds, next);
        }
        count = (size_t)(next - out);
    }
    free(t.shared);
    free(t.touched);
    free(t.dense);
    return count;
}
