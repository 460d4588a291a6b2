#include "binding.h"
#include "deflate.h"

PyObject *mgh_py_next_block(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(data);
    Py_ssize_t from;
    if (!PyArg_ParseTuple(args, "y*n", &data, &from))
        return NULL;
    return PyLong_FromSsize_t((Py_ssize_t)mgh_next_block(data.buf, (size_t)data.len, (size_t)from));
}
