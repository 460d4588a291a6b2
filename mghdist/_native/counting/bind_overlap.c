#include <stdlib.h>
#include <string.h>

#include "binding.h"
#include "overlap.h"

#define TILE 32 /* sketches */

typedef struct {
    Py_buffer hashes, counts, edges, windows, depths, picks;
} side;

static void release(side *s)
{
    Py_buffer *all[] = {&s->hashes, &s->counts, &s->edges, &s->windows, &s->depths, &s->picks};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        PyBuffer_Release(all[i]);
}

static bool parse(PyObject *arrays, side *s)
{
    if (!PyArg_ParseTuple(arrays, "y*y*y*y*y*y*", &s->hashes, &s->counts, &s->edges, &s->windows,
                          &s->depths, &s->picks))
        return false;
    size_t sketches = (size_t)s->depths.len;
    bool fit = LENGTH(s->edges, int64_t[MGH_BUCKETS + 1]) == sketches &&
               LENGTH(s->windows, mgh_window) == sketches &&
               (!s->counts.len || s->counts.len == s->hashes.len);
    for (size_t i = 0; fit && i < LENGTH(s->picks, uint32_t); i++)
        fit = ((const uint32_t *)s->picks.buf)[i] < sketches;
    if (!fit)
        PyErr_SetString(PyExc_ValueError, "the arrays of a collection disagree");
    return fit;
}

static mgh_sketch pick(const side *s, size_t pair)
{
    size_t i = ((const uint32_t *)s->picks.buf)[pair];
    return (mgh_sketch){
        .hashes = s->hashes.buf,
        .counts = s->counts.len ? s->counts.buf : NULL,
        .edges = (const int64_t *)s->edges.buf + i * (MGH_BUCKETS + 1),
        .window = (const mgh_window *)s->windows.buf + i,
        .depth = ((const uint8_t *)s->depths.buf)[i],
    };
}

/* The pairs, sorted by tile of references. A tile then stays in the cache for all its queries. */
static size_t *tiled(const side *references, size_t n)
{
    const uint32_t *picks = references->picks.buf;
    size_t tiles = (size_t)references->depths.len / TILE + 1;
    size_t *order = calloc(n + tiles + 1, sizeof *order);
    if (!order)
        return NULL;
    size_t *next = order + n;
    for (size_t i = 0; i < n; i++)
        next[picks[i] / TILE + 1]++;
    for (size_t tile = 1; tile < tiles; tile++)
        next[tile] += next[tile - 1];
    for (size_t i = 0; i < n; i++)
        order[next[picks[i] / TILE]++] = i;
    return order;
}

PyObject *mgh_py_overlaps(PyObject *Py_UNUSED(module), PyObject *args)
{
    __attribute__((cleanup(release))) side a = {0}, b = {0};
    BUFFER(rule);
    PyObject *queries, *references;
    int walk;
    if (!PyArg_ParseTuple(args, "OOpy*", &queries, &references, &walk, &rule) ||
        !parse(queries, &a) || !parse(references, &b))
        return NULL;
    if (a.picks.len != b.picks.len || (rule.len && rule.len != sizeof(mgh_rule)))
        return PyErr_Format(PyExc_ValueError, "unusable pairs or rule");
    size_t n = LENGTH(a.picks, uint32_t);
    size_t row = walk ? sizeof(mgh_overlap) : offsetof(mgh_overlap, shared);
    size_t *order = tiled(&b, n);
    PyObject *result = order ? mgh_new_bytes(n * row) : PyErr_NoMemory();
    if (!result) {
        free(order);
        return NULL;
    }
    char *out = PyByteArray_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    for (const size_t *i = order; i < order + n; i++) {
        mgh_sketch x = pick(&a, *i), y = pick(&b, *i);
        mgh_overlap overlap;
        if (walk)
            mgh_overlap_walk(&x, &y, rule.len ? rule.buf : NULL, &overlap);
        else
            mgh_overlap_sizes(&x, &y, &overlap);
        memcpy(out + *i * row, &overlap, row);
    }
    Py_END_ALLOW_THREADS
    free(order);
    return result;
}

PyObject *mgh_py_seen(PyObject *Py_UNUSED(module), PyObject *args)
{
    __attribute__((cleanup(release))) side a = {0}, b = {0};
    BUFFER(copies);
    PyObject *genomes, *reads;
    if (!PyArg_ParseTuple(args, "OOy*", &genomes, &reads, &copies) || !parse(genomes, &a) ||
        !parse(reads, &b))
        return NULL;
    size_t n = LENGTH(a.picks, uint32_t), longest = 0;
    if (a.picks.len != b.picks.len || LENGTH(copies, uint64_t[2]) != n ||
        a.counts.len != a.hashes.len || b.counts.len != b.hashes.len)
        return PyErr_Format(PyExc_ValueError, "unusable pairs, counts or copies");
    for (size_t i = 0; i < n; i++) {
        const int64_t *edges = pick(&a, i).edges;
        size_t size = (size_t)(edges[0] - edges[MGH_BUCKETS]);
        longest = size > longest ? size : longest;
    }
    uint64_t *scratch = malloc((longest + 1) * sizeof *scratch);
    PyObject *result = scratch ? mgh_new_bytes(n * sizeof(mgh_seen)) : PyErr_NoMemory();
    if (result) {
        mgh_seen *out = (void *)PyByteArray_AsString(result);
        Py_BEGIN_ALLOW_THREADS
        for (size_t i = 0; i < n; i++) {
            mgh_sketch genome = pick(&a, i), sample = pick(&b, i);
            mgh_count_seen(&genome, (const uint64_t *)copies.buf + 2 * i, &sample, scratch, out + i);
        }
        Py_END_ALLOW_THREADS
    }
    free(scratch);
    return result;
}
