#include "binding.h"
#include "holders.h"

typedef struct {
    PyObject_HEAD
    mgh_holders holders;
} Holders;

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    Py_ssize_t size, sketches;
    if (!PyArg_ParseTuple(args, "nn", &size, &sketches))
        return NULL;
    if ((size_t)size >= UINT32_MAX || (size_t)sketches >= MGH_MOST_INDEXED)
        return PyErr_Format(PyExc_ValueError, "holders are of up to 2^32 hashes");
    Holders *self = (Holders *)PyType_GenericAlloc(type, 0);
    if (!self || mgh_holders_init(&self->holders, (size_t)size, (size_t)sketches))
        return (PyObject *)self;
    Py_DECREF(self);
    return PyErr_NoMemory();
}

static void destroy(Holders *self)
{
    mgh_holders_free(&self->holders);
    mgh_free_object((PyObject *)self);
}

static PyObject *none_if(bool done)
{
    return done ? Py_NewRef(Py_None)
                : PyErr_Format(PyExc_ValueError, "each hash is tallied, added, and then counted");
}

static PyObject *tally(Holders *self, PyObject *args)
{
    BUFFER(hashes);
    if (!PyArg_ParseTuple(args, "y*", &hashes))
        return NULL;
    bool done;
    Py_BEGIN_ALLOW_THREADS
    done = mgh_holders_tally(&self->holders, hashes.buf, LENGTH(hashes, uint64_t));
    Py_END_ALLOW_THREADS
    return none_if(done);
}

static PyObject *add(Holders *self, PyObject *args)
{
    BUFFER(hashes);
    BUFFER(offsets);
    Py_ssize_t first;
    if (!PyArg_ParseTuple(args, "y*y*n", &hashes, &offsets, &first))
        return NULL;
    size_t sketches = LENGTH(offsets, int64_t) - 1;
    if (!mgh_offsets_fit(&offsets, 0, sketches, LENGTH(hashes, uint64_t)))
        return NULL;
    const int64_t *at = offsets.buf;
    bool done = true;
    Py_BEGIN_ALLOW_THREADS
    for (size_t i = 0; done && i < sketches; i++)
        done = mgh_holders_add(&self->holders, (const uint64_t *)hashes.buf + at[i],
                               (size_t)(at[i + 1] - at[i]), (size_t)first + i);
    Py_END_ALLOW_THREADS
    return none_if(done);
}

static PyObject *count(Holders *self, PyObject *args)
{
    BUFFER(hashes);
    BUFFER(shared);
    if (!PyArg_ParseTuple(args, "y*w*", &hashes, &shared))
        return NULL;
    if (LENGTH(shared, uint32_t) != self->holders.sketches || !self->holders.sketches)
        return PyErr_Format(PyExc_ValueError, "there must be a count for each sketch");
    bool done;
    Py_BEGIN_ALLOW_THREADS
    done = mgh_holders_count(&self->holders, hashes.buf, LENGTH(hashes, uint64_t), shared.buf);
    Py_END_ALLOW_THREADS
    return none_if(done);
}

static PyMethodDef methods[] = {
    {"tally", (PyCFunction)tally, METH_VARARGS, NULL},
    {"add", (PyCFunction)add, METH_VARARGS, NULL},
    {"count", (PyCFunction)count, METH_VARARGS, NULL},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_new, create},
    {Py_tp_dealloc, destroy},
    {Py_tp_methods, methods},
    {0},
};

PyType_Spec mgh_holders_spec = {"mghdist._native.ext.Holders", sizeof(Holders), 0,
                                Py_TPFLAGS_DEFAULT, slots};
