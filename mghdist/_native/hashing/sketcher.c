#include "sketcher.h"

#include <string.h>

static size_t record_length(const uint8_t *text, size_t n)
{
    const uint8_t *end = memchr(text, 0, n);
    return end ? (size_t)(end - text) : n;
}

/* As a back end's `take_bases`, for either molecule, to `at` in the block. */
static void take_words(mgh_sketcher *self, const uint8_t *text, size_t words, size_t at,
                       uint64_t *breaks)
{
    uint8_t *restrict letters = self->letters + MGH_PAD + at;
    if (!self->kmers.protein) {
        self->backend->take_bases(text, words, letters, self->complement + MGH_PAD + at, breaks);
        return;
    }
    memset(breaks, 0, words * sizeof *breaks);
    const size_t n = 64 * words;
    for (size_t i = 0; i < n; i++)
        letters[i] = self->residues[text[i]];
    for (size_t i = 0; (i += record_length(text + i, n - i)) < n; i++)
        breaks[i / 64] |= 1ULL << i % 64;
}

/* Sets a bit for each of n letters that breaks k-mers. */
static void take_block(mgh_sketcher *self, const uint8_t *text, size_t n, uint64_t *breaks)
{
    const size_t whole = n / 64;
    uint8_t last[64];
    memset(last, 'A', sizeof last);
    memcpy(last, text + 64 * whole, n % 64);
    take_words(self, text, whole, 0, breaks);
    take_words(self, last, 1, 64 * whole, breaks + whole);
}

/* The first place from `at` on whose bit is `value`, or else `end`. */
static inline size_t next_bit(const uint64_t *bits, bool value, size_t at, size_t end)
{
    for (; at < end; at += 64 - at % 64) {
        const uint64_t rest = (value ? bits[at / 64] : ~bits[at / 64]) >> at % 64;
        if (rest) {
            at += (size_t)__builtin_ctzll(rest);
            break;
        }
    }
    return at < end ? at : end;
}

static mgh_wanted wanted_by(const mgh_sketcher *self)
{
    uint64_t reach = self->kept.reach;
    return (mgh_wanted){self->watch_reach > reach ? self->watch_reach : reach,
                        self->watch ? UINT64_MAX : self->kept.window.ceiling};
}

/* Adds some of the hashes that wait. */
static bool add_picked(mgh_sketcher *self, mgh_selector *selector, mgh_reads *reads,
                       const uint16_t *picks, size_t n)
{
    uint64_t hashes[MGH_WAITING], marks[MGH_WAITING];
    uint16_t inside[MGH_WAITING];
    size_t count = 0;
    for (size_t i = 0; i < n; i++) {
        hashes[count] = self->hashes[picks[i]];
        inside[count] = picks[i];
        count += mgh_window_holds(&selector->window, hashes[count]);
    }
    if (!self->marked)
        return mgh_selector_add(selector, hashes, count);
    for (size_t i = 0; i < count; i++)
        marks[i] = mgh_mark(reads, self->starts[inside[i]], self->kmers.k);
    return mgh_selector_add_marked(selector, hashes, marks, count);
}

static bool add_waiting(mgh_sketcher *self)
{
    const size_t n = self->waiting;
    self->waiting = 0;
    if (!self->watch && !self->marked)
        return mgh_selector_add(&self->kept, self->hashes, n);
    uint16_t picks[MGH_WAITING];
    if (self->watch) {
        const size_t watched = mgh_pick_watched(self->backend, self->watch, self->filters,
                                                wanted_by(self).reach, self->hashes, n, picks);
        if (!add_picked(self, &self->seen, &self->reads[1], picks, watched))
            return false;
    }
    const size_t near = mgh_pick_near(self->backend, self->kept.reach, self->hashes, n, picks);
    return add_picked(self, &self->kept, &self->reads[0], picks, near);
}

/* Takes the n hashes that the kernel wrote. */
static bool keep(mgh_sketcher *self, size_t n)
{
    if (!n)
        return true;
    mgh_prefetch_watched(self->watch, self->filters, wanted_by(self).reach,
                         self->hashes + self->waiting, n);
    self->waiting += n;
    return self->waiting < MGH_BATCH || add_waiting(self);
}

/* For the block that starts at `first` in the text. */
static mgh_output output_of(mgh_sketcher *self, size_t first)
{
    uint64_t *starts = self->marked ? self->starts + self->waiting : NULL;
    return (mgh_output){self->hashes + self->waiting, starts, first};
}

/* Hashes runs of the block in `letters`, which starts at `first` in the text. */
static bool add_runs(mgh_sketcher *self, size_t first, const mgh_run *each, size_t count)
{
    const mgh_runs runs = {self->letters + MGH_PAD, self->complement + MGH_PAD, each, count};
    for (size_t i = 0; i < count; i++)
        self->valid_kmers += each[i].kmers;
    return keep(self, self->backend->hash(&self->kmers, runs, wanted_by(self), output_of(self, first)));
}

