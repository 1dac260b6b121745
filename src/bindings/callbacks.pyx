"""Runs the C functions that `scipy.LowLevelCallable` objects carry."""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport uintptr_t

from cpgen._native.intensities cimport MAX_PARAMETERS, Callback
from cpgen._native.lbfgsb cimport MAX_VARIABLES, Minimization, Objective, Outcome, minimize

MOST_VARIABLES = MAX_VARIABLES
MOST_PARAMETERS = MAX_PARAMETERS


def capsule_addresses(capsule):
    """A capsule's pointer and its context."""
    cdef void* pointer = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    return <uintptr_t>pointer, <uintptr_t>PyCapsule_GetContext(capsule)


def run_lbfgsb(
    uintptr_t function, uintptr_t user_data, double[::1] x, const double[::1] lower,
    const double[::1] upper, double gradient_tolerance, double value_tolerance, int max_iterations,
):
    """Minimise from x, in place. Returns the outcome, the value and the iterations."""
    cdef Minimization task = Minimization(
        <Objective>function, <void*>user_data, <int>x.shape[0], &lower[0], &upper[0],
        gradient_tolerance, value_tolerance, max_iterations, 0, 0,
    )
    cdef Outcome outcome
    with nogil:
        outcome = minimize(&task, &x[0])
    return outcome, task.value, task.n_iterations


def run_intensity(
    uintptr_t function, uintptr_t user_data, double[::1] parameters, const double[::1] t,
    double[::1] cumulative, double[::1] rate,
):
    """Call a user's intensity at every positive t. Returns whether all the calls succeeded."""
    cdef Callback callback = <Callback>function
    cdef Py_ssize_t i
    cdef bint ok = True
    with nogil:
        for i in range(t.shape[0]):
            if ok and t[i] > 0:
                ok = callback(t[i], &parameters[0], &cumulative[i], &rate[i], <void*>user_data) != 0
    return ok
