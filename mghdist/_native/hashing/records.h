/* A sketch of each record in a block of the scanner's output, as columns. */
#ifndef MGH_RECORDS_H
#define MGH_RECORDS_H

#include "sketcher.h"

typedef struct {
    uint8_t *bytes;
    size_t used, room;
} mgh_column;

/* Row 0 is whatever precedes the first header. */
typedef struct {
    mgh_column names;  /* each header's first word, and a newline */
    mgh_column totals; /* three words a row: bases, k-mers, hashes */
    mgh_column hashes, counts;
} mgh_records;

/* It reuses the memory of `out`. With a watchlist, the hashes are those seen of that.
 * False when memory runs out. */
bool mgh_sketch_records(mgh_sketcher *sketcher, const uint8_t *text, size_t n, mgh_records *out);
void mgh_records_free(mgh_records *self);

#endif
