/* Letters in, counted hashes out: finds the runs of valid letters and feeds the kernel.
 *
 * MurmurHash3 does not roll, but it vectorises across k-mers. kernel_loop.h has that loop once, and
 * each kernel_*.c supplies its vector operations. The build uses no -march=native.
 *
 * 1. Runs of valid letters are upper-cased and complemented, up to MGH_BLOCK k-mers at a time. K-mers
 *    that span a read's end or an N are never hashed.
 * 2. A byte swap of the complement gives the reverse strand. A compare and a blend pick the
 *    canonical one, which is hashed.
 * 3. One test drops nearly every hash: whether it lies within a distance, the *reach*, of a power
 *    of two above it. The reach is the width of the sampler's widest window, so no table is needed.
 *    A sampler with a ceiling is tested against that instead.
 * 4. The selector tests the survivors exactly, and counts them in a hash table. When that fills,
 *    the sampler is applied and the windows narrow.
 *
 * The fast hash replaces steps 1 to 3 with fast_loop.h. A block is packed once, and each position's
 * ends are scrambled once, for every k. Each k then tests the top 16 bits of its high halves
 * against the reach, and finishes the survivors one by one. */
#ifndef MGH_SKETCHER_H
#define MGH_SKETCHER_H

#include "selector.h"
#include "kernel.h"
#include "marks.h"
#include "watch.h"

#define MGH_BASE_CODES 6 /* A, C, G, T, N, and any other letter */
#define MGH_CODONS (MGH_BASE_CODES * MGH_BASE_CODES * MGH_BASE_CODES)

typedef struct {
    const mgh_backend *backend;
    mgh_kmers kmers;
    uint8_t residues[256];      /* in protein, what is hashed for each byte */
    bool translate;             /* whether that protein is the six frames of DNA */
    uint8_t codons[MGH_CODONS]; /* then, what is hashed for each three base codes */
    mgh_selector kept;
    mgh_watched *watch; /* if not NULL, hashes that any of these hold are also counted, in `seen` */
    size_t filters;
    uint64_t watch_reach; /* the widest of theirs */
    mgh_selector seen;
    uint64_t valid_kmers;
    bool marked;        /* whether its selectors keep marks, which are for canonical DNA */
    mgh_reads reads[2]; /* then, how far `kept` and `seen` have come in the text */
    uint8_t letters[MGH_PAD + MGH_BLOCK + MGH_MAX_K + MGH_PAD];
    uint8_t complement[MGH_PAD + MGH_BLOCK + MGH_MAX_K + MGH_PAD];
    size_t waiting; /* hashes from the kernel that no selector has had yet */
    uint64_t hashes[MGH_WAITING + MGH_PAD];
    uint64_t starts[MGH_WAITING + MGH_PAD]; /* for marks, where their k-mers are in the text */
} mgh_sketcher;

/* How many k-mers n valid letters have. */
size_t mgh_sketcher_expects(const mgh_sketcher *self, size_t n);

/* Adds every k-mer of `text`. A zero byte breaks k-mers, and so in DNA does any other non-base.
 * For marks, `offset` is that of the first letter in its read. False when memory runs out. */
bool mgh_sketcher_add(mgh_sketcher *self, const uint8_t *text, size_t n, size_t offset);
/* The same for sketchers that differ only in k, which must ascend. The fast hash shares its work. */
bool mgh_sketchers_add(mgh_sketcher *const *all, size_t count, const uint8_t *text, size_t n,
                       size_t offset);

#endif
