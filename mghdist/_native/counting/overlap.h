/* What two sketches hold inside their common window. */
#ifndef MGH_OVERLAP_H
#define MGH_OVERLAP_H

#include <stddef.h>

#include "buckets.h"

/* A sketch among others that share two arrays. Bucket i is edges[i + 1] up to edges[i]. */
typedef struct {
    const uint64_t *hashes, *counts; /* counts may be NULL */
    const int64_t *edges;
    const mgh_window *window;
    int depth; /* the window holds the whole of this bucket and deeper ones, up to its ceiling */
} mgh_sketch;

typedef struct {
    double a, b, fraction, shared;
    /* Over the counts x and y of the two sketches: the sums of x, y, min(x, y), xy, xx and yy. */
    double x, y, least, xy, xx, yy;
} mgh_overlap;

/* A window's share of hash space. `low` need only be set for the first `depth` buckets. */
double mgh_fraction(const mgh_window *window, int depth);
/* Finds a, b and fraction, with one search a bucket. */
void mgh_overlap_sizes(const mgh_sketch *a, const mgh_sketch *b, mgh_overlap *out);
/* Finds everything, by walking both sketches. With a rule, the window narrows first to what
 * that rule keeps of their union, which is the paper's estimator and Mash's. */
void mgh_overlap_walk(const mgh_sketch *a, const mgh_sketch *b, const mgh_rule *rule,
                      mgh_overlap *out);

/* How often some reads have a genome's hashes: the fields of Seen in analysis/depth.py. */
typedef struct {
    double trials, seen, typical, total;
} mgh_seen;

/* Over the hashes in the common window that the genome has from copies[0] to copies[1] times.
 * `scratch` needs room for all of the genome's. */
void mgh_count_seen(const mgh_sketch *genome, const uint64_t copies[2], const mgh_sketch *reads,
                    uint64_t *scratch, mgh_seen *out);

#endif
