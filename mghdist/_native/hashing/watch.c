#include "watch.h"

#define WORDS_FOR(n) (((n) + 63) / 64)

/* Writes the numbers of those of the first n bits that are set. */
static size_t listed(const uint64_t *bits, size_t n, uint16_t *picks)
{
    size_t count = 0;
    for (size_t at = 0; at < n; at += 64) {
        for (uint64_t left = bits[at / 64]; left; left &= left - 1)
            picks[count++] = (uint16_t)(at + (size_t)__builtin_ctzll(left));
    }
    while (count && picks[count - 1] >= n)
        count--;
    return count;
}

size_t mgh_pick_near(const mgh_backend *backend, uint64_t reach, const uint64_t *hashes, size_t n,
                     uint16_t *picks)
{
    uint64_t near[MGH_WAITING / 64];
    backend->test_reach(reach, hashes, WORDS_FOR(n), near);
    return listed(near, n, picks);
}

/* Plasmids widen the kernel's reach. A large filter of genomes need not pay for that. */
static void find_near(const mgh_backend *backend, const mgh_watched *each, const uint64_t *hashes,
                      size_t n, uint64_t *found)
{
    uint16_t near[MGH_WAITING];
    n = mgh_pick_near(backend, each->reach, hashes, n, near);
    for (size_t i = 0; i < n; i++) {
        const uint64_t hash = hashes[near[i]];
        const bool is_held = !(mgh_filter_bits(hash) & ~*mgh_filter_word(each->filter, hash));
        found[near[i] / 64] |= (uint64_t)is_held << near[i] % 64;
    }
}

void mgh_prefetch_watched(const mgh_watched *watch, size_t filters, uint64_t reach,
                          const uint64_t *hashes, size_t n)
{
    for (const mgh_watched *each = watch; each < watch + filters; each++) {
        for (size_t i = 0; each->reach >= reach && i < n; i++)
            __builtin_prefetch(mgh_filter_word(each->filter, hashes[i]));
    }
}

size_t mgh_pick_watched(const mgh_backend *backend, const mgh_watched *watch, size_t filters,
                        uint64_t reach, const uint64_t *hashes, size_t n, uint16_t *picks)
{
    uint64_t found[MGH_WAITING / 64] = {0}, held[MGH_WAITING / 64]; /* a bit for each hash */
    for (const mgh_watched *each = watch; each < watch + filters; each++) {
        if (each->reach < reach) {
            find_near(backend, each, hashes, n, found);
            continue;
        }
        backend->test_filter(each->filter, hashes, WORDS_FOR(n), held);
        for (size_t i = 0; i < WORDS_FOR(n); i++)
            found[i] |= held[i];
    }
    return listed(found, n, picks);
}
