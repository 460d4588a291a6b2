#include "windows.h"

#include <string.h>

#define TOGETHER 64 /* searches that take each step in turn, so that their loads overlap */

void mgh_find_edges(const uint64_t *hashes, size_t n, int64_t edges[MGH_BUCKETS + 1])
{
    memset(edges, 0, (MGH_BUCKETS + 1) * sizeof *edges);
    edges[0] = (int64_t)n;
    /* A search for each bucket above the lowest hash's, in turn, so that their loads overlap. */
    int searches = n ? mgh_bucket(hashes[0]) : 0;
    for (int64_t left = (int64_t)n, half; (half = left / 2); left -= half)
        for (int i = 0; i < searches; i++)
            edges[i + 1] += half & -(int64_t)(hashes[edges[i + 1] + half] < mgh_bucket_bottom(i));
    for (int i = 0; i < searches; i++)
        edges[i + 1]++; /* from the last hash below the bucket */
}

mgh_verdict mgh_check(const uint64_t *hashes, size_t n, const mgh_rule *rule)
{
    for (size_t i = 1; i < n; i++)
        if (hashes[i] <= hashes[i - 1])
            return MGH_UNORDERED;
    if (n > rule->size || (n && hashes[n - 1] > rule->ceiling))
        return MGH_NOT_KEPT;
    int64_t edges[MGH_BUCKETS + 1];
    mgh_find_edges(hashes, n, edges);
    for (int i = 0; i < MGH_BUCKETS; i++)
        if ((uint64_t)(edges[i] - edges[i + 1]) > rule->capacity[i])
            return MGH_NOT_KEPT;
    return MGH_SOUND;
}

void mgh_find_window(const uint64_t *hashes, size_t n, const mgh_rule *rule, mgh_window *window)
{
    int64_t edges[MGH_BUCKETS + 1];
    mgh_find_edges(hashes, n, edges);
    window->ceiling = n && n >= rule->size ? hashes[rule->size - 1] : rule->ceiling;
    for (int i = 0; i < MGH_BUCKETS; i++) {
        uint64_t held = (uint64_t)(edges[i] - edges[i + 1]), capacity = rule->capacity[i];
        window->low[i] = capacity && held >= capacity ? hashes[(uint64_t)edges[i] - capacity]
                                                      : mgh_bucket_bottom(i);
    }
}

void mgh_find_places(const uint64_t *ascending, size_t size, const uint64_t *hashes, size_t n,
                     uint32_t *places)
{
    memset(places, 0, n * sizeof *places);
    for (size_t first = 0; size && first < n; first += TOGETHER) {
        size_t end = n - first < TOGETHER ? n : first + TOGETHER;
        for (uint32_t left = (uint32_t)size, half; (half = left / 2); left -= half)
            for (size_t i = first; i < end; i++) {
                places[i] += half & -(uint32_t)(ascending[places[i] + half] <= hashes[i]);
                __builtin_prefetch(ascending + places[i] + (left - half) / 2);
            }
        for (size_t i = first; i < end; i++)
            places[i] = ascending[places[i]] == hashes[i] ? places[i] : (uint32_t)size;
    }
}
