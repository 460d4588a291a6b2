#include "scanner.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#ifdef __SSE2__
#include <immintrin.h>
#endif

#define FAIL(self, ...) snprintf((self)->fault, sizeof(self)->fault, __VA_ARGS__)

/* How many leading bytes lie in [low, high] once the bits of `fold` are set. Copies them to
 * `out`, if given, which needs room for all n. */
static inline size_t span(const uint8_t *text, size_t n, uint8_t fold, uint8_t low, uint8_t high,
                          uint8_t *out)
{
    size_t i = 0;
#ifdef __SSE2__
    for (; i + 16 <= n; i += 16) {
        __m128i x = _mm_loadu_si128((const __m128i *)(text + i));
        if (out)
            _mm_storeu_si128((__m128i *)(out + i), x);
        /* Move `low` to -128, so that one signed comparison tests both ends. */
        x = _mm_or_si128(x, _mm_set1_epi8((char)fold));
        x = _mm_add_epi8(x, _mm_set1_epi8((char)(128 - low)));
        int others = _mm_movemask_epi8(_mm_cmpgt_epi8(x, _mm_set1_epi8((char)(high - low - 128))));
        if (others)
            return i + (size_t)__builtin_ctz((unsigned)others);
    }
#endif
    for (; i < n && (uint8_t)((text[i] | fold) - low) <= high - low; i++)
        if (out)
            out[i] = text[i];
    return i;
}

#ifdef __SSE2__
/* How far above `low` each of the 16 bytes from `at` is. Copies them to `out`, if given. */
static inline __m128i heights(const uint8_t *text, size_t at, uint8_t fold, uint8_t low, uint8_t *out)
{
    __m128i x = _mm_loadu_si128((const __m128i *)(text + at));
    if (out)
        _mm_storeu_si128((__m128i *)(out + at), x);
    return _mm_sub_epi8(_mm_or_si128(x, _mm_set1_epi8((char)fold)), _mm_set1_epi8((char)low));
}
#endif

/* As `span`, where all n are expected to be. It has no branch that depends on them. */
static inline bool all_within(const uint8_t *text, size_t n, uint8_t fold, uint8_t low, uint8_t high,
                              uint8_t *out)
{
#ifdef __SSE2__
    if (n >= 16) {
        __m128i most = heights(text, n - 16, fold, low, out);
        for (size_t at = 0; at < n - 16; at += 16)
            most = _mm_max_epu8(most, heights(text, at, fold, low, out));
        most = _mm_subs_epu8(most, _mm_set1_epi8((char)(high - low)));
        return _mm_movemask_epi8(_mm_cmpeq_epi8(most, _mm_setzero_si128())) == 0xffff;
    }
#endif
    return span(text, n, fold, low, high, out) == n;
}

#ifdef __x86_64__
#define AVX2 __attribute__((target("avx2")))

AVX2 static inline __m256i wide_heights(const uint8_t *text, size_t at, uint8_t fold, uint8_t low,
                                        uint8_t *out)
{
    __m256i x = _mm256_loadu_si256((const __m256i *)(text + at));
    if (out)
        _mm256_storeu_si256((__m256i *)(out + at), x);
    x = _mm256_or_si256(x, _mm256_set1_epi8((char)fold));
    return _mm256_sub_epi8(x, _mm256_set1_epi8((char)low));
}

AVX2 static inline bool wide_all_within(const uint8_t *text, size_t n, uint8_t fold, uint8_t low,
                                        uint8_t high, uint8_t *out)
{
    if (n < 32)
        return all_within(text, n, fold, low, high, out);
    __m256i most = wide_heights(text, n - 32, fold, low, out);
    for (size_t at = 0; at < n - 32; at += 32)
        most = _mm256_max_epu8(most, wide_heights(text, at, fold, low, out));
    most = _mm256_subs_epu8(most, _mm256_set1_epi8((char)(high - low)));
    return _mm256_testz_si256(most, most);
}
#endif

static bool is_space(uint8_t c) { return c == ' ' || c == '\t'; }

static void refuse_byte(mgh_scanner *self, uint8_t c, const char *where)
{
    if (c < ' ' || c > '~')
        FAIL(self, "binary byte 0x%02x in %s; the file is damaged", c, where);
    else if (c == '>' || c == '@')
        FAIL(self, "'%c' in %s; was a file cut, or joined to another with no newline?", c, where);
    else
        FAIL(self, "'%c' in %s is neither a letter nor a gap", c, where);
}

static void refuse_quality(mgh_scanner *self)
{
    FAIL(self, "a read of %" PRIu64 " bases has %" PRIu64 " quality values", self->read_length,
         self->quality_length);
}

/* What was taken for wrapped quality was the next record, so the fault lies before it. */
static void refuse_guess(mgh_scanner *self)
{
    self->lines = self->guess_line;
    self->quality_length = self->guess_length;
    self->guess_length = 0;
    refuse_quality(self);
}

