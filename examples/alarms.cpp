// A Python extension in C++11 that watches counts on a thread of its own, which Python never sees.
// Build it as findings.c says, with c++ and -pthread.
#include <cpgen.h>

#include <future>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

void check(cpgen_status status) {
    if (status != CPGEN_SUCCESS) throw std::runtime_error(cpgen_message(status));
}

cpgen_series series_of(const double *values, size_t n) {
    cpgen_series series = CPGEN_SERIES_INIT;
    series.values = values;
    series.n = n;
    return series;
}

// Learns from the first counts, and takes the others one by one.
std::vector<cpgen_alarm> alarms_of(const double *counts, size_t n_history, size_t n) {
    const cpgen_series history = series_of(counts, n_history);
    cpgen_settings settings = CPGEN_SETTINGS_INIT;
    settings.kind = CPGEN_COUNTS;
    cpgen_monitor *opened;
    check(cpgen_monitor_open(&history, &settings, &opened));
    std::unique_ptr<cpgen_monitor, void (*)(cpgen_monitor *)> monitor(opened, cpgen_monitor_free);

    std::vector<cpgen_alarm> all;
    for (size_t step = n_history; step < n; step++) {
        const cpgen_series next = series_of(counts + step, 1);
        const cpgen_alarm *alarms;
        size_t n_alarms;
        check(cpgen_monitor_update(monitor.get(), &next, &alarms, &n_alarms));
        all.insert(all.end(), alarms, alarms + n_alarms);
    }
    return all;
}

// show(counts, n_history), of contiguous doubles
PyObject *show(PyObject *, PyObject *arguments) {
    Py_buffer counts;
    Py_ssize_t n_history;
    if (!PyArg_ParseTuple(arguments, "y*n", &counts, &n_history)) return nullptr;
    const size_t n = counts.len / sizeof(double);
    try {
        if (static_cast<size_t>(n_history) > n) throw std::runtime_error("the history is too long");
        auto alarms = std::async(std::launch::async, alarms_of,
                                 static_cast<const double *>(counts.buf), n_history, n);
        Py_BEGIN_ALLOW_THREADS
        alarms.wait();
        Py_END_ALLOW_THREADS
        for (const cpgen_alarm &alarm : alarms.get())
            PySys_WriteStdout("%lld %lld %.9g\n", static_cast<long long>(alarm.step),
                              static_cast<long long>(alarm.started), alarm.rate_ratio);
    } catch (const std::exception &error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    }
    PyBuffer_Release(&counts);
    if (PyErr_Occurred()) return nullptr;
    Py_RETURN_NONE;
}

PyMethodDef methods[] = {{"show", show, METH_VARARGS, nullptr}, {}};
PyModuleDef definition = {PyModuleDef_HEAD_INIT, "alarms", nullptr, 0, methods, {}, {}, {}, {}};

}  // namespace

PyMODINIT_FUNC PyInit_alarms() {
    PyObject *module = cpgen_import() < 0 ? nullptr : PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
