#include "overlap.h"

#include <math.h>

#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define MAX(x, y) ((x) > (y) ? (x) : (y))
#define GIVEN_ERROR 0.005 /* these two are explained in analysis/depth.py */
#define ALL_SEEN 0.01
#define SCANNED 24 /* hashes that are quicker to compare all at once than to search */

static int64_t end_below(const mgh_sketch *s, uint64_t ceiling)
{
    if (ceiling >= s->window->ceiling)
        return s->edges[0];
    return mgh_rank(s->hashes, s->edges[MGH_BUCKETS], s->edges[0], ceiling + 1);
}

double mgh_fraction(const mgh_window *window, int depth)
{
    /* Widths less one, so that the whole of hash space fits in 64 bits. */
    uint64_t width = 0, parts = 0;
    if (depth < MGH_BUCKETS) {
        width = MIN(window->ceiling, mgh_bucket_top(depth));
        parts = 1;
    }
    for (int i = 0; i < depth; i++) {
        uint64_t high = MIN(window->ceiling, mgh_bucket_top(i));
        if (window->low[i] <= high) {
            width += high - window->low[i];
            parts++;
        }
    }
    return parts ? ((double)(width + (parts - 1)) + 1) * 0x1p-64 : 0;
}

/* How many of these n hashes are below `low`, which is in their bucket. Between relatives those are
 * few, and a look at the lowest leaves the others out of the cache. */
static inline int64_t count_below(const uint64_t *hashes, int64_t n, uint64_t low)
{
    if (n <= SCANNED || hashes[SCANNED] < low)
        return mgh_rank(hashes, 0, n, low);
    uint64_t below = 0;
    for (int i = 0; i < SCANNED; i++)
        below += (hashes[i] - low) >> 63;
    return (int64_t)below;
}

void mgh_overlap_sizes(const mgh_sketch *a, const mgh_sketch *b, mgh_overlap *out)
{
    mgh_window common;
    common.ceiling = MIN(a->window->ceiling, b->window->ceiling);
    const mgh_sketch *both[2] = {a, b};
    int64_t ends[2] = {end_below(a, common.ceiling), end_below(b, common.ceiling)};
    int depth = MAX(a->depth, b->depth);
    /* In each bucket, only the sketch with the wider window has hashes outside the common one. */
    int64_t dropped = 0, dropped_from_b = 0;
    for (int i = 0; i < depth; i++) {
        int wider = b->window->low[i] < a->window->low[i];
        const mgh_sketch *s = both[wider];
        int64_t start = s->edges[i + 1], n = MIN(s->edges[i], ends[wider]) - start;
        common.low[i] = MAX(a->window->low[i], b->window->low[i]);
        int64_t below = count_below(s->hashes + start, n, common.low[i]);
        dropped += below;
        dropped_from_b += below & -(int64_t)wider;
    }
    out->a = (double)(ends[0] - a->edges[MGH_BUCKETS] - (dropped - dropped_from_b));
    out->b = (double)(ends[1] - b->edges[MGH_BUCKETS] - dropped_from_b);
    out->fraction = mgh_fraction(&common, depth);
}

static void narrow_buckets(const mgh_sketch *a, const mgh_sketch *b, const mgh_rule *rule,
                           mgh_window *window)
{
    for (int bucket = 0; bucket < MGH_BUCKETS; bucket++) {
        int64_t i = a->edges[bucket], i_least = a->edges[bucket + 1];
        int64_t j = b->edges[bucket], j_least = b->edges[bucket + 1];
        uint64_t left = rule->capacity[bucket], last = 0;
        if ((uint64_t)(i - i_least + j - j_least) < left)
            continue;
        for (; left && (i > i_least || j > j_least); left--) {
            uint64_t x = i > i_least ? a->hashes[i - 1] : 0, y = j > j_least ? b->hashes[j - 1] : 0;
            last = MAX(x, y);
            i -= i > i_least && x == last;
            j -= j > j_least && y == last;
        }
        if (!left)
            window->low[bucket] = MAX(window->low[bucket], last);
    }
}

static void narrow_ceiling(const mgh_sketch *a, const mgh_sketch *b, uint64_t left,
                           mgh_window *window)
{
    int64_t i = a->edges[MGH_BUCKETS], i_end = a->edges[0];
    int64_t j = b->edges[MGH_BUCKETS], j_end = b->edges[0];
    uint64_t last = 0;
    if ((uint64_t)(i_end - i + j_end - j) < left)
        return;
    for (; left && (i < i_end || j < j_end); left--) {
        uint64_t x = i < i_end ? a->hashes[i] : UINT64_MAX;
        uint64_t y = j < j_end ? b->hashes[j] : UINT64_MAX;
        last = MIN(x, y);
        i += i < i_end && x == last;
        j += j < j_end && y == last;
    }
    if (!left)
        window->ceiling = MIN(window->ceiling, last);
}

