/* The hashing kernel: the hash of every k-mer in a run of letters, per instruction set. */
#ifndef MGH_KERNEL_H
#define MGH_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "counting/filter.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "mghdist needs a little-endian processor"
#endif

#define MGH_MAX_K 255
#define MGH_BLOCK 2048 /* k-mers at a time: letters and hashes stay in the first-level cache */
#define MGH_BATCH 1024                      /* hashes that wait, so that their cache misses overlap */
#define MGH_WAITING (MGH_BATCH + MGH_BLOCK) /* the most that can: a block may follow a near batch */
/* Vector loads and stores overshoot: buffers need this many spare elements on both sides. */
#define MGH_PAD 128

typedef struct {
    size_t k;
    uint32_t seed;
    bool canonical;
    bool protein;
    bool fast; /* the hash, which is otherwise MurmurHash3 */
} mgh_kmers;

/* With a `ceiling`, the hashes up to it. Otherwise those that are at most `reach`, or at most
 * `reach` below the top of their bucket. Each sampler's windows pass this one test, so the kernel
 * needs no table of them. */
typedef struct {
    uint64_t reach, ceiling;
} mgh_wanted;

/* So many k-mers in a row, from a position. */
typedef struct {
    size_t start, kmers;
} mgh_run;

/* At least one run, in order, within a block of letters. */
typedef struct {
    const uint8_t *letters, *complement;
    const mgh_run *each;
    size_t count;
} mgh_runs;

/* Where a kernel writes. `starts` may be NULL; else it gets the position of each hash's k-mer,
 * counted so that the block starts at `first`. */
typedef struct {
    uint64_t *hashes, *starts;
    size_t first;
} mgh_output;

#define MGH_ROW (MGH_BLOCK / 16 + 16) /* words: a block's, and the widest vector's */
#define MGH_MARGIN 24                 /* that vector's, and half the longest k-mer's */

/* What the fast hash makes of a block, and every k shares. A pair is for the two strands. */
typedef struct {
    /* The scrambled end of the k-mer at each position: by its shift in a word, and that word. */
    _Alignas(64) uint32_t ends[2][16][MGH_ROW];
    /* 16 to a word. Each word of the reverse strand is in the place of its complement. */
    uint32_t letters[2][MGH_MARGIN + MGH_BLOCK / 16 + MGH_MARGIN];
    uint64_t broken[MGH_BLOCK / 64 + 2]; /* a bit for each position with a non-base in its span */
    uint64_t keys[3];                    /* of the strands, and of their sum */
    size_t n, span;                      /* in letters */
    size_t depth;                        /* the whole words that each of `ends` has taken in */
    bool has_breaks;
} mgh_packed;

typedef struct {
    const char *name;
    bool (*supported)(void);
    /* Copies letters as ACGT, and as their complement, and sets a bit for each that is no base.
     * There are 64 for each of the `words`. */
    void (*take_bases)(const uint8_t *text, size_t words, uint8_t *bases, uint8_t *complement,
                       uint64_t *others);
    /* Writes out every wanted hash and a few others, run by run, and returns how many. Within a
     * run they are in no set order. */
    size_t (*hash)(const mgh_kmers *kmers, mgh_runs runs, mgh_wanted wanted, mgh_output out);
    /* Starts the fast hash on any text of up to MGH_BLOCK letters. */
    void (*pack_fast)(mgh_packed *packed, const mgh_kmers *kmers, const uint8_t *text, size_t n);
    /* As `hash`, for the first n positions in order, and adds the number of k-mers to `valid`. It
     * may be called again for a larger k. */
    size_t (*hash_fast)(mgh_packed *packed, size_t k, size_t n, mgh_wanted wanted, mgh_output out,
                        uint64_t *valid);
    /* Both set a bit for each hash that passes, of 64 for each of the `words`: if it is within
     * `reach`, or just beyond, and if the filter holds it. */
    void (*test_reach)(uint64_t reach, const uint64_t *hashes, size_t words, uint64_t *bits);
    void (*test_filter)(mgh_filter filter, const uint64_t *hashes, size_t words, uint64_t *bits);
} mgh_backend;

extern const mgh_backend mgh_scalar, mgh_avx2, mgh_avx512, mgh_neon;

/* By letter: its upper case, with T for U, or 0 if it is not a base. */
extern const uint8_t mgh_base[256];

/* ACGTU differ in their low four bits, which a byte shuffle can use as an index. */
#define MGH_NIBBLE_TABLE(a, c, g, t, u) -1, a, -1, c, t, u, -1, g, -1, -1, -1, -1, -1, -1, -1, -1

#endif
