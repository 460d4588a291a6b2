#include "binding.h"
#include "survey.h"

PyObject *mgh_py_survey(PyObject *Py_UNUSED(module), PyObject *args)
{
    BUFFER(hashes);
    BUFFER(rule);
    if (!PyArg_ParseTuple(args, "y*y*", &hashes, &rule))
        return NULL;
    if (rule.len != sizeof(mgh_rule))
        return PyErr_Format(PyExc_ValueError, "unusable rule");
    mgh_outline outline;
    mgh_verdict verdict = mgh_survey(hashes.buf, LENGTH(hashes, uint64_t), rule.buf, &outline);
    Py_ssize_t size = verdict == MGH_SOUND ? sizeof outline : 0;
    return Py_BuildValue("iy#", verdict, (const char *)&outline, size);
}
