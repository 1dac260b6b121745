from cpgen._native.climbing cimport Climber
from cpgen._native.departures cimport Departure
from cpgen._native.grid cimport Box, Grid
from cpgen._native.shapes cimport Shape


cdef Shape shape_of(Box box, const Grid* grid) noexcept nogil
cdef double likeness(const Shape* one, const Shape* other, const Grid* grid) noexcept nogil
cdef Shape best_shape(
    Climber* climber, const Departure* departure, const Grid* grid, Shape box, bint searches
) noexcept nogil
