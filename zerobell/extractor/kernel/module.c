/* zerobell.extractor.kernel._kernel. It checks every size itself, so no call from Python can leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <string.h>

#include "kernel.h"

static const path *path_named(const char *name) {
    for (const path *const *each = paths; *each; each++)
        if (!strcmp((*each)->name, name) && (*each)->available())
            return *each;
    return NULL;
}

static bool holds(const Py_buffer *buffer, long long bits) {
    return bits > 0 && (bits - 1) / 8 < buffer->len;
}

static PyObject *python_multiply(PyObject *module, PyObject *arguments) {
    Py_buffer out, seed, source;
    long long m, period, start, n;
    const char *name;
    Py_ssize_t threads;
    if (!PyArg_ParseTuple(arguments, "w*Ly*LLy*Lsn", &out, &m, &seed, &period, &start, &source, &n, &name,
                          &threads))
        return NULL;
    const path *loops = path_named(name);
    bool valid = loops && threads > 0 && holds(&out, m) && holds(&seed, period) && holds(&source, n) &&
                 0 <= start && start < period && (uint64_t)MAX(n, m) <= LONGEST_SIDE;
    bool done = false;
    if (valid) {
        PyThreadState *state = PyEval_SaveThread();
        done = multiply(&(product){out.buf, seed.buf, source.buf, period, start, n, m}, loops, threads);
        PyEval_RestoreThread(state);
    }
    PyBuffer_Release(&out);
    PyBuffer_Release(&seed);
    PyBuffer_Release(&source);
    if (!valid)
        return PyErr_Format(PyExc_ValueError, "a size is out of range, or the path %s is not available",
                            name);
    return done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static PyObject *python_paths(PyObject *module, PyObject *unused) {
    PyObject *names = PyList_New(0);
    for (const path *const *each = paths; names && *each; each++)
        if ((*each)->available()) {
            PyObject *name = PyUnicode_FromString((*each)->name);
            if (!name || PyList_Append(names, name) < 0)
                Py_CLEAR(names);
            Py_XDECREF(name);
        }
    return names;
}

static PyMethodDef functions[] = {
    {"multiply", python_multiply, METH_VARARGS, "Fill `out` with a Toeplitz matrix times `source`."},
    {"paths", python_paths, METH_NOARGS, "Return the paths that this processor can run, fastest first."},
    {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = functions};

PyMODINIT_FUNC PyInit__kernel(void) {
    prepare_points();
    return PyModule_Create(&definition);
}
