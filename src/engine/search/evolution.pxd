from libc.stdint cimport uint64_t

from cpgen._native.climbing cimport Climber
from cpgen._native.runtime cimport Control
from cpgen._native.score cimport Model

cdef enum:
    POPULATION = 6


cdef struct Population:
    int size
    Model* ranked[POPULATION + 1]  # best first; the one past the last is free for a child
    Model[POPULATION + 1] models


cdef void start_population(Population* population) noexcept nogil
cdef Model* new_model(Population* population) noexcept nogil
cdef void admit(Climber* climber, Population* population) noexcept nogil
cdef void evolve(
    Climber* climber, Population* population, uint64_t seed, Control* control
) noexcept nogil
