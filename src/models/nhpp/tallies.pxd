from cpgen._native.intensities cimport CONSTANT, WEIBULL, Family, Intensity
from cpgen._native.points cimport PointSet
from cpgen._native.problem cimport Candidates, Problem
from cpgen._native.runtime cimport Ints


cdef struct Nhpp:
    Intensity intensity
    bint counted  # the values are counts already
    double threshold
    double sign  # 1 for events above the threshold, -1 for below

    # Built from the series
    Ints event_steps
    bint shares_steps  # some step has several events, so all lie anywhere within their steps
    double* events  # events up to each node
    double* log_sums  # the sum of ln t over them
    int* event_rank  # event steps up to each node
    int* edge_rank  # gap edges up to each node; NULL without gaps
    PointSet event_points
    PointSet edge_points


cdef void build_tallies(Problem* problem, Candidates candidates) noexcept nogil
cdef void release_tallies(Problem* problem) noexcept nogil


cdef inline double count_at(const Problem* problem, int t) noexcept nogil:
    return problem.values[t - 1] if (<Nhpp*>problem.model).counted else 1


cdef inline bint needs_event_points(Family family) noexcept nogil:
    return family != WEIBULL and family != CONSTANT
