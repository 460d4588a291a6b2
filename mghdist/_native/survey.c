#include "survey.h"

mgh_verdict mgh_survey(const uint64_t *hashes, size_t n, const mgh_rule *rule, mgh_outline *out)
{
    for (size_t i = 1; i < n; i++)
        if (hashes[i] <= hashes[i - 1])
            return MGH_UNORDERED;
    if (n > rule->size || (n && hashes[n - 1] > rule->ceiling))
        return MGH_NOT_KEPT;
    out->window.ceiling = n && n == rule->size ? hashes[n - 1] : rule->ceiling;
    int64_t end = out->edges[0] = (int64_t)n;
    for (int i = 0; i < MGH_BUCKETS; i++) {
        int64_t start = out->edges[i + 1] = mgh_rank(hashes, 0, end, mgh_bucket_bottom(i));
        uint64_t held = (uint64_t)(end - start);
        if (held > rule->capacity[i])
            return MGH_NOT_KEPT;
        out->window.low[i] =
            held && held == rule->capacity[i] ? hashes[start] : mgh_bucket_bottom(i);
        end = start;
    }
    return MGH_SOUND;
}
