from cpgen._native.intensities cimport Regime
from cpgen._native.points cimport PointBuffer
from cpgen._native.problem cimport Problem
from cpgen._native.tallies cimport Nhpp

cdef enum:  # the columns of a regime's description
    FIT_COLUMN
    EVENTS_COLUMN
    PAIRS_COLUMN  # pairs of events at most a step apart
    EXPECTED_PAIRS_COLUMN
    PARAMETER_COLUMNS


cdef struct Workspace:
    PointBuffer events
    PointBuffer edges


cdef void attach_nhpp(Problem* problem, Nhpp* model) noexcept nogil
cdef void open_regime(
    const Problem* problem, int start, int stop, Regime* regime, Workspace* workspace
) noexcept nogil
