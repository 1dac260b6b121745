"""Which stations made a move, and which only mirror them."""

from libc.math cimport INFINITY, sqrt

from cpgen._native.departures cimport (
    Contrast, Departure, contrast_of, fill_departure, pool_departures,
)
from cpgen._native.grid cimport GRID_CELLS, Grid
from cpgen._native.layers cimport Mix
from cpgen._native.members cimport Joining, weigh_members
from cpgen._native.neighbours cimport expect
from cpgen._native.network cimport set_aside
from cpgen._native.order cimport select
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.runtime cimport push

cdef double LARGEST_GROUP = 0.4  # of the stations, that are suspected at first
cdef double SUSPECT = 1  # the z from which one is
cdef double STANDS = 2.3  # the z that a station needs once no neighbour can be behind it: 1%
cdef double MIRRORED = 0.75  # of a move: who went so far the other way may be the one that moved


cdef Contrast contrast_at(
    Network* network, const Aspect* aspect, int row, const double* heights
) noexcept nogil:
    cdef Departure own
    cdef int j
    for j in range(network.n_layers):
        expect(&network.layers[j], row)
    fill_departure(aspect, row, &own)
    return contrast_of(&own, &network.grid, &aspect.scatter, heights)


cdef inline double z_of(Contrast contrast) noexcept nogil:
    return contrast.size / sqrt(contrast.variance + 1e-300)


cdef void fill_box(const Grid* grid, const Move* move, double* heights) noexcept nogil:
    """With its sign, so that a station that went its way has a size above 0."""
    cdef int cell
    for cell in range(grid.size):
        heights[cell] = move.sign * (move.box.first <= cell < move.box.stop)


cdef void contrast_all(
    Network* network, const Aspect* aspect, const double* heights, const Ints* aside
) noexcept nogil:
    cdef int row
    set_aside(network, aside.items, aside.size, True)
    for row in range(network.table.n_stations):
        network.contrasts[row] = contrast_at(network, aspect, row, heights)
    set_aside(network, aside.items, aside.size, False)


cdef double usual_size(Network* network, const Ints* rows) noexcept nogil:
    """Weighed by their evidence, so that the clearest say most."""
    cdef double z, total = 0, weight = 1e-300
    cdef Py_ssize_t k
    for k in range(rows.size):
        z = max(z_of(network.contrasts[rows.items[k]]), 0.0)
        total, weight = total + z * z * network.contrasts[rows.items[k]].size, weight + z * z
    return total / weight


cdef void list_suspects(Network* network, Ints* rows) noexcept nogil:
    """The clearest; and those that went as far the other way, which they may only mirror."""
    cdef int row, size = network.table.n_stations
    for row in range(size):
        network.chances[row] = z_of(network.contrasts[row])
    cdef double least = max(
        select(network.chances, size, size - 1 - <int>(LARGEST_GROUP * size)), SUSPECT
    )
    for row in range(size):
        if z_of(network.contrasts[row]) > least:
            push(rows, row, network.control)
    cdef double usual = usual_size(network, rows)
    for row in range(size):
        if (
            network.contrasts[row].size < -MIRRORED * usual
            and z_of(network.contrasts[row]) < -STANDS
            and rows.size < size - 1
        ):
            push(rows, row, network.control)


cdef double turn_to_clearer(Network* network, const Ints* rows, double* heights) noexcept nogil:
    """Of the rises and the falls among these. Returns -1 if that turns the move round, or 1."""
    cdef double z, balance = 0
    cdef Py_ssize_t k
    for k in range(rows.size):
        z = z_of(network.contrasts[rows.items[k]])
        balance += max(z - SUSPECT, 0.0) ** 2 - max(-z - SUSPECT, 0.0) ** 2
    if balance >= 0:
        return 1
    for k in range(rows.size):
        network.contrasts[rows.items[k]].size *= -1
    for k in range(network.grid.size):
        heights[k] *= -1
    return -1


