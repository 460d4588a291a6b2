#include <string.h>

#include "binding.h"
#include "decimal.h"

/* Text has `ends` and `picks`: row i is the cell that ends at ends[picks[i] + 1]. Numbers have
 * only `data`, with `width` doubles a row. */
typedef struct {
    Py_buffer data, ends, picks;
    size_t width;
} column;

/* Adds to `room` the most bytes that the column can take. */
static bool parse(PyObject *item, column *c, size_t rows, size_t *room)
{
    if (!PyArg_ParseTuple(item, "y*|y*y*", &c->data, &c->ends, &c->picks))
        return false;
    if (!c->ends.obj) {
        c->width = LENGTH(c->data, double) / rows;
        *room += rows * c->width * (MGH_DECIMAL_ROOM + 1);
        return true;
    }
    const int64_t *ends = c->ends.buf, *picks = c->picks.buf;
    bool fit = LENGTH(c->picks, int64_t) == rows;
    for (size_t row = 0; fit && row < rows; row++) {
        int64_t i = picks[row];
        fit = i >= 0 && (size_t)i + 1 < LENGTH(c->ends, int64_t) && 0 <= ends[i] &&
              ends[i] <= ends[i + 1] && ends[i + 1] <= c->data.len;
        *room += fit ? (size_t)(ends[i + 1] - ends[i]) + 1 : 0;
    }
    if (!fit)
        PyErr_SetString(PyExc_ValueError, "a cell lies outside the text");
    return fit;
}

static char *put_cells(char *out, const column *c, size_t row, char separator)
{
    if (c->ends.obj) {
        const int64_t *end = (const int64_t *)c->ends.buf + ((const int64_t *)c->picks.buf)[row];
        size_t length = (size_t)(end[1] - end[0]);
        out = (char *)memcpy(out, (const char *)c->data.buf + end[0], length) + length;
        *out++ = separator;
    }
    for (size_t i = 0; i < c->width; i++) {
        out = mgh_decimal(out, ((const double *)c->data.buf)[row * c->width + i]);
        *out++ = separator;
    }
    return out;
}

static PyObject *format(PyObject *list, column *columns, size_t count, size_t rows, char separator)
{
    size_t room = rows;
    for (size_t i = 0; i < count; i++)
        if (!parse(PyList_GetItem(list, (Py_ssize_t)i), columns + i, rows, &room))
            return NULL;
    PyObject *result = mgh_new_bytes(room);
    if (!result)
        return NULL;
    char *const first = PyByteArray_AsString(result), *out = first;
    Py_BEGIN_ALLOW_THREADS
    for (size_t row = 0; row < rows; row++) {
        const char *start = out;
        for (size_t i = 0; i < count; i++)
            out = put_cells(out, columns + i, row, separator);
        out -= out > start;
        *out++ = '\n';
    }
    Py_END_ALLOW_THREADS
    return mgh_shrink_bytes(result, (size_t)(out - first));
}

PyObject *mgh_py_format_rows(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *list;
    Py_ssize_t rows;
    char separator;
    if (!PyArg_ParseTuple(args, "nO!c", &rows, &PyList_Type, &list, &separator))
        return NULL;
    if (rows <= 0)
        return mgh_new_bytes(0);
    size_t count = (size_t)PyList_Size(list);
    column *columns = PyMem_Calloc(count + 1, sizeof *columns);
    if (!columns)
        return PyErr_NoMemory();
    PyObject *result = format(list, columns, count, (size_t)rows, separator);
    for (column *c = columns; c < columns + count; c++) {
        PyBuffer_Release(&c->data);
        PyBuffer_Release(&c->ends);
        PyBuffer_Release(&c->picks);
    }
    PyMem_Free(columns);
    return result;
}