/* The part of a bucket that lies in `window`, and the sums over its counts. */
typedef struct {
    int64_t start, end;
} range;

static range inside(const mgh_sketch *s, const mgh_window *window, int bucket, double *sum,
                    double *squares)
{
    range r = {.end = s->edges[bucket]};
    r.start = mgh_rank(s->hashes, s->edges[bucket + 1], r.end, window->low[bucket]);
    if (window->ceiling < mgh_bucket_top(bucket))
        r.end = mgh_rank(s->hashes, r.start, r.end, window->ceiling + 1);
    for (int64_t i = r.start; s->counts && i < r.end; i++) {
        *sum += (double)s->counts[i];
        *squares += (double)s->counts[i] * (double)s->counts[i];
    }
    return r;
}

void mgh_overlap_walk(const mgh_sketch *a, const mgh_sketch *b, const mgh_rule *rule,
                      mgh_overlap *out)
{
    mgh_window common;
    common.ceiling = MIN(a->window->ceiling, b->window->ceiling);
    for (int i = 0; i < MGH_BUCKETS; i++)
        common.low[i] = MAX(a->window->low[i], b->window->low[i]);
    if (rule) {
        narrow_buckets(a, b, rule, &common);
        narrow_ceiling(a, b, rule->size, &common);
    }
    mgh_overlap sums = {.fraction = mgh_fraction(&common, MGH_BUCKETS)};
    int64_t shared = 0;
    for (int bucket = 0; bucket < MGH_BUCKETS; bucket++) {
        range p = inside(a, &common, bucket, &sums.x, &sums.xx);
        range q = inside(b, &common, bucket, &sums.y, &sums.yy);
        sums.a += (double)(p.end - p.start);
        sums.b += (double)(q.end - q.start);
        for (int64_t i = p.start, j = q.start; i < p.end && j < q.end;) {
            uint64_t x = a->hashes[i], y = b->hashes[j];
            if (a->counts && b->counts && x == y) {
                sums.least += (double)MIN(a->counts[i], b->counts[j]);
                sums.xy += (double)a->counts[i] * (double)b->counts[j];
            }
            shared += x == y;
            i += x <= y;
            j += y <= x;
        }
    }
    sums.shared = (double)shared;
    *out = sums;
}

/* The value at the middle of their sorted order, found a bit at a time. */
static uint64_t median_of(const uint64_t *values, size_t n)
{
    uint64_t any = 0, median = 0;
    for (size_t i = 0; i < n; i++)
        any |= values[i];
    for (uint64_t bit = mgh_bucket_bottom(mgh_bucket(any)); bit; bit >>= 1) {
        size_t below = 0;
        for (size_t i = 0; i < n; i++)
            below += values[i] < (median | bit);
        median |= below <= n / 2 ? bit : 0;
    }
    return median ? median : any;
}

void mgh_count_seen(const mgh_sketch *genome, const uint64_t copies[2], const mgh_sketch *reads,
                    uint64_t *scratch, mgh_seen *out)
{
    size_t found = 0;
    int64_t j = reads->edges[MGH_BUCKETS], end = reads->edges[0];
    *out = (mgh_seen){0};
    for (int64_t i = genome->edges[MGH_BUCKETS]; i < genome->edges[0]; i++) {
        uint64_t hash = genome->hashes[i];
        if (genome->counts[i] < copies[0] || genome->counts[i] > copies[1] ||
            !mgh_window_holds(reads->window, hash))
            continue;
        out->trials++;
        while (j < end && reads->hashes[j] < hash)
            j++;
        if (j < end && reads->hashes[j] == hash)
            scratch[found++] = reads->counts[j];
    }
    double median = (double)median_of(scratch, found), errors = median * GIVEN_ERROR, low = 0;
    for (size_t i = 0; i < found; i++) {
        double count = (double)scratch[i];
        bool typical = count > median / 10 && count <= 3 * median + 3;
        low += count <= MIN(median / 10, 2 * errors + 3);
        out->typical += typical;
        out->total += typical ? count : 0;
    }
    double unseen = out->trials - (double)found + ALL_SEEN;
    out->seen = (double)found - floor(MIN(low, unseen * expm1(MIN(errors, 50))));
}
