from cpgen._native.genetic cimport Genetic, History
from cpgen._native.problem cimport Candidates, Problem
from cpgen._native.runtime cimport Control, Ints


cdef enum Method:
    GIVEN  # only fit the regimes between the change points already in the job
    GENETIC
    EXACT


cdef struct Job:  # one series, from its values to its fitted regimes
    Problem problem
    Control control
    Method method
    Candidates candidates
    Genetic genetic
    bint prune  # for EXACT
    double max_seconds  # for EXACT

    Ints change_points  # out, as steps
    double objective  # out
    double* rows  # out: each regime's description, if the model gives one
    History history  # out, for GENETIC
    int room  # out, when INFEASIBLE: how many changes would fit


cdef void open_job(Job* job, const double* values, int n_steps) noexcept nogil
cdef void run_job(Job* job) noexcept nogil
cdef void release_job(Job* job) noexcept nogil
