/* What the Python bindings share. Only files named bind_* and module.c know Python. */
#ifndef MGH_BINDING_H
#define MGH_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "counting/index.h"
#include "hashing/kernel.h"

/* A buffer that is released at the end of its scope. */
#define BUFFER(name) __attribute__((cleanup(PyBuffer_Release))) Py_buffer name = {0}
#define LENGTH(buffer, type) ((size_t)(buffer).len / sizeof(type))

extern PyType_Spec mgh_holders_spec, mgh_index_spec, mgh_scanner_spec, mgh_sketcher_spec;
PyObject *mgh_py_overlaps(PyObject *module, PyObject *args);
PyObject *mgh_py_seen(PyObject *module, PyObject *args);
PyObject *mgh_py_deal(PyObject *module, PyObject *args);
PyObject *mgh_py_seal(PyObject *module, PyObject *args);
PyObject *mgh_py_look_up(PyObject *module, PyObject *args);
PyObject *mgh_py_fill_filter(PyObject *module, PyObject *args);
PyObject *mgh_py_absorb(PyObject *module, PyObject *args);
PyObject *mgh_py_check(PyObject *module, PyObject *args);
PyObject *mgh_py_edges(PyObject *module, PyObject *args);
PyObject *mgh_py_windows(PyObject *module, PyObject *args);
PyObject *mgh_py_inside(PyObject *module, PyObject *args);
PyObject *mgh_py_places(PyObject *module, PyObject *args);
PyObject *mgh_py_fractions(PyObject *module, PyObject *args);
PyObject *mgh_py_next_block(PyObject *module, PyObject *args);
PyObject *mgh_py_bam_as_fasta(PyObject *module, PyObject *args);
PyObject *mgh_py_find_bam_record(PyObject *module, PyObject *args);
PyObject *mgh_py_add_up(PyObject *module, PyObject *args);
PyObject *mgh_py_format_rows(PyObject *module, PyObject *args);

/* Each of these sets an exception where it returns NULL or false. */
bool mgh_offsets_fit(const Py_buffer *offsets, size_t first, size_t last, size_t hashes);
const mgh_backend *mgh_find_backend(const char *name);
PyObject *mgh_new_bytes(size_t size);
/* Takes over the reference to a result of mgh_new_bytes. */
PyObject *mgh_shrink_bytes(PyObject *bytes, size_t size);

void mgh_free_object(PyObject *self);

#endif
