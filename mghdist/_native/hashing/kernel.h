/* The hashing kernel: MurmurHash3 of every k-mer in a run of letters, per instruction set. */
#ifndef MGH_KERNEL_H
#define MGH_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "mghdist needs a little-endian processor"
#endif

#define MGH_MAX_K 255
/* Vector loads and stores overshoot: buffers need this many spare elements on both sides. */
#define MGH_PAD 128

typedef struct {
    size_t k;
    uint32_t seed;
    bool canonical;
    bool protein;
} mgh_kmers;

typedef struct {
    const char *name;
    bool (*supported)(void);
    /* Copies the leading bases of `text` as ACGT, and as their complement. Returns how many. */
    size_t (*take_bases)(const uint8_t *text, size_t n, uint8_t *bases, uint8_t *complement);
    /* Hashes the k-mers at the first n positions. Writes out, in no set order, every hash that
     * is at most `reach` or at most `reach` below the top of its bucket, and returns how many.
     * Each sampler's windows pass this one test, so the loop needs no table of them. A few other
     * hashes get through too. */
    size_t (*hash)(const mgh_kmers *kmers, const uint8_t *letters, const uint8_t *complement,
                   size_t n, uint64_t reach, uint64_t *out);
} mgh_backend;

extern const mgh_backend mgh_scalar, mgh_avx2, mgh_avx512;

/* By letter: its upper case, with T for U, or 0 if it is not a base. */
extern const uint8_t mgh_base[256];

/* ACGTU differ in their low four bits, which a byte shuffle can use as an index. */
#define MGH_NIBBLE_TABLE(a, c, g, t, u) -1, a, -1, c, t, u, -1, g, -1, -1, -1, -1, -1, -1, -1, -1

#endif
