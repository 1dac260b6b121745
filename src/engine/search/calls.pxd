from libc.math cimport exp, fabs, log1p

from cpgen._native.climbing cimport Climber
from cpgen._native.evolution cimport Population
from cpgen._native.runtime cimport Control
from cpgen._native.score cimport Model
from cpgen._native.shapes cimport Shape, Shapes


cdef void add_call(
    Shapes* calls, Shape shape, double log_odds, const Model* model, int n_steps, Control* control
) noexcept nogil
cdef double add_each_kind(
    Climber* climber, const Model* model, double top, const Shape* known, Shapes* calls,
    Control* control,
) noexcept nogil
cdef void list_calls(
    Climber* climber, Population* population, Shapes* calls, Control* control
) noexcept nogil
cdef void pool_calls(Shapes* calls, const Shapes* shapes, int n_steps) noexcept nogil


cdef inline double log_sum(double x, double y) noexcept nogil:
    return max(x, y) + log1p(exp(-min(fabs(x - y), 50.0)))
