#include "bam.h"

#include <string.h>

#define MAX_RECORD (1u << 30)
#define NO_QUALITIES 0xff
#define CONVINCING (1u << 16) /* bytes of records */

enum { REVERSE = 0x10, FIRST = 0x40, LAST = 0x80, NOT_PRIMARY = 0x900 };

typedef struct {
    uint32_t size; /* of all that follows this field */
    int32_t reference, position;
    uint8_t name_size, quality;
    uint16_t bin, cigar_count, flag;
    uint32_t length;
    int32_t mate_reference, mate_position, template_length;
} fixed_fields;

static uint64_t size_of(const fixed_fields *fields)
{
    return sizeof fields->size + (uint64_t)fields->size;
}

static size_t bases_at(const fixed_fields *fields)
{
    return sizeof *fields + fields->name_size + 4u * fields->cigar_count;
}

static bool sizes_agree(const fixed_fields *fields)
{
    const uint64_t size = size_of(fields), length = fields->length;
    return size <= MAX_RECORD && fields->name_size &&
           bases_at(fields) + (length + 1) / 2 + length <= size;
}

/* By byte, its two bases. */
#define ROW(a)                                                                                \
    {a, '='}, {a, 'A'}, {a, 'C'}, {a, 'M'}, {a, 'G'}, {a, 'R'}, {a, 'S'}, {a, 'V'}, {a, 'T'}, \
        {a, 'W'}, {a, 'Y'}, {a, 'H'}, {a, 'K'}, {a, 'D'}, {a, 'B'}, {a, 'N'}
static const uint8_t pairs[256][2] = {
    ROW('='), ROW('A'), ROW('C'), ROW('M'), ROW('G'), ROW('R'), ROW('S'), ROW('V'),
    ROW('T'), ROW('W'), ROW('Y'), ROW('H'), ROW('K'), ROW('D'), ROW('B'), ROW('N'),
};

/* A base's code has a bit for each of A, C, G and T, so a byte's bits in reverse order are its
 * reverse complement. */
static uint8_t turned(uint8_t x)
{
    x = (uint8_t)(x >> 4 | x << 4);
    x = (uint8_t)((x >> 2 & 0x33) | (x & 0x33) << 2);
    return (uint8_t)((x >> 1 & 0x55) | (x & 0x55) << 1);
}

static void unpack(const uint8_t *codes, size_t length, bool reverse, uint8_t *out)
{
    const size_t whole = length / 2;
    if (reverse) {
        if (length % 2)
            *out++ = pairs[turned(codes[whole])][1];
        for (size_t i = 0; i < whole; i++)
            memcpy(out + 2 * i, pairs[turned(codes[whole - 1 - i])], 2);
    } else {
        for (size_t i = 0; i < whole; i++)
            memcpy(out + 2 * i, pairs[codes[i]], 2);
        if (length % 2)
            out[length - 1] = pairs[codes[whole]][0];
    }
}

static uint8_t *write_name(const uint8_t *name, uint16_t flag, uint8_t *out)
{
    while (*name > ' ')
        *out++ = *name++;
    if (!(flag & FIRST) != !(flag & LAST)) {
        *out++ = '/';
        *out++ = flag & FIRST ? '1' : '2';
    }
    return out;
}

static void count_qualities(uint64_t *histogram, const uint8_t *letters, const uint8_t *values,
                            size_t n, bool reversed)
{
    if (values[0] == NO_QUALITIES)
        return;
    for (size_t i = mgh_first_picked(letters); i < n; i += MGH_STRIDE) {
        uint8_t value = values[reversed ? n - 1 - i : i];
        histogram[value < MGH_QUALITIES ? value : MGH_QUALITIES - 1]++;
    }
}

mgh_bam_result mgh_bam_as_fasta(const uint8_t *data, size_t n, bool named, uint8_t *out,
                                uint64_t qualities[MGH_QUALITIES])
{
    mgh_bam_result result = {0};
    for (fixed_fields fields; n - result.read >= sizeof fields; result.records++) {
        memcpy(&fields, data + result.read, sizeof fields);
        const uint64_t size = size_of(&fields), length = fields.length;
        if (!sizes_agree(&fields)) {
            result.fault = "its sizes disagree, or pass the limit of 1 GiB; the file is damaged";
            break;
        }
        if (size > n - result.read)
            break;
        const uint8_t *record = data + result.read, *name = record + sizeof fields;
        if (name[fields.name_size - 1]) {
            result.fault = "its name has no end; the file is damaged";
            break;
        }
        if (fields.flag & NOT_PRIMARY) {
            result.secondary++;
        } else if (!length) {
            result.empty++;
        } else {
            uint8_t *to = out + result.written;
            *to++ = '>';
            to = named ? write_name(name, fields.flag, to) : to;
            *to++ = '\n';
            const uint8_t *codes = record + bases_at(&fields);
            unpack(codes, length, fields.flag & REVERSE, to);
            if (memchr(to, '=', length)) {
                result.fault = "its bases are given as '='; restore them with `samtools calmd`";
                break;
            }
            if (length >= MGH_TELLING)
                count_qualities(qualities, to, codes + (length + 1) / 2, length,
                                fields.flag & REVERSE);
            to[length] = '\n';
            result.written = (size_t)(to - out) + length + 1;
        }
        result.read += size;
    }
    return result;
}

typedef enum { NO, YES, TOO_SHORT } verdict;

static bool is_place(int32_t reference, int32_t position, uint32_t references)
{
    return reference >= -1 && reference < (int64_t)references && position >= -1;
}

static verdict seems_a_record(const uint8_t *data, size_t n, uint32_t references, uint64_t *size)
{
    fixed_fields fields;
    if (n < sizeof fields)
        return TOO_SHORT;
    memcpy(&fields, data, sizeof fields);
    if (!sizes_agree(&fields) || !is_place(fields.reference, fields.position, references) ||
        !is_place(fields.mate_reference, fields.mate_position, references))
        return NO;
    if (n < sizeof fields + fields.name_size)
        return TOO_SHORT;
    const uint8_t *name = data + sizeof fields, *const end = name + fields.name_size - 1;
    while (name < end && *name >= ' ')
        name++;
    *size = size_of(&fields);
    return name == end && !*end ? YES : NO;
}

static verdict seem_records(const uint8_t *data, size_t n, uint32_t references, bool is_all)
{
    for (uint64_t at = 0, size = 0; at <= n; at += size) {
        if (at == n && is_all)
            return YES;
        const verdict found = seems_a_record(data + at, n - at, references, &size);
        if (found != YES || at >= CONVINCING)
            return found;
    }
    return TOO_SHORT;
}

bool mgh_find_bam_record(const uint8_t *data, size_t n, size_t *at, uint32_t references,
                         bool is_all)
{
    for (; *at < n; ++*at) {
        const verdict found = seem_records(data + *at, n - *at, references, is_all);
        if (found == YES || (found == TOO_SHORT && !is_all))
            return found == YES;
    }
    return is_all;
}