cdef void leave_followers(const Contrast* contrasts, Ints* rows) noexcept nogil:
    """If the clearest went far beyond the rest, it was that one that passed the bar."""
    cdef const Contrast* own
    cdef double total = 0, precision = 1e-300
    cdef int clearest = rows.items[0]
    cdef Py_ssize_t k
    for k in range(rows.size):
        if z_of(contrasts[rows.items[k]]) > z_of(contrasts[clearest]):
            clearest = rows.items[k]
    for k in range(rows.size):
        own = &contrasts[rows.items[k]]
        if rows.items[k] != clearest:
            total, precision = total + own.size / own.variance, precision + 1 / own.variance
    own = &contrasts[clearest]
    if own.size - total / precision > max(own.size / 2, STANDS * sqrt(own.variance)):
        rows.items[0], rows.size = clearest, 1


cdef void find_group(Network* network, const Aspect* aspect, Move* move, Ints* rows) noexcept nogil:
    """A group passes for weather until its members are kept out of their neighbours' mixes."""
    cdef double[GRID_CELLS] heights
    cdef int row, turn, n_told = 0, size = network.table.n_stations
    fill_box(&network.grid, move, heights)
    contrast_all(network, aspect, heights, rows)
    list_suspects(network, rows)
    for turn in range(2):
        contrast_all(network, aspect, heights, rows)
        if turn == 0 and turn_to_clearer(network, rows, heights) < 0:
            move.sign = -move.sign
            contrast_all(network, aspect, heights, rows)
        weigh_members(
            network.contrasts, size, Joining(usual_size(network, rows), False, 1, 4),
            network.chances,
        )
        rows.size = n_told = 0
        for row in range(size):
            n_told += network.contrasts[row].variance < INFINITY
            if network.chances[row] > 0.5 and network.contrasts[row].size > 0:
                push(rows, row, network.control)
        if 2 * rows.size > n_told:  # which is a change of the whole
            rows.size = 0
        if not rows.size:
            return
    leave_followers(network.contrasts, rows)


cdef void find_station(
    Network* network, const Aspect* aspect, Move* move, int row, Ints* rows
) noexcept nogil:
    """It, or a neighbour that it only mirrors; or none, if what was taken out explains it."""
    cdef const Mix* mix = &network.mixes[row]
    cdef double[GRID_CELLS] heights
    cdef double z, best = STANDS
    cdef int k, other, found = -1
    fill_box(&network.grid, move, heights)
    cdef Contrast own, first = contrast_at(network, aspect, row, heights)
    push(rows, row, network.control)
    for k in range(mix.size):
        own = contrast_at(network, aspect, mix.rows[k], heights)
        if (
            own.size < -MIRRORED * first.size and z_of(own) < -STANDS
            and rows.size < network.table.n_stations - 1
        ):
            push(rows, mix.rows[k], network.control)
    set_aside(network, rows.items, rows.size, True)
    for k in range(rows.size if z_of(first) > STANDS else 0):
        other = rows.items[k]
        z = z_of(contrast_at(network, aspect, other, heights)) * (1 if other == row else -1)
        if z > best:
            found, best = other, z
    set_aside(network, rows.items, rows.size, False)
    move.sign, rows.size = move.sign if found == row else -move.sign, 0
    if found >= 0:
        push(rows, found, network.control)


cdef bint events_confirm(Network* network, const Move* move, const Ints* rows) noexcept nogil:
    """It is the events that were asked about."""
    cdef const Aspect* events = &network.aspects[0]
    cdef double[GRID_CELLS] heights
    cdef Departure pooled
    fill_box(&network.grid, move, heights)
    pool_departures(events, rows.items, rows.size, &pooled)
    return (
        z_of(contrast_of(&pooled, &network.grid, &events.scatter, heights))
        > sqrt(2 * PRIORS.confirmation)
    )
