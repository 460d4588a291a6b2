#include "decimal.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define ZEROS 0x3030303030303030ULL

/* The eight digits of x, a byte each, first digit lowest: all eight divisions run in one word. */
static uint64_t eight_digits(uint64_t x)
{
    uint64_t fours = x / 10000 | x % 10000 << 32;
    uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007f0000007fULL;
    uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000f000f000f000fULL;
    return tens | (twos - 10 * tens) << 8;
}

static char *put(char *out, uint64_t digits, int n)
{
    digits |= ZEROS;
    memcpy(out, &digits, sizeof digits);
    return out + n;
}

char *mgh_decimal(char *out, double x)
{
    if (x >= 0 && x < 1e8 && x == (double)(int64_t)x) {
        uint64_t digits = eight_digits((uint64_t)x);
        int leading = __builtin_ctzll(digits | 1ULL << 56) / 8;
        return put(out, digits >> 8 * leading, 8 - leading);
    }
    if (x >= 1e-4 && x < 0.99999995) {
        static const double scales[] = {1e7, 1e8, 1e9, 1e10};
        int zeros = (x < 0.099999995) + (x < 0.0099999995) + (x < 0.00099999995);
        uint64_t digits = eight_digits((uint64_t)(int64_t)(x * scales[zeros] + 0.5)) >> 8;
        memcpy(out, "0.000", 5);
        return put(out + 2 + zeros, digits, 8 - __builtin_clzll(digits | 1) / 8);
    }
    if (isnan(x))
        return (char *)memcpy(out, "nan", 3) + 3;
    return out + snprintf(out, MGH_DECIMAL_ROOM, x >= 1e6 && x < 1e18 ? "%.0f" : "%.7g", x);
}
