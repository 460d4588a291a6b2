#include "selector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_ROOM 4096
#define SLOTS_PER_ENTRY 4 /* sparse, since each collision is a mispredicted branch */
#define MAX_BIN_BITS 11
#define FEW 4
#define SMALL_BIN 24
#define SPARE 4 /* standard deviations, in a guess at a window */

/* Orders entries by some bits of their distance from `least`, and keeps the order of ties. */
static inline void deal(const mgh_entry *entries, mgh_entry *out, size_t n, uint64_t least, int shift,
                        int bits)
{
    const size_t mask = ((size_t)1 << bits) - 1;
    uint32_t next[(1 << MAX_BIN_BITS) + 1];
    memset(next, 0, (mask + 2) * sizeof *next);
    for (size_t i = 0; i < n; i++)
        next[((entries[i].hash - least) >> shift & mask) + 1]++;
    for (size_t bin = 1; bin <= mask; bin++)
        next[bin] += next[bin - 1];
    for (size_t i = 0; i < n; i++)
        out[next[(entries[i].hash - least) >> shift & mask]++] = entries[i];
}

/* Deals `entries` into even bins in `out`, until every bin is small. It spoils `entries`. */
static void spread(mgh_entry *entries, mgh_entry *out, size_t n)
{
    uint64_t least = UINT64_MAX, most = 0;
    for (size_t i = 0; i < n; i++) {
        least = entries[i].hash < least ? entries[i].hash : least;
        most = entries[i].hash > most ? entries[i].hash : most;
    }
    int bits = 65 - mgh_bucket(n), range = 64 - mgh_bucket(most - least);
    const bool twice = bits > MAX_BIN_BITS + 1; /* since one deal would leave most bins shared */
    bits = bits < MAX_BIN_BITS ? bits : MAX_BIN_BITS;
    const int all_bits = twice ? 2 * bits : bits, shift = range > all_bits ? range - all_bits : 0;
    deal(entries, out, n, least, shift, bits);
    if (twice) {
        memcpy(entries, out, n * sizeof *entries);
        deal(entries, out, n, least, shift + bits, bits);
    }
    for (size_t start = 0, end; start + SMALL_BIN < n; start = end) {
        const uint64_t bin = (out[start].hash - least) >> shift;
        end = start + 1;
        if ((out[start + SMALL_BIN].hash - least) >> shift != bin)
            continue;
        while (end < n && (out[end].hash - least) >> shift == bin)
            end++;
        memcpy(entries + start, out + start, (end - start) * sizeof *entries);
        spread(entries + start, out + start, end - start);
    }
}

/* A window is narrow beside its bucket, so an even split of all hash space would leave crowds. */
static void sort_by_bucket(mgh_entry *entries, mgh_entry *scratch, size_t n)
{
    size_t next[MGH_BUCKETS + 1] = {0};
    for (size_t i = 0; i < n; i++)
        next[MGH_BUCKETS - mgh_bucket(entries[i].hash)]++;
    for (int i = 1; i < MGH_BUCKETS; i++)
        next[i] += next[i - 1];
    for (size_t i = 0; i < n; i++)
        scratch[next[MGH_BUCKETS - 1 - mgh_bucket(entries[i].hash)]++] = entries[i];
    for (size_t i = 0, start = 0; i < MGH_BUCKETS; start = next[i++]) {
        if (next[i] - start > FEW)
            spread(scratch + start, entries + start, next[i] - start);
        else
            memcpy(entries + start, scratch + start, (next[i] - start) * sizeof *entries);
    }
}

/* Hashes under a ceiling are `even`ly spread. */
static void sort(mgh_entry *entries, mgh_entry *scratch, size_t n, bool even)
{
    if (even && n > FEW)
        spread(memcpy(scratch, entries, n * sizeof *entries), entries, n);
    else
        sort_by_bucket(entries, scratch, n);
    for (size_t i = 1; i < n; i++) {
        mgh_entry entry = entries[i];
        size_t at = i;
        for (; at > 0 && entries[at - 1].hash > entry.hash; at--)
            entries[at] = entries[at - 1];
        entries[at] = entry;
    }
}

