from cpgen._native.bins cimport Bins
from cpgen._native.climbing cimport Climber
from cpgen._native.evolution cimport Population
from cpgen._native.runtime cimport Control
from cpgen._native.shapes cimport Shapes


cdef void set_odds(
    Climber* climber, Population* population, Bins* bins, Shapes* calls, Control* control
) noexcept nogil