/* Takes FASTA lines of letters alone, without a change of state for each. Returns how many bytes. */
static size_t take_lines(mgh_scanner *self, const uint8_t *text, size_t n, uint8_t **out)
{
    uint8_t *to = *out;
    size_t at = 0, lines = 0;
    for (;; at++, lines++) {
        size_t run = span(text + at, n - at, 0x20, 'a', 'z', to);
        at += run;
        to += run;
        /* Lines are nearly always as long as the one before. */
        for (; run && at + run + 1 < n && text[at] == '\n' && text[at + run + 1] == '\n' &&
               all_within(text + at + 1, run, 0x20, 'a', 'z', to);
             lines++)
            at += run + 1, to += run;
        if (at + 1 >= n || text[at] != '\n' || (uint8_t)((text[at + 1] | 0x20) - 'a') >= 26)
            break;
    }
    *out = to;
    self->lines += lines;
    self->bases += at - lines;
    self->read_length += at - lines;
    return at;
}

/* Takes whole FASTQ records of four plain lines, and leaves any other to the states. */
__attribute__((always_inline))
static inline size_t take_reads_with(__typeof__(all_within) *are_within, mgh_scanner *self,
                                     const uint8_t *text, size_t n, uint8_t **out)
{
    const uint8_t *at = text, *const end = text + (n < MGH_MAX_HEADER ? n : MGH_MAX_HEADER);
    uint8_t *to = *out;
    size_t reads = 0, length = 0;
    for (; at < end && *at == '@'; reads++) {
        const uint8_t *letters = at + span(at, (size_t)(end - at), 0, '\r' + 1, 0xff, NULL);
        if (letters == end || *letters++ != '\n')
            break;
        /* A read is nearly always as long as the one before. */
        if ((size_t)(end - letters) <= length || letters[length] != '\n' ||
            !are_within(letters, length, 0x20, 'a', 'z', to + 1))
            length = span(letters, (size_t)(end - letters), 0x20, 'a', 'z', to + 1);
        const uint8_t *quality = letters + length + 2;
        if ((size_t)(end - letters) < 2 * length + 4 || memcmp(quality - 2, "\n+", 2))
            break;
        if (*quality != '\n') /* the SRA repeats the name here */
            quality += span(quality, (size_t)(end - quality), 0, '\r' + 1, 0xff, NULL);
        if ((size_t)(end - quality) < length + 2 || *quality++ != '\n' || quality[length] != '\n' ||
            !are_within(quality, length, 0, '!', '~', NULL))
            break;
        if (length >= MGH_TELLING)
            mgh_count_qualities(self->qualities, letters, quality, length, 0);
        *to = 0;
        to += 1 + length;
        at = quality + length + 1;
    }
    self->lines += 4 * reads;
    self->records += reads;
    self->bases += (size_t)(to - *out) - reads;
    self->guess_length = reads ? 0 : self->guess_length;
    *out = to;
    return (size_t)(at - text);
}

#ifdef __x86_64__
AVX2 static size_t take_reads_wide(mgh_scanner *self, const uint8_t *text, size_t n, uint8_t **out)
{
    return take_reads_with(wide_all_within, self, text, n, out);
}
#endif

static size_t take_reads(mgh_scanner *self, const uint8_t *text, size_t n, uint8_t **out)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return take_reads_wide(self, text, n, out);
#endif
    return take_reads_with(all_within, self, text, n, out);
}

static void take_letters(mgh_scanner *self, const uint8_t *letters, size_t n)
{
    for (size_t i = 0; i < n && self->read_length + i < MGH_TELLING; i++)
        self->read_start[self->read_length + i] = letters[i];
    self->bases += n;
    self->read_length += n;
}

/* Takes the bytes that the current line is made of. Returns how many. */
static size_t take_run(mgh_scanner *self, const uint8_t *text, size_t n, uint8_t **out)
{
    size_t run = 0;
    switch (self->state) {
    case MGH_LINE_START:
        return self->fastq && !self->headers ? take_reads(self, text, n, out) : 0;
    case MGH_SEQUENCE:
        if (!self->fastq)
            return take_lines(self, text, n, out);
        run = span(text, n, 0x20, 'a', 'z', *out);
        *out += run;
        take_letters(self, text, run);
        if (self->read_length > MGH_MAX_READ)
            FAIL(self, "a read is longer than the limit of %d bases; use FASTA", MGH_MAX_READ);
        break;
    case MGH_QUALITY:
        run = span(text, n, 0, '!', '~', NULL);
        if (self->read_length >= MGH_TELLING)
            mgh_count_qualities(self->qualities, self->read_start, text, run, self->quality_length);
        self->quality_length += run;
        if (self->quality_length > MGH_MAX_READ)
            FAIL(self, "a quality line is longer than the limit of %d bytes", MGH_MAX_READ);
        break;
    case MGH_HEADER:
    case MGH_COMMENT:
    case MGH_PLUS:
        run = span(text, n, 0, '\r' + 1, 0xff, NULL);
        if (self->headers && self->state == MGH_HEADER) {
            memcpy(*out, text, run);
            *out += run;
        }
        self->header_length += run;
        if (self->header_length > MGH_MAX_HEADER)
            FAIL(self, "a header is longer than the limit of %d MiB", MGH_MAX_HEADER >> 20);
        break;
    default:
        break;
    }
    return run;
}