static uint64_t reach_of(const mgh_window *window)
{
    if (window->ceiling != UINT64_MAX)
        return window->ceiling;
    uint64_t reach = 0;
    for (int i = 0; i < MGH_BUCKETS; i++) {
        uint64_t width = mgh_bucket_top(i) - window->low[i];
        reach = width > reach ? width : reach;
    }
    return reach;
}

/* The slots are filled anew after a sort, so it may use their memory. */
static mgh_entry *scratch_of(const mgh_selector *self)
{
    _Static_assert(SLOTS_PER_ENTRY * sizeof *self->slots >= sizeof(mgh_entry), "too few slots");
    return (mgh_entry *)self->slots;
}

/* Keeps only the tallies of the entries that are left, in their order. */
static void gather_tallies(mgh_selector *self)
{
    _Static_assert(sizeof(mgh_tally) == sizeof(mgh_entry), "the scratch space serves both");
    for (size_t i = 0; i < self->used; i++) {
        memcpy(scratch_of(self) + i, self->tallies + self->entries[i].count, sizeof(mgh_tally));
        self->entries[i].count = i;
    }
    memcpy(self->tallies, scratch_of(self), self->used * sizeof(mgh_tally));
}

/* Applies the rule, and narrows the window to what is left. */
void mgh_selector_finish(mgh_selector *self)
{
    mgh_entry *entries = self->entries;
    size_t kept = 0;
    sort(entries, scratch_of(self), self->used, self->window.ceiling != UINT64_MAX);
    for (size_t start = 0, end = 0; start < self->used; start = end) {
        int bucket = mgh_bucket(entries[start].hash);
        while (end < self->used && entries[end].hash <= mgh_bucket_top(bucket))
            end++;
        if (end - start >= self->rule.capacity[bucket]) {
            start = end - self->rule.capacity[bucket];
            if (entries[start].hash >= self->window.low[bucket]) {
                self->window.low[bucket] = entries[start].hash;
                self->guessed &= ~(1ULL << bucket);
            }
        }
        memmove(entries + kept, entries + start, (end - start) * sizeof *entries);
        kept += end - start;
    }
    if (kept >= self->rule.size) {
        kept = self->rule.size;
        self->window.ceiling = entries[kept - 1].hash;
    }
    self->used = kept;
    if (self->tallies)
        gather_tallies(self);
    self->reach = reach_of(&self->window);
}

static bool resize(mgh_selector *self, size_t room)
{
    if (room > UINT32_MAX)
        return false;
    mgh_entry *entries = realloc(self->entries, room * sizeof *entries);
    if (!entries)
        return false;
    self->entries = entries;
    uint32_t *slots = realloc(self->slots, room * SLOTS_PER_ENTRY * sizeof *slots);
    if (!slots)
        return false;
    self->slots = slots;
    if (self->tallies) {
        mgh_tally *tallies = realloc(self->tallies, room * sizeof *tallies);
        if (!tallies)
            return false;
        self->tallies = tallies;
    }
    self->room = room;
    return true;
}

static void fill_slots(mgh_selector *self)
{
    size_t mask = self->room * SLOTS_PER_ENTRY - 1;
    memset(self->slots, 0, (mask + 1) * sizeof *self->slots);
    for (size_t i = 0; i < self->used; i++) {
        size_t slot = self->entries[i].hash & mask;
        while (self->slots[slot])
            slot = (slot + 1) & mask;
        self->slots[slot] = (uint32_t)i + 1;
    }
}

static bool may_drop(const mgh_rule *rule, size_t n)
{
    bool may = n >= rule->size;
    for (int i = 0; i < MGH_BUCKETS; i++)
        may |= n >= rule->capacity[i];
    return may;
}

static bool make_room(mgh_selector *self)
{
    if (may_drop(&self->rule, self->used))
        mgh_selector_finish(self);
    bool done = self->used <= self->room / 2 || resize(self, 2 * self->room);
    fill_slots(self);
    return done;
}

