from cpgen._native.departures cimport Aspect, Move
from cpgen._native.network cimport Network
from cpgen._native.runtime cimport Ints


cdef void find_group(Network* network, const Aspect* aspect, Move* move, Ints* rows) noexcept nogil
cdef void find_station(
    Network* network, const Aspect* aspect, Move* move, int row, Ints* rows
) noexcept nogil
cdef bint events_confirm(Network* network, const Move* move, const Ints* rows) noexcept nogil
