/* The inner loop of reading a packed sketch. See "Version 3" in docs/formats.md. */
#include "binding.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the first plane is the lowest byte");

/* Two loops, since compilers vectorise the first only if it has no running sum. */
static uint64_t add_up(const uint8_t *restrict planes, size_t n, uint64_t sum, uint64_t *hashes)
{
    uint8_t *bytes = (uint8_t *)hashes;
    for (size_t i = 0; i < n; i++)
        for (size_t plane = 0; plane < sizeof sum; plane++)
            bytes[sizeof sum * i + plane] = planes[n * plane + i];
    for (size_t i = 0; i < n; i++)
        hashes[i] = sum += hashes[i];
    return sum;
}

PyObject *mgh_py_add_up(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(planes);
    BUFFER(hashes);
    unsigned long long sum;
    if (!PyArg_ParseTuple(args, "y*Kw*", &planes, &sum, &hashes))
        return NULL;
    if (planes.len != hashes.len)
        return PyErr_Format(PyExc_ValueError, "the planes are not of the hashes' size");
    Py_BEGIN_ALLOW_THREADS
    sum = add_up(planes.buf, LENGTH(hashes, uint64_t), sum, hashes.buf);
    Py_END_ALLOW_THREADS
    return PyLong_FromUnsignedLongLong(sum);
}
