"""A network's layers and aspects, and the shifts that are taken out of them."""

from libc.stdlib cimport free

from cpgen._native.departures cimport Parts, weigh_aspect
from cpgen._native.grid cimport lay_grid
from cpgen._native.layers cimport close_layer, open_layer
from cpgen._native.neighbours cimport (
    expect, expect_all, find_mixes, fit_season, fit_seasons, put_aside,
)
from cpgen._native.runtime cimport allocate, free_lines, release, reserve_lines, stopped
from cpgen._native.shifts cimport apply_ratio, fill_weather, fit_shape, spread_expected


cdef void set_aside(
    Network* network, const int* rows, Py_ssize_t count, bint is_aside
) noexcept nogil:
    cdef Py_ssize_t k
    cdef int j
    for j in range(network.n_layers):
        for k in range(count):
            put_aside(&network.layers[j], rows[k], is_aside)


cdef void expect_everywhere(Network* network) noexcept nogil:
    cdef int j
    for j in range(network.n_layers):
        fit_seasons(&network.layers[j])
        expect_all(&network.layers[j])
    for j in range(0 if stopped(network.control) else network.n_aspects):
        weigh_aspect(&network.aspects[j])


cdef void lift_shift(Network* network, const Shift* shift, int power) noexcept nogil:
    """Into its stations' factors, or with a power of -1 out of them. They must be aside."""
    cdef Py_ssize_t k
    cdef int j, row
    for j in range(network.n_layers):
        for k in range(shift.rows.size):
            row = shift.rows.items[k]
            apply_ratio(
                &network.layers[j], row, &shift.shape, shift.ratios[j * shift.rows.size + k], power
            )
            fit_season(&network.layers[j], row)
            expect(&network.layers[j], row)


cdef void fit_shift(Network* network, Shift* shift) noexcept nogil:
    """Its ratios, from what its stations expect without it."""
    cdef Layer* layer
    cdef Py_ssize_t k
    cdef int j
    for j in range(network.n_layers):
        layer = &network.layers[j]
        fill_weather(layer, &shift.rows, &network.steps)
        for k in range(shift.rows.size):
            spread_expected(layer, shift.rows.items[k], &network.steps)
            shift.ratios[j * shift.rows.size + k] = fit_shape(
                layer, shift.rows.items[k], &shift.shape, &network.steps
            ).ratio


cdef bint open_network(Network* network) noexcept nogil:
    cdef const Table* table = &network.table
    cdef Control* control = network.control
    cdef Layer* layer
    cdef Py_ssize_t size = table.n_stations, n_steps = table.n_steps
    cdef int k
    network.grid = lay_grid(table.n_steps, table.cycle, table.year)
    network.n_layers = 1 + (table.values != NULL and not table.is_plain)
    network.n_aspects = 2 * network.n_layers - 1
    network.mixes = <Mix*>allocate(size, sizeof(Mix), control)
    network.moves = <Move*>allocate(size, sizeof(Move), control)
    network.contrasts = <Contrast*>allocate(size, sizeof(Contrast), control)
    network.chances = <double*>allocate(size + 4 * n_steps, sizeof(double), control)
    network.climber = <Climber*>reserve_lines(sizeof(Climber), control)
    for k in range(network.n_aspects):
        network.aspects[k].layer = &network.layers[k % 2]
        network.aspects[k].given = &network.layers[1] if k == 2 else NULL
        network.aspects[k].parts = <Parts*>allocate(size, sizeof(Parts), control)
    for k in range(network.n_layers):
        layer = &network.layers[k]
        layer.grid, layer.control, layer.size = &network.grid, control, size
        layer.mixes, layer.has_scores = network.mixes, k == 1 or table.is_plain
        if layer.has_scores:
            open_layer(layer, table.values, NULL, table.sign)
        else:
            open_layer(layer, <double*>table.amounts, table.sizes, 1)
    if stopped(control):
        return False
    cdef double* steps = network.chances + size
    network.steps = Steps(steps, steps + n_steps, steps + 2 * n_steps, steps + 3 * n_steps)
    for k in range(network.grid.size):
        network.shared[k] = 1
    fit_seasons(layer)
    find_mixes(layer, network.mixes)
    return not stopped(control)


cdef void close_network(Network* network) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(network.n_shifts):
        release(&network.shifts[k].rows)
        free(network.shifts[k].ratios)
    for k in range(network.n_aspects):
        free(network.aspects[k].parts)
    for k in range(network.n_layers):
        close_layer(&network.layers[k])
    free(network.shifts)
    free(network.mixes)
    free(network.moves)
    free(network.contrasts)
    free(network.chances)
    free_lines(network.climber)
