/* A stored sketch's buckets and window, and whether its sampler can have made it. */
#ifndef MGH_SURVEY_H
#define MGH_SURVEY_H

#include <stddef.h>

#include "buckets.h"

typedef enum { MGH_SOUND, MGH_UNORDERED, MGH_NOT_KEPT } mgh_verdict;

typedef struct {
    int64_t edges[MGH_BUCKETS + 1]; /* bucket i is edges[i + 1] up to edges[i] */
    mgh_window window;
} mgh_outline;

/* `out` is filled in only for a sound sketch. */
mgh_verdict mgh_survey(const uint64_t *hashes, size_t n, const mgh_rule *rule, mgh_outline *out);

#endif
