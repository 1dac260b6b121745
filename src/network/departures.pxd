from cpgen._native.grid cimport GRID_CELLS, MAX_BLOCKS, MAX_PARTS, MAX_PHASES, Box, Grid
from cpgen._native.layers cimport Layer


cdef struct Departure:  # of a station, or of several together, by cell
    double[GRID_CELLS] excess  # over what was expected
    double[GRID_CELLS] weights  # its variance, but for a factor: excess over weight is a log ratio


cdef struct Parts:  # the same, by part of a block
    double[MAX_PARTS] excess
    double[MAX_PARTS] weights


cdef struct Scatter:  # of the stations' departures
    double white  # the usual variance of a part, for each unit of its weight
    double least  # that any station's may be
    double years  # how many times as much a whole block varies
    double freedom  # that this is worth to one station


cdef struct Blocks:  # a departure's, about its mean
    double white  # its own
    double years  # the variance that a block has beyond that, as a log ratio
    double[MAX_BLOCKS] totals  # of the weights
    double[MAX_BLOCKS] precisions  # of each one's log ratio
    double[MAX_BLOCKS] pulls  # that ratio times its precision
    double squares  # of those, with the network's
    double freedom  # that is left beside a shape
    double n_open


cdef struct Aspect:  # in which stations may depart from their neighbours
    Layer* layer
    Layer* given  # the values, if the events are taken as those would have them; or NULL
    double slope  # of the events' log odds in the values' departure
    double[MAX_PHASES] precisions  # of each season
    Scatter scatter
    Parts* parts  # of each station


cdef struct Contrast:  # the size of a shape
    double size
    double variance  # infinite if the shape sets nothing apart
    double inflation  # of that, over a Poisson's
    double freedom


cdef struct Move:  # against the neighbours, and not yet checked for its stations
    Box box
    int aspect
    double sign
    double strength
    double chance  # that noise brings one so strong anywhere in the network


cdef inline Move no_move() noexcept nogil:
    return Move(Box(0, 0), 0, 1, 0, 1)


cdef void fill_departure(const Aspect* aspect, int row, Departure* out) noexcept nogil
cdef void pool_departures(
    const Aspect* aspect, const int* rows, Py_ssize_t count, Departure* out
) noexcept nogil
cdef void weigh_aspect(Aspect* aspect) noexcept nogil
cdef Scatter measure_scatter(const Aspect* aspect, const Parts* parts) noexcept nogil
cdef void fill_blocks(
    const Parts* parts, int n_blocks, const Scatter* scatter, Blocks* out
) noexcept nogil
cdef Contrast contrast_of(
    const Departure* departure, const Grid* grid, const Scatter* scatter, const double* heights
) noexcept nogil
