/* A Python extension in C99 that prints what changed in a series. To build and run it:

     cc -shared -fPIC $(python3-config --includes) -o findings.so findings.c \
         -I"$(python -c 'import cpgen; print(cpgen.get_include())')"
     python -c 'import findings, numpy; findings.show(numpy.repeat([1.0, 2.0], 50))'
*/
#include <cpgen.h>

static const char *const SHAPES[] = {"step", "episode", "gradual", "turn", "spike"};

/* show(values, kind=0, threshold=0, first_second=0, step_seconds=0), of contiguous doubles */
static PyObject *show(PyObject *module, PyObject *arguments) {
    cpgen_series series = CPGEN_SERIES_INIT;
    cpgen_settings settings = CPGEN_SETTINGS_INIT;
    cpgen_result *result;
    cpgen_status status;
    Py_buffer values;
    long long first_second = 0;
    int kind = CPGEN_VALUES;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "y*|idLd", &values, &kind, &settings.threshold, &first_second,
                          &series.step_seconds))
        return NULL;
    series.values = values.buf;
    series.n = (size_t)values.len / sizeof(double);
    series.first_second = first_second;
    settings.kind = (cpgen_kind)kind;

    Py_BEGIN_ALLOW_THREADS
    status = cpgen_find_changes(&series, &settings, &result);
    Py_END_ALLOW_THREADS

    PyBuffer_Release(&values);
    if (status != CPGEN_SUCCESS) return PyErr_Format(PyExc_ValueError, "%s", cpgen_message(status));
    for (size_t i = 0; i < cpgen_n_findings(result); i++) {
        const cpgen_finding *found = cpgen_finding_at(result, i);
        PySys_WriteStdout("%s %d %d %.9g %.9g %.9g\n", SHAPES[found->shape], found->start,
                          found->end, found->rate_ratio, found->lower, found->upper);
    }
    cpgen_free(result);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"show", show, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "findings", .m_methods = methods};

PyMODINIT_FUNC PyInit_findings(void) {
    PyObject *module = cpgen_import() < 0 ? NULL : PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
