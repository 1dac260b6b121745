from libc.stdint cimport uint64_t

from cpgen._native.climbing cimport Climber
from cpgen._native.evolution cimport Population
from cpgen._native.partition cimport Partition
from cpgen._native.runtime cimport Ints
from cpgen._native.spells cimport Spells
from cpgen._native.view cimport View


cdef struct Search:  # of one view after another
    Climber climber
    Population population
    View* view
    uint64_t seed
    double extra_price  # of each shape
    Partition partition
    Spells spells
    Ints bounds  # of the panels, from 0 to the end
    Ints cuts


cdef void lay_panels(Search* search, const View* guide) noexcept nogil
cdef void search_panels(Search* search, bint afresh) noexcept nogil
