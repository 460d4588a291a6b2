/* Most functions here loop over many sketches, given as hashes and offsets. */
#include "binding.h"
#include "overlap.h"
#include "windows.h"

typedef struct {
    Py_buffer hashes, offsets, more;
    size_t count;
} sketches;

static void release(sketches *s)
{
    PyBuffer_Release(&s->hashes);
    PyBuffer_Release(&s->offsets);
    PyBuffer_Release(&s->more);
}

#define SKETCHES(name) __attribute__((cleanup(release))) sketches name = {0}

/* `more` must hold `fixed` bytes, and `each` more for every sketch. */
static bool parse(PyObject *args, sketches *s, size_t fixed, size_t each)
{
    if (!PyArg_ParseTuple(args, "y*y*|y*", &s->hashes, &s->offsets, &s->more))
        return false;
    s->count = LENGTH(s->offsets, int64_t) - 1;
    if (!mgh_offsets_fit(&s->offsets, 0, s->count, LENGTH(s->hashes, uint64_t)))
        return false;
    if ((size_t)s->more.len == fixed + each * s->count)
        return true;
    PyErr_SetString(PyExc_ValueError, "unusable rule or windows");
    return false;
}

static size_t start(const sketches *s, size_t i) { return (size_t)((int64_t *)s->offsets.buf)[i]; }
static size_t size(const sketches *s, size_t i) { return start(s, i + 1) - start(s, i); }
static const uint64_t *hashes(const sketches *s, size_t i)
{
    return (const uint64_t *)s->hashes.buf + start(s, i);
}

PyObject *mgh_py_check(PyObject *Py_UNUSED(module), PyObject *args)
{
    SKETCHES(s);
    if (!parse(args, &s, sizeof(mgh_rule), 0))
        return NULL;
    mgh_verdict verdict = MGH_SOUND;
    size_t i = 0;
    Py_BEGIN_ALLOW_THREADS
    while (i < s.count && !(verdict = mgh_check(hashes(&s, i), size(&s, i), s.more.buf)))
        i++;
    Py_END_ALLOW_THREADS
    return Py_BuildValue("in", verdict, (Py_ssize_t)i);
}

PyObject *mgh_py_edges(PyObject *Py_UNUSED(module), PyObject *args)
{
    SKETCHES(s);
    int64_t(*edges)[MGH_BUCKETS + 1];
    PyObject *result = parse(args, &s, 0, 0) ? mgh_new_bytes(s.count * sizeof *edges) : NULL;
    if (!result)
        return NULL;
    edges = (void *)PyByteArray_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    for (size_t i = 0; i < s.count; i++)
        mgh_find_edges(hashes(&s, i), size(&s, i), edges[i]);
    Py_END_ALLOW_THREADS
    return result;
}

PyObject *mgh_py_windows(PyObject *Py_UNUSED(module), PyObject *args)
{
    SKETCHES(s);
    if (!parse(args, &s, sizeof(mgh_rule), 0))
        return NULL;
    PyObject *result = mgh_new_bytes(s.count * sizeof(mgh_window));
    if (!result)
        return NULL;
    mgh_window *windows = (void *)PyByteArray_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    for (size_t i = 0; i < s.count; i++)
        mgh_find_window(hashes(&s, i), size(&s, i), s.more.buf, windows + i);
    Py_END_ALLOW_THREADS
    return result;
}

PyObject *mgh_py_inside(PyObject *Py_UNUSED(module), PyObject *args)
{
    SKETCHES(s);
    if (!parse(args, &s, 0, sizeof(mgh_window)))
        return NULL;
    PyObject *result = mgh_new_bytes(start(&s, s.count) - start(&s, 0));
    if (!result)
        return NULL;
    char *out = PyByteArray_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    for (size_t i = 0; i < s.count; i++)
        for (const uint64_t *hash = hashes(&s, i); hash < hashes(&s, i + 1); hash++)
            *out++ = mgh_window_holds((const mgh_window *)s.more.buf + i, *hash);
    Py_END_ALLOW_THREADS
    return result;
}

PyObject *mgh_py_places(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(ascending);
    BUFFER(wanted);
    if (!PyArg_ParseTuple(args, "y*y*", &ascending, &wanted))
        return NULL;
    size_t size = LENGTH(ascending, uint64_t), n = LENGTH(wanted, uint64_t);
    if (size > UINT32_MAX)
        return PyErr_Format(PyExc_ValueError, "places are among up to 2^32 hashes");
    PyObject *result = mgh_new_bytes(n * sizeof(uint32_t));
    if (!result)
        return NULL;
    uint32_t *out = (void *)PyByteArray_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    mgh_find_places(ascending.buf, size, wanted.buf, n, out);
    Py_END_ALLOW_THREADS
    return result;
}

PyObject *mgh_py_fractions(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(windows);
    if (!PyArg_ParseTuple(args, "y*", &windows))
        return NULL;
    PyObject *result = mgh_new_bytes(LENGTH(windows, mgh_window) * sizeof(double));
    if (!result)
        return NULL;
    double *out = (void *)PyByteArray_AsString(result);
    for (size_t i = 0; i < LENGTH(windows, mgh_window); i++)
        out[i] = mgh_fraction((const mgh_window *)windows.buf + i, MGH_BUCKETS);
    return result;
}