static bool add_fast(mgh_sketcher *const *all, size_t count, const uint8_t *text, size_t n)
{
    const mgh_backend *backend = all[0]->backend;
    const size_t stride = MGH_BLOCK - (all[count - 1]->kmers.k - 1);
    mgh_packed packed;
    for (size_t at = 0; at + all[0]->kmers.k <= n; at += stride) {
        const size_t left = n - at;
        backend->pack_fast(&packed, &all[0]->kmers, text + at, left < MGH_BLOCK ? left : MGH_BLOCK);
        for (size_t i = 0; i < count && all[i]->kmers.k <= left; i++) {
            mgh_sketcher *self = all[i];
            const size_t k = self->kmers.k, starts = left - k + 1;
            size_t found = backend->hash_fast(&packed, k, starts < stride ? starts : stride,
                                              wanted_by(self), output_of(self, at), &self->valid_kmers);
            if (!keep(self, found))
                return false;
        }
    }
    return true;
}

/* Hashes the three frames of n base codes, which hold at least one k-mer. */
static bool add_frames(mgh_sketcher *self, const uint8_t *codes, size_t n)
{
    const size_t k = self->kmers.k;
    for (size_t frame = 0; frame < 3 && frame + 3 * k <= n; frame++) {
        const size_t count = (n - frame) / 3;
        const uint8_t *c = codes + frame;
        for (size_t i = 0; i < count; i++, c += 3)
            self->letters[MGH_PAD + i] =
                self->codons[(c[0] * MGH_BASE_CODES + c[1]) * MGH_BASE_CODES + c[2]];
        if (!add_runs(self, 0, &(mgh_run){0, count - k + 1}, 1))
            return false;
    }
    return true;
}

static bool add_translated(mgh_sketcher *self, const uint8_t *text, size_t n)
{
    enum { A, C, G, T, N, OTHER };
#define CODE(letter, code) [letter] = OTHER - (code), [(letter) | 0x20] = OTHER - (code)
    /* Counted down from OTHER, so that the letters left out have that code. */
    static const uint8_t below_other[256] = {CODE('A', A), CODE('C', C), CODE('G', G),
                                             CODE('T', T), CODE('U', T), CODE('N', N)};
    uint8_t forward[3 * (MGH_BLOCK + MGH_MAX_K)], reverse[sizeof forward];
    const size_t span = 3 * self->kmers.k, block = 3 * MGH_BLOCK + span - 1;
    for (size_t at = 0; at + span <= n;) {
        const size_t run = record_length(text + at, n - at < block ? n - at : block);
        for (size_t i = 0; i < run; i++) {
            const uint8_t code = forward[i] = OTHER - below_other[text[at + i]];
            reverse[run - 1 - i] = code <= T ? T - code : code;
        }
        if (!add_frames(self, forward, run) || !add_frames(self, reverse, run))
            return false;
        at += run == block ? 3 * MGH_BLOCK : run + 1;
    }
    return true;
}

size_t mgh_sketcher_expects(const mgh_sketcher *self, size_t n)
{
    const size_t span = (self->translate ? 3 : 1) * self->kmers.k;
    return n < span ? 0 : (self->translate ? 2 : 1) * (n - span + 1);
}

/* A block is as many whole runs as fit, or else a part of one. */
static bool add_blocks(mgh_sketcher *self, const uint8_t *text, size_t n)
{
    const size_t k = self->kmers.k;
    uint64_t breaks[(MGH_BLOCK + MGH_MAX_K) / 64 + 1];
    mgh_run runs[MGH_BLOCK / 2 + 1]; /* each takes a letter and a break */
    for (size_t first = 0, at; first + k <= n; first += at) {
        const size_t size = n - first < MGH_BLOCK + k - 1 ? n - first : MGH_BLOCK + k - 1;
        size_t count = 0;
        take_block(self, text + first, size, breaks);
        for (at = 0; (at = next_bit(breaks, false, at, size)) + k <= size;) {
            const size_t end = next_bit(breaks, true, at, size);
            const bool is_cut = end == size && first + size < n;
            if (is_cut && at)
                break;
            if (end - at >= k)
                runs[count++] = (mgh_run){at, end - at - k + 1};
            at = is_cut ? end - k + 1 : end;
        }
        if (count && !add_runs(self, first, runs, count))
            return false;
    }
    return true;
}

bool mgh_sketchers_add(mgh_sketcher *const *all, size_t count, const uint8_t *text, size_t n,
                       size_t offset)
{
    for (size_t i = 0; i < count; i++)
        all[i]->reads[0] = all[i]->reads[1] = (mgh_reads){text, 0, -offset};
    const bool fast = all[0]->kmers.fast;
    bool done = !fast || add_fast(all, count, text, n);
    for (size_t i = 0; done && i < count; i++) {
        if (!fast)
            done = (all[i]->translate ? add_translated : add_blocks)(all[i], text, n);
        done = done && add_waiting(all[i]);
    }
    return done;
}

bool mgh_sketcher_add(mgh_sketcher *self, const uint8_t *text, size_t n, size_t offset)
{
    return mgh_sketchers_add(&self, 1, text, n, offset);
}
