#include "binding.h"

typedef struct {
    PyObject_HEAD
    mgh_index index;
    Py_buffer hashes; /* which the index borrows */
} Index;

bool mgh_offsets_fit(const Py_buffer *offsets, size_t first, size_t last, size_t hashes)
{
    const int64_t *at = offsets->buf;
    bool fit = first <= last && last < LENGTH(*offsets, int64_t) && at[first] >= 0 &&
               (size_t)at[last] <= hashes;
    for (size_t i = first; fit && i < last; i++)
        fit = at[i] <= at[i + 1];
    if (!fit)
        PyErr_SetString(PyExc_ValueError, "offsets do not fit the hashes");
    return fit;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    BUFFER(hashes);
    BUFFER(offsets);
    if (!PyArg_ParseTuple(args, "y*y*", &hashes, &offsets))
        return NULL;
    size_t sketches = LENGTH(offsets, int64_t) - 1, n = LENGTH(hashes, uint64_t);
    if (!mgh_offsets_fit(&offsets, 0, sketches, n))
        return NULL;
    if (n >= UINT32_MAX || sketches >= MGH_MOST_INDEXED || *(const int64_t *)offsets.buf)
        return PyErr_Format(PyExc_ValueError, "an index holds up to 2^32 hashes, from offset 0");
    Index *self = (Index *)PyType_GenericAlloc(type, 0);
    if (!self)
        return NULL;
    if (PyObject_GetBuffer(hashes.obj, &self->hashes, PyBUF_SIMPLE)) {
        Py_DECREF(self);
        return NULL;
    }
    bool done;
    Py_BEGIN_ALLOW_THREADS
    done = mgh_index_init(&self->index, self->hashes.buf, offsets.buf, sketches);
    Py_END_ALLOW_THREADS
    if (done)
        return (PyObject *)self;
    Py_DECREF(self);
    return PyErr_NoMemory();
}

static void destroy(Index *self)
{
    mgh_index_free(&self->index);
    PyBuffer_Release(&self->hashes);
    mgh_free_object((PyObject *)self);
}

static PyObject *find(Index *self, PyObject *args)
{
    BUFFER(hashes);
    if (!PyArg_ParseTuple(args, "y*", &hashes))
        return NULL;
    PyObject *found = mgh_new_bytes(LENGTH(hashes, uint64_t));
    if (!found)
        return NULL;
    uint8_t *out = (uint8_t *)PyByteArray_AsString(found);
    Py_BEGIN_ALLOW_THREADS
    mgh_index_find(&self->index, hashes.buf, LENGTH(hashes, uint64_t), out);
    Py_END_ALLOW_THREADS
    return found;
}

static PyObject *count(Index *self, PyObject *args)
{
    BUFFER(hashes);
    BUFFER(offsets);
    BUFFER(least);
    Py_ssize_t first, last, top = 0, largest = 0;
    int triangle, zeros;
    double jaccard = 0;
    if (!PyArg_ParseTuple(args, "y*y*nnpp|dy*nn", &hashes, &offsets, &first, &last, &triangle,
                          &zeros, &jaccard, &least, &top, &largest) ||
        !mgh_offsets_fit(&offsets, (size_t)first, (size_t)last, LENGTH(hashes, uint64_t)))
        return NULL;
    if (triangle && (hashes.buf != self->hashes.buf || (size_t)last > self->index.sketches ||
                     (size_t)((const int64_t *)offsets.buf)[last] > self->index.size))
        return PyErr_Format(PyExc_ValueError, "a triangle is of the indexed sketches");
    if (!(jaccard >= 0 && jaccard <= 1) ||
        (least.len && LENGTH(least, uint32_t) != self->index.sketches))
        return PyErr_Format(PyExc_ValueError, "the bounds do not fit the index");
    mgh_bounds bounds = {jaccard, least.len ? least.buf : NULL, (size_t)top, (size_t)largest};
    PyObject *hits = mgh_new_bytes((size_t)(last - first) * self->index.sketches * sizeof(mgh_hit));
    if (!hits)
        return NULL;
    void *out = PyByteArray_AsString(hits);
    size_t n;
    Py_BEGIN_ALLOW_THREADS
    n = mgh_index_count(&self->index, hashes.buf, offsets.buf, (size_t)first, (size_t)last,
                        triangle, zeros, &bounds, out);
    Py_END_ALLOW_THREADS
    if (n != SIZE_MAX)
        return mgh_shrink_bytes(hits, n * sizeof(mgh_hit));
    Py_DECREF(hits);
    return PyErr_NoMemory();
}

static PyMethodDef methods[] = {
    {"find", (PyCFunction)find, METH_VARARGS, NULL},
    {"count", (PyCFunction)count, METH_VARARGS, NULL},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_new, create},
    {Py_tp_dealloc, destroy},
    {Py_tp_methods, methods},
    {0},
};

PyType_Spec mgh_index_spec = {"mghdist._native.ext.Index", sizeof(Index), 0, Py_TPFLAGS_DEFAULT,
                              slots};