static void end_line(mgh_scanner *self, uint8_t **out)
{
    switch (self->state) {
    case MGH_HEADER:
        if (self->headers)
            *(*out)++ = '\n';
        /* fall through */
    case MGH_SEQUENCE:
        self->state = self->fastq ? MGH_SEQUENCE_START : MGH_LINE_START;
        break;
    case MGH_COMMENT:
        self->state = MGH_LINE_START;
        break;
    case MGH_PLUS:
    case MGH_QUALITY:
        if (self->quality_length > self->read_length) {
            refuse_quality(self);
            return;
        }
        self->state = self->quality_length < self->read_length ? MGH_QUALITY_START : MGH_LINE_START;
        if (!self->quality_width)
            self->quality_width = self->quality_length;
        /* Wrapping makes even lines, and a record does not. */
        if (self->guess_length && self->state == MGH_QUALITY_START &&
            self->quality_length % self->quality_width)
            refuse_quality(self);
        break;
    default:
        break;
    }
    self->header_length = 0;
    self->lines++;
}

/* Takes a byte that is not a line end and not part of a run. False leaves it to the new state. */
static bool take_byte(mgh_scanner *self, uint8_t c, uint8_t **out)
{
    bool in_text = self->state == MGH_HEADER || self->state == MGH_COMMENT ||
                   self->state == MGH_PLUS;
    if (is_space(c) && !in_text)
        return true;
    switch (self->state) {
    case MGH_LINE_START:
        if (c == (self->fastq ? '@' : '>')) {
            *(*out)++ = 0;
            self->records++;
            self->read_length = self->read_lines = 0;
            self->quality_length = self->quality_width = self->guess_length = 0;
            self->state = MGH_HEADER;
        } else if (c == ';' || c == '#') {
            self->state = MGH_COMMENT;
        } else if (!self->fastq) {
            self->state = MGH_SEQUENCE;
            return false;
        } else if (c < ' ' || c > '~') {
            refuse_byte(self, c, "place of a FASTQ record");
        } else {
            FAIL(self, "a FASTQ record should start here with '@', not '%c'", c);
        }
        return true;
    case MGH_SEQUENCE_START:
        self->state = c == '+' ? MGH_PLUS : MGH_SEQUENCE;
        self->read_lines += c != '+';
        return c == '+';
    case MGH_QUALITY_START:
        /* Under a read on one line, this is wrapped quality or else the next record. */
        if (c == '@' && self->quality_length && self->read_lines == 1 && !self->guess_length) {
            self->guess_line = self->lines - 1;
            self->guess_length = self->quality_length;
        }
        self->state = MGH_QUALITY;
        return false;
    case MGH_SEQUENCE:
        if (c && strchr("-.*?~=", c)) {
            *(*out)++ = c;
            take_letters(self, &c, 1);
        } else {
            refuse_byte(self, c, "a sequence");
        }
        return true;
    case MGH_QUALITY:
        refuse_byte(self, c, "a quality line");
        return true;
    default:
        if (!c)
            refuse_byte(self, c, "a header");
        else if (self->headers && self->state == MGH_HEADER)
            *(*out)++ = c;
        self->header_length++;
        return true;
    }
}

size_t mgh_scan(mgh_scanner *self, const uint8_t *text, size_t n, uint8_t *out)
{
    /* A local copy, which the compiler need not reload after each byte that is written. */
    mgh_scanner s = *self;
    uint8_t *const first = out;
    for (size_t at = 0; at < n && !s.fault[0];) {
        at += take_run(&s, text + at, n - at, &out);
        if (at == n || s.fault[0])
            break;
        uint8_t c = text[at];
        if (c != '\n' && c != '\r') {
            at += take_byte(&s, c, &out);
            continue;
        }
        if (c == '\r' || !(at ? text[at - 1] == '\r' : s.after_cr))
            end_line(&s, &out);
        at++;
    }
    if (s.fault[0] && s.guess_length)
        refuse_guess(&s);
    if (n)
        s.after_cr = text[n - 1] == '\r';
    *self = s;
    return (size_t)(out - first);
}

void mgh_scan_end(mgh_scanner *self)
{
    mgh_state state = self->state;
    if (self->fault[0] || !self->fastq || state == MGH_LINE_START || state == MGH_COMMENT)
        return;
    if (state < MGH_PLUS)
        FAIL(self, "the file ends inside a FASTQ record; it is cut short");
    else if (self->quality_length > self->read_length)
        refuse_quality(self);
    else if (self->quality_length < self->read_length)
        FAIL(self, "the last read has %" PRIu64 " bases but %" PRIu64 " quality values; "
             "the file is cut short", self->read_length, self->quality_length);
    if (state == MGH_SEQUENCE_START || state == MGH_QUALITY_START)
        self->lines--;
    if (self->guess_length && self->quality_length > self->read_length)
        refuse_guess(self);
}
