#include <string.h>

#include "binding.h"
#include "union.h"

static bool resize(PyObject *const *columns, size_t size)
{
    for (; *columns; columns++)
        if (PyByteArray_Resize(*columns, (Py_ssize_t)(size * sizeof(uint64_t))) < 0)
            return false;
    return true;
}

static mgh_columns between(PyObject *const *columns, size_t start, size_t end)
{
    uint64_t *words[3] = {0};
    for (int i = 0; columns[i]; i++)
        words[i] = (uint64_t *)PyByteArray_AsString(columns[i]) + start;
    return (mgh_columns){words[0], words[1], words[2], end - start};
}

PyObject *mgh_py_absorb(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_ssize_t first, second;
    PyObject *columns[4] = {0}; /* up to a NULL */
    if (!PyArg_ParseTuple(args, "nnYY|Y", &first, &second, columns, columns + 1, columns + 2))
        return NULL;
    const Py_ssize_t bytes = PyByteArray_Size(columns[0]);
    const size_t start = (size_t)first, middle = (size_t)second, end = (size_t)bytes / sizeof(uint64_t);
    for (int i = 1; columns[i]; i++)
        if (PyByteArray_Size(columns[i]) != bytes)
            return PyErr_Format(PyExc_ValueError, "columns of unequal lengths");
    if (start > middle || middle > end)
        return PyErr_Format(PyExc_ValueError, "runs outside the columns");
    if (start == middle || middle == end)
        Py_RETURN_NONE;
    /* The second run makes way, to pages that the columns will grow into anyway. */
    if (!resize(columns, 2 * end - middle))
        return NULL;
    const mgh_columns whole = between(columns, start, middle), was = between(columns, middle, end),
                      part = between(columns, end, 2 * end - middle);
    size_t size;
    Py_BEGIN_ALLOW_THREADS
    memcpy(part.hashes, was.hashes, part.size * sizeof *part.hashes);
    memcpy(part.counts, was.counts, part.size * sizeof *part.counts);
    if (part.marks)
        memcpy(part.marks, was.marks, part.size * sizeof *part.marks);
    size = mgh_absorb(whole, part);
    Py_END_ALLOW_THREADS
    return resize(columns, start + size) ? Py_NewRef(Py_None) : NULL;
}
