from cpgen._native.analysis cimport Analysis
from cpgen._native.record cimport Record
from cpgen._native.totals cimport Comparison


cdef struct Placebos:  # what controls, each taken against the others, say of a log ratio's variance
    int size
    double noise  # a usual one's own
    double drift  # what they have beyond that


cdef struct Question:
    const Record* whole  # of which the analysis has searched the first steps
    int at
    double shift  # the log of its unit of exposure over theirs
    bint has_controls
    Placebos placebos
    double* means  # out: what was expected of each step, from the date on
    bint wants_all  # or from the first

    int trusted_until  # out: the start of the first change that is not carried; else the date
    bint holds_back  # out: whether that change, or a slope, might have gone on


cdef void compare(
    Analysis* analysis, Question* question, Comparison* comparisons, int count
) noexcept nogil
