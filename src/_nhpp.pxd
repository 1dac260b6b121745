from cpgen._intensities cimport Intensity, Regime
from cpgen._points cimport PointBuffer, PointSet
from cpgen._problem cimport Problem
from cpgen._runtime cimport Ints

cdef enum:  # the columns of a regime's description
    FIT_COLUMN
    EVENTS_COLUMN
    PAIRS_COLUMN  # pairs of events at most a step apart
    EXPECTED_PAIRS_COLUMN
    PARAMETER_COLUMNS


cdef struct Nhpp:
    Intensity intensity
    bint counted  # the values are counts already
    double threshold
    double sign  # 1 for events above the threshold, -1 for below

    # Built from the series
    Ints event_steps
    bint shares_steps  # some step has several events
    double* events  # events up to each node
    double* log_sums  # the sum of ln t over them
    int* event_rank  # event steps up to each node
    int* edge_rank  # gap edges up to each node; NULL without gaps
    PointSet event_points
    PointSet edge_points


cdef struct Workspace:
    PointBuffer events
    PointBuffer edges


cdef void attach_nhpp(Problem* problem, Nhpp* model) noexcept nogil
cdef void open_regime(
    const Problem* problem, int start, int stop, Regime* regime, Workspace* workspace
) noexcept nogil
