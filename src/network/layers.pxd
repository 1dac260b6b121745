from cpgen._native.grid cimport GRID_CELLS, Grid
from cpgen._native.kernels cimport Scale
from cpgen._native.runtime cimport Control

cdef enum:
    NEIGHBOURS = 24  # the nearest; further ones would get next to no weight


cdef struct Mix:  # of the stations whose weather stands for one's own
    int size
    int[NEIGHBOURS] rows
    double[NEIGHBOURS] weights  # which add up to 1


cdef struct Station:  # in one layer. Its tables are by cell
    const double* amounts  # by step; NaN where one is missing
    const double* sizes  # the exposure or the trials of each; or NULL
    Scale scale  # that gave the amounts, if they are scores
    double level  # an amount for each unit of size
    double coverage  # the mean share of their steps that its open cells have
    double* observed
    double* exposed  # the sizes, weighed by the weather where some steps are missing
    double* telling  # 1 where enough was seen to say what the weather was, and else 0
    double* factors  # of the shifts that were found
    double* usual  # in average weather: its size, level, season and factors
    double* rates  # what was observed over that, where it is telling
    double* expected  # in its neighbours' weather; 0 where that is unknown
    bint is_aside  # then it is no guide to the others


cdef struct Layer:  # the stations' events or counts, or else their values
    const Grid* grid
    Control* control
    int size
    Station* stations
    const Mix* mixes
    bint has_scores
    double* totals  # by step, of all stations
    double* usual  # likewise: their levels times their sizes
    double[GRID_CELLS] guides_observed  # by cell, of those that are telling and not aside
    double[GRID_CELLS] guides_usual
    double[GRID_CELLS] n_guides


cdef double FLOOR

cdef void open_layer(Layer* layer, double* amounts, const double* sizes, double sign) noexcept nogil
cdef void close_layer(Layer* layer) noexcept nogil
cdef void add_steps(
    const Station* station, int n_steps, double sign, double* totals, double* usual
) noexcept nogil


cdef inline double size_at(const Station* station, int step) noexcept nogil:
    cdef double size = 1 if station.sizes == NULL else station.sizes[step]
    return size if station.amounts[step] == station.amounts[step] else 0


cdef inline double amount_at(const Station* station, int step) noexcept nogil:
    return station.amounts[step] if station.amounts[step] == station.amounts[step] else 0
