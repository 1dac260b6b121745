from cpgen._native.runtime cimport Control, Ints
from cpgen._native.shapes cimport Shapes


cdef enum Named:  # as findings are
    A_STEP
    AN_EPISODE
    A_GRADUAL_CHANGE
    A_TURN
    A_SPIKE


cdef struct Finding:
    Named shape
    int start
    int end
    int until  # its sizes are for the steps from its start to this one
    int peak  # where an episode is furthest from what was expected; -1 if it is flat
    int first  # of the model's shapes that make it; others may lie between
    int last
    bint of_spread
    bint is_small  # it moved by less than was asked for
    double log_odds
    double ratio
    double events_with  # the ratio is known as well as from so many independent events
    double events_without
    double observed
    double expected
    double level  # that was expected, a step
    double difference  # from that
    double[2] paces  # of a turn: its log ratio a step, before and after


cdef struct Findings:  # in order of time, but for the spikes, which come last
    Finding* items
    Py_ssize_t size
    Py_ssize_t capacity
    Ints owners  # for each shape, the first of its finding; or -1


cdef Finding* new_finding(
    Findings* findings, Named shape, int start, int end, Control* control
) noexcept nogil
cdef bint group_shapes(
    Shapes* shapes, int n_steps, bint joins, Findings* findings, Control* control
) noexcept nogil
