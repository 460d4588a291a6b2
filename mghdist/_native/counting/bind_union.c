#include "binding.h"
#include "union.h"

static bool as_columns(const Py_buffer *hashes, const Py_buffer *counts, const Py_buffer *marks,
                       mgh_columns *columns)
{
    *columns = (mgh_columns){hashes->buf, counts->buf, marks->buf, LENGTH(*hashes, uint64_t)};
    return counts->len == hashes->len && (!marks->buf || marks->len == hashes->len);
}

PyObject *mgh_py_absorb(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(hashes);
    BUFFER(more_hashes);
    BUFFER(counts);
    BUFFER(more_counts);
    BUFFER(marks);
    BUFFER(more_marks);
    if (!PyArg_ParseTuple(args, "(w*y*)(w*y*)|(w*y*)", &hashes, &more_hashes, &counts, &more_counts,
                          &marks, &more_marks))
        return NULL;
    mgh_columns whole, part;
    if (!as_columns(&hashes, &counts, &marks, &whole) ||
        !as_columns(&more_hashes, &more_counts, &more_marks, &part) || whole.size < part.size ||
        (whole.marks && !part.marks))
        return PyErr_Format(PyExc_ValueError, "columns of unequal lengths");
    whole.size -= part.size;
    size_t size;
    Py_BEGIN_ALLOW_THREADS
    size = mgh_absorb(whole, part);
    Py_END_ALLOW_THREADS
    return PyLong_FromSize_t(size);
}
