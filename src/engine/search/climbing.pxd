from cpgen._native.score cimport Model, Scorer
from cpgen._native.seeds cimport Best
from cpgen._native.trials cimport Trials


cdef struct Climber:  # all that a search on one set of cells needs
    Scorer scorer
    Trials trials
    Model rival
    Model explored  # the best model for which shapes to add were sought,
    Best additions  # and those, which its close calls start from


cdef void climb(Climber* climber, Model* model, const Model* summit, bint adds_first) noexcept nogil
cdef bint is_same_model(const Model* one, const Model* other) noexcept nogil
