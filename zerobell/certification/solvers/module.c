#include "compiled.h"

static PyMethodDef functions[] = {
    {"add_traces", add_traces, METH_VARARGS, NULL}, {"follow_path", follow_path, METH_VARARGS, NULL}, {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&definition); }
