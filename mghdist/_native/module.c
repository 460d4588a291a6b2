#include <string.h>

#include "binding.h"

#ifndef MGH_SOURCES /* setup.py gives it */
#define MGH_SOURCES 0
#endif

/* Fastest first. */
static const mgh_backend *const all_backends[] = {
#ifdef __x86_64__
    &mgh_avx512,
    &mgh_avx2,
#elif defined(__aarch64__)
    &mgh_neon,
#endif
    &mgh_scalar,
    NULL,
};

const mgh_backend *mgh_find_backend(const char *name)
{
    for (const mgh_backend *const *b = all_backends; *b; b++)
        if (!strcmp((*b)->name, name) && (*b)->supported())
            return *b;
    PyErr_Format(PyExc_ValueError, "no back end %s on this processor", name);
    return NULL;
}

PyObject *mgh_new_bytes(size_t size)
{
    return PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)size);
}

PyObject *mgh_shrink_bytes(PyObject *bytes, size_t size)
{
    if (PyByteArray_Resize(bytes, (Py_ssize_t)size) < 0)
        Py_CLEAR(bytes);
    return bytes;
}

void mgh_free_object(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *backends(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args))
{
    PyObject *names = PyList_New(0);
    for (const mgh_backend *const *b = all_backends; *b && names; b++) {
        if (!(*b)->supported())
            continue;
        PyObject *name = PyUnicode_FromString((*b)->name);
        if (!name || PyList_Append(names, name) < 0)
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyMethodDef functions[] = {
    {"backends", backends, METH_NOARGS, NULL},
    {"overlaps", mgh_py_overlaps, METH_VARARGS, NULL},
    {"seen", mgh_py_seen, METH_VARARGS, NULL},
    {"deal", mgh_py_deal, METH_VARARGS, NULL},
    {"seal", mgh_py_seal, METH_VARARGS, NULL},
    {"look_up", mgh_py_look_up, METH_VARARGS, NULL},
    {"fill_filter", mgh_py_fill_filter, METH_VARARGS, NULL},
    {"absorb", mgh_py_absorb, METH_VARARGS, NULL},
    {"check", mgh_py_check, METH_VARARGS, NULL},
    {"edges", mgh_py_edges, METH_VARARGS, NULL},
    {"windows", mgh_py_windows, METH_VARARGS, NULL},
    {"inside", mgh_py_inside, METH_VARARGS, NULL},
    {"places", mgh_py_places, METH_VARARGS, NULL},
    {"fractions", mgh_py_fractions, METH_VARARGS, NULL},
    {"next_block", mgh_py_next_block, METH_VARARGS, NULL},
    {"bam_as_fasta", mgh_py_bam_as_fasta, METH_VARARGS, NULL},
    {"find_bam_record", mgh_py_find_bam_record, METH_VARARGS, NULL},
    {"add_up", mgh_py_add_up, METH_VARARGS, NULL},
    {"format_rows", mgh_py_format_rows, METH_VARARGS, NULL},
    {0},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "mghdist._native.ext",
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit_ext(void)
{
    PyType_Spec *specs[] = {&mgh_holders_spec, &mgh_index_spec, &mgh_scanner_spec,
                            &mgh_sketcher_spec, NULL};
    PyObject *module = PyModule_Create(&definition);
    for (PyType_Spec **spec = specs; *spec && module; spec++) {
        PyObject *type = PyType_FromSpec(*spec);
        if (!type || PyModule_AddType(module, (PyTypeObject *)type) < 0)
            Py_CLEAR(module);
        Py_XDECREF(type);
    }
    if (module && PyModule_AddIntConstant(module, "SOURCES", MGH_SOURCES) < 0)
        Py_CLEAR(module);
    return module;
}
