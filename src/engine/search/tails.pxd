from cpgen._native.climbing cimport Climber
from cpgen._native.score cimport Model


cdef double spell_odds(Climber* climber, const Model* model, int j) noexcept nogil
cdef double year_kurtosis(const Climber* climber, const Model* model, int j) noexcept nogil
