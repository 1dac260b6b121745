from cpgen._native.climbing cimport Climber
from cpgen._native.departures cimport Aspect, Contrast, Move
from cpgen._native.grid cimport GRID_CELLS, Grid
from cpgen._native.layers cimport Layer, Mix
from cpgen._native.runtime cimport Control
from cpgen._native.shifts cimport Shift, Steps


cdef struct Table:  # what a network is given: rows of steps, with NaN where one is missing
    int n_stations
    int n_steps
    const double* amounts  # events, counts or plain values
    const double* sizes  # their exposure or trials; or NULL
    double* values  # a copy to work in, of plain values or of those behind the events; or NULL
    bint is_plain  # whether the amounts are plain values
    bint is_signed  # and some are negative
    double sign  # 1, or -1 if the events are the low values
    double cycle  # the longest that the record covers, in steps; or 0
    double year  # likewise, covered or not
    double false_alarms  # of the search among stations


cdef struct Network:  # it starts as zeros, with its table and its control
    Table table
    Control* control
    Grid grid
    int n_layers
    Layer[2] layers  # what is asked about; then the values behind events
    int n_aspects
    Aspect[3] aspects  # each layer's; then the events, given the values
    Mix* mixes
    Shift* shifts
    Py_ssize_t n_shifts
    Py_ssize_t capacity
    double[GRID_CELLS] shared  # the factors of the whole network's findings

    Steps steps
    Climber* climber
    Move* moves  # one for each station
    Contrast* contrasts  # likewise
    double* chances


cdef bint open_network(Network* network) noexcept nogil
cdef void expect_everywhere(Network* network) noexcept nogil
cdef void lift_shift(Network* network, const Shift* shift, int power) noexcept nogil
cdef void fit_shift(Network* network, Shift* shift) noexcept nogil
cdef void set_aside(
    Network* network, const int* rows, Py_ssize_t count, bint is_aside
) noexcept nogil
cdef void close_network(Network* network) noexcept nogil