/* The caller leaves room for n more entries. `marks` is NULL if the selector has none. */
static inline void count(mgh_selector *self, const uint64_t *hashes, const uint64_t *marks, size_t n)
{
    mgh_entry *entries = self->entries;
    uint32_t *slots = self->slots;
    size_t mask = self->room * SLOTS_PER_ENTRY - 1, used = self->used;
    for (size_t i = 0; self->room > FIRST_ROOM && i < n; i++)
        __builtin_prefetch(slots + (hashes[i] & mask));
    for (size_t i = 0; i < n; i++) {
        uint64_t hash = hashes[i];
        size_t slot = hash & mask;
        while (slots[slot] && entries[slots[slot] - 1].hash != hash)
            slot = (slot + 1) & mask;
        if (slots[slot] && marks) {
            mgh_tally *tally = self->tallies + entries[slots[slot] - 1].count;
            tally->count++;
            tally->marks |= marks[i];
        } else if (slots[slot]) {
            entries[slots[slot] - 1].count++;
        } else {
            if (marks)
                self->tallies[used] = (mgh_tally){1, marks[i]};
            entries[used] = (mgh_entry){hash, marks ? used : 1};
            slots[slot] = (uint32_t)++used;
        }
    }
    self->used = used;
}

static size_t drop_outside(const mgh_window *window, uint64_t *hashes, size_t n)
{
    size_t inside = 0;
    for (size_t i = 0; i < n; i++) {
        uint64_t hash = hashes[inside] = hashes[i];
        inside += mgh_window_holds(window, hash);
    }
    return inside;
}

static inline bool add(mgh_selector *self, const uint64_t *hashes, const uint64_t *marks, size_t n)
{
    for (size_t at = 0, batch; at < n; at += batch) {
        if (self->room - self->used < FIRST_ROOM / 8 && !make_room(self))
            return false;
        batch = n - at < self->room - self->used ? n - at : self->room - self->used;
        count(self, hashes + at, marks ? marks + at : NULL, batch);
    }
    return true;
}

bool mgh_selector_add(mgh_selector *self, uint64_t *hashes, size_t n)
{
    /* Short records and long repeats never narrow the window. A hash that slips by does no harm. */
    size_t inside = self->reach >= INT64_MAX && self->window.ceiling == UINT64_MAX
                        ? n
                        : drop_outside(&self->window, hashes, n);
    return add(self, hashes, NULL, inside);
}

bool mgh_selector_add_marked(mgh_selector *self, const uint64_t *hashes, const uint64_t *marks,
                             size_t n)
{
    return add(self, hashes, marks, n);
}

void mgh_selector_clear(mgh_selector *self)
{
    for (int i = 0; i < MGH_BUCKETS; i++)
        self->window.low[i] = mgh_bucket_bottom(i);
    self->window.ceiling = self->rule.ceiling;
    self->reach = reach_of(&self->window);
    self->used = self->guessed = 0;
    self->room = FIRST_ROOM; /* one large record must not slow down the small ones after it */
    fill_slots(self);
}

void mgh_selector_expect(mgh_selector *self, size_t n)
{
    for (int i = 0; i < MGH_BUCKETS; i++) {
        double capacity = (double)self->rule.capacity[i];
        double share = (capacity + SPARE * sqrt(capacity) + SPARE) / (double)n;
        if (!(ldexp(share, i + 1) < 1))
            break;
        self->window.low[i] = mgh_bucket_top(i) - (uint64_t)ldexp(share, 64);
        self->guessed |= 1ULL << i;
    }
    self->reach = reach_of(&self->window);
}

void mgh_selector_write(const mgh_selector *self, uint64_t *hashes, uint64_t *counts,
                        uint64_t *marks)
{
    for (size_t i = 0; i < self->used; i++) {
        hashes[i] = self->entries[i].hash;
        counts[i] = self->tallies ? self->tallies[i].count : self->entries[i].count;
        if (self->tallies)
            marks[i] = self->tallies[i].marks;
    }
}

bool mgh_selector_init(mgh_selector *self, const mgh_rule *rule, bool marked)
{
    *self = (mgh_selector){.rule = *rule};
    if (marked && !(self->tallies = malloc(sizeof *self->tallies)))
        return false;
    if (!resize(self, FIRST_ROOM))
        return false;
    mgh_selector_clear(self);
    return true;
}

void mgh_selector_free(mgh_selector *self)
{
    free(self->entries);
    free(self->slots);
    free(self->tallies);
}
