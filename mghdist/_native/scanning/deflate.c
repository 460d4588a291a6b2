#include "deflate.h"

#include <string.h>

#define FIELDS 17 /* bits before the lengths of the code-length code */

/* At least 57 bits. */
static uint64_t bits_at(const uint8_t *data, size_t bit)
{
    uint64_t word;
    memcpy(&word, data + bit / 8, sizeof word);
    return word >> bit % 8;
}

size_t mgh_next_block(const uint8_t *data, size_t n, size_t bit)
{
    for (; bit / 8 + 10 < n; bit++) {
        uint64_t fields = bits_at(data, bit);
        /* Not final, and of type 2; at most 286 literal and 30 distance codes. */
        if (((fields & 7) != 4) | ((fields >> 3 & 31) > 29) | ((fields >> 8 & 31) > 29))
            continue;
        uint64_t lengths = bits_at(data, bit + FIELDS);
        unsigned kraft = 0; /* in 128ths */
        for (uint64_t left = (fields >> 13 & 15) + 4; left; left--, lengths >>= 3)
            kraft += 128 >> (lengths & 7) & 127;
        if (kraft == 128)
            return bit;
    }
    return SIZE_MAX;
}
