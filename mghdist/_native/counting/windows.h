/* A sketch's buckets and window, and whether its sampler can have made it. */
#ifndef MGH_WINDOWS_H
#define MGH_WINDOWS_H

#include <stdbool.h>
#include <stddef.h>

#include "buckets.h"

typedef enum { MGH_SOUND, MGH_UNORDERED, MGH_NOT_KEPT } mgh_verdict;

mgh_verdict mgh_check(const uint64_t *hashes, size_t n, const mgh_rule *rule);
/* Bucket i of the ascending hashes is edges[i + 1] up to edges[i]. */
void mgh_find_edges(const uint64_t *hashes, size_t n, int64_t edges[MGH_BUCKETS + 1]);
/* The window of what `rule` keeps of the ascending hashes. */
void mgh_find_window(const uint64_t *hashes, size_t n, const mgh_rule *rule, mgh_window *window);
/* Where the `size` ascending values have each of the hashes, and `size` for those they lack. */
void mgh_find_places(const uint64_t *ascending, size_t size, const uint64_t *hashes, size_t n,
                     uint32_t *places);

#endif
