from cpgen._native.baseline cimport Sheet
from cpgen._native.problem cimport Problem
from cpgen._native.regression cimport Regression
from cpgen._native.runtime cimport Ints
from cpgen._native.totals cimport Rate

cdef enum:  # the columns of a regime's description
    COST_COLUMN
    LEVEL_COLUMN  # its events over what the baseline expects of it; as odds for 0/1 events
    EVENTS_COLUMN
    OBSERVED_COLUMN
    ROW_SIZE


cdef double USUAL_FALSE_ALARMS, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS

cdef void attach_rate(Problem* problem, Rate* model, double false_alarms) noexcept nogil
cdef bint open_levels(
    Regression* fit, Problem* problem, Sheet* sheet, const Ints* changes
) noexcept nogil
