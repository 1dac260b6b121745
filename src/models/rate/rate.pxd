from cpgen._native.problem cimport Problem
from cpgen._native.totals cimport Rate

cdef enum:  # the columns of a regime's description
    COST_COLUMN
    LEVEL_COLUMN  # its events over what the baseline expects of it; as odds for 0/1 events
    EVENTS_COLUMN
    OBSERVED_COLUMN
    ROW_SIZE


cdef double USUAL_FALSE_ALARMS, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS
cdef double FEWEST_CYCLES  # in a series, for a cycle to be told from changes

cdef void attach_rate(Problem* problem, Rate* model, double false_alarms) noexcept nogil
