#include <string.h>

#include "binding.h"
#include "decimal.h"

PyObject *mgh_py_format_rows(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(text);
    BUFFER(spans);
    BUFFER(values);
    Py_ssize_t rows;
    char separator;
    if (!PyArg_ParseTuple(args, "ny*y*y*c", &rows, &text, &spans, &values, &separator))
        return NULL;
    if (rows <= 0)
        return mgh_new_bytes(0);
    const int64_t(*span)[2] = spans.buf;
    const double *value = values.buf;
    size_t labels = LENGTH(spans, *span) / (size_t)rows;
    size_t numbers = LENGTH(values, double) / (size_t)rows;
    size_t room = (size_t)rows * (numbers * (MGH_DECIMAL_ROOM + 1) + labels + 1);
    for (size_t i = 0; i < LENGTH(spans, *span); i++) {
        if (span[i][0] < 0 || span[i][0] > span[i][1] || span[i][1] > text.len)
            return PyErr_Format(PyExc_ValueError, "a label lies outside the text");
        room += (size_t)(span[i][1] - span[i][0]);
    }
    PyObject *result = mgh_new_bytes(room);
    if (!result)
        return NULL;
    char *const first = PyByteArray_AsString(result), *out = first;
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t row = 0; row < rows; row++) {
        for (size_t i = 0; i < labels; i++, span++) {
            size_t length = (size_t)((*span)[1] - (*span)[0]);
            out = (char *)memcpy(out, (const char *)text.buf + (*span)[0], length) + length;
            *out++ = separator;
        }
        for (size_t i = 0; i < numbers; i++) {
            out = mgh_decimal(out, *value++);
            *out++ = separator;
        }
        out -= labels + numbers > 0;
        *out++ = '\n';
    }
    Py_END_ALLOW_THREADS
    return mgh_shrink_bytes(result, (size_t)(out - first));
}
