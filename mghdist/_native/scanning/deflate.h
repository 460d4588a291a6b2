/* Where a block may start in deflate data, judged by its first 74 bits (RFC 1951, 3.2.7). */
#ifndef MGH_DEFLATE_H
#define MGH_DEFLATE_H

#include <stddef.h>
#include <stdint.h>

/* The first bit from `bit` on that could start a dynamic block which is not the last, or
 * SIZE_MAX. About one place in 2,000 of random data passes. The last 10 bytes are not tried. */
size_t mgh_next_block(const uint8_t *data, size_t n, size_t bit);

#endif
