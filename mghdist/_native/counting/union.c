#include "union.h"

#include <stdbool.h>
#include <string.h>

#define STEP 8 /* entries of `whole` that move at once. It is a few times as large as `part` */

static inline void copy(mgh_columns to, size_t place, mgh_columns from, size_t i)
{
    to.hashes[place] = from.hashes[i];
    to.counts[place] = from.counts[i];
    if (to.marks)
        to.marks[place] = from.marks[i];
}

/* One column's share of a step. What it writes in excess falls into the gap above `left`. */
static inline void move(uint64_t *column, size_t place, size_t left, size_t larger, uint64_t value)
{
    memcpy(column + place - STEP, column + left - STEP, STEP * sizeof *column);
    column[place - larger - 1] = value;
}

size_t mgh_absorb(mgh_columns whole, mgh_columns part)
{
    /* From the top down, so that nothing is overwritten before it has moved. */
    const size_t end = whole.size + part.size;
    size_t left = whole.size, place = end, i = part.size;
    /* A step moves the entries that are larger than the part's next. If that is not all STEP of
     * them, it also takes that one. It has no branch to mispredict. */
    while (left > STEP && i > STEP) {
        const uint64_t hash = part.hashes[i - 1];
        size_t larger = 0;
        for (size_t back = 1; back <= STEP; back++)
            larger += whole.hashes[left - back] > hash;
        const size_t next = left - larger - 1;
        const bool taken = larger < STEP, same = taken & (whole.hashes[next] == hash);
        const uint64_t if_same = -(uint64_t)same;
        move(whole.hashes, place, left, larger, hash);
        move(whole.counts, place, left, larger, part.counts[i - 1] + (whole.counts[next] & if_same));
        if (whole.marks)
            move(whole.marks, place, left, larger, part.marks[i - 1] | (whole.marks[next] & if_same));
        place -= larger + taken, left -= larger + same, i -= taken;
    }
    while (i--) {
        const uint64_t hash = part.hashes[i];
        while (left && whole.hashes[left - 1] > hash)
            copy(whole, --place, whole, --left);
        copy(whole, --place, part, i);
        if (left && whole.hashes[left - 1] == hash) {
            whole.counts[place] += whole.counts[--left];
            if (whole.marks)
                whole.marks[place] |= whole.marks[left];
        }
    }
    /* Each hash that both had has left a gap. */
    uint64_t *const columns[] = {whole.hashes, whole.counts, whole.marks, NULL};
    for (uint64_t *const *column = columns; *column && left < place; column++)
        memmove(*column + left, *column + place, (end - place) * sizeof(uint64_t));
    return left + end - place;
}
