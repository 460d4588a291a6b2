/* Testing many hashes against a reach or a filter, written once. A back end includes this after
 * defining what kernel_loop.h lists, and `v_shift_by`. That shifts each lane right by the low six
 * bits of another's, and need only get the lowest bit right.
 *
 * Small references have a quarter of all k-mers tested, so no branch here depends on a hash. */

#define EACH_VECTOR _Pragma("GCC unroll 16") for (size_t i = 0; i < 64; i += LANES)

/* The test is that of kernel_loop.h. */
TARGET static void test_reach(uint64_t reach, const uint64_t *hashes, size_t words, uint64_t *bits)
{
    const vec step = v_set((reach >> 2) + 1);
    for (size_t word = 0; word < words; word++, hashes += 64) {
        uint64_t near = 0;
        EACH_VECTOR {
            const vec x = v_right(v_load(hashes + i), 2);
            near |= (uint64_t)v_bits(v_greater(step, v_and(v_add(x, step), x))) << i;
        }
        bits[word] = near;
    }
}

TARGET static void test_filter(mgh_filter filter, const uint64_t *hashes, size_t words, uint64_t *bits)
{
    /* A loop of loads alone has the most cache misses under way at once. */
    uint64_t found[MGH_WAITING];
    _Pragma("GCC unroll 8") for (size_t i = 0; i < 64 * words; i++)
        found[i] = *mgh_filter_word(filter, hashes[i]);
    for (size_t word = 0; word < words; word++) {
        uint64_t held = 0;
        EACH_VECTOR {
            const vec hash = v_load(hashes + 64 * word + i), theirs = v_load(found + 64 * word + i);
            vec all = v_set(1);
            _Pragma("GCC unroll 8") for (int bit = 0; bit < MGH_FILTER_BITS; bit++)
                all = v_and(all, v_shift_by(theirs, v_right(hash, 6 * bit)));
            held |= (uint64_t)v_bits(v_equal(all, v_set(1))) << i;
        }
        bits[word] = held;
    }
}
