/* The record scanner: checks FASTA or FASTQ text, fed in pieces of any size, and strips it down
 * to its sequence. Each record comes out as a zero byte and then its letters. */
#ifndef MGH_SCANNER_H
#define MGH_SCANNER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "qualities.h"

#define MGH_MAX_HEADER (16 << 20)
#define MGH_MAX_READ (1 << 30)

typedef enum {
    MGH_LINE_START, /* in FASTQ: between records */
    MGH_SEQUENCE,
    MGH_HEADER,
    MGH_COMMENT,
    MGH_SEQUENCE_START, /* this one and the rest are FASTQ only */
    MGH_PLUS,
    MGH_QUALITY_START,
    MGH_QUALITY,
} mgh_state;

typedef struct {
    bool fastq;
    bool headers; /* also write each header and a newline, between the zero and the letters */
    mgh_state state;
    bool after_cr;
    uint64_t lines, records, bases;
    uint64_t header_length, read_length, read_lines, quality_length, quality_width;
    uint64_t guess_line, guess_length; /* where an '@' was taken for more quality, if anywhere */
    uint8_t read_start[MGH_TELLING];
    uint64_t qualities[MGH_QUALITIES]; /* of the values that are picked */
    char fault[160]; /* empty, or what is wrong in the line that follows `lines` whole ones */
} mgh_scanner;

/* Writes at most n bytes, and returns how many. Stops for good at a fault. */
size_t mgh_scan(mgh_scanner *self, const uint8_t *text, size_t n, uint8_t *out);
/* Sets the fault if the input cannot end here. */
void mgh_scan_end(mgh_scanner *self);

#endif
