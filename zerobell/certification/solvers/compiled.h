/* The functions of zerobell.certification.solvers._compiled. Each checks its sizes and indices, so no call
 * from Python can leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>

PyObject *add_traces(PyObject *module, PyObject *arguments);
PyObject *follow_path(PyObject *module, PyObject *arguments);
