from cpgen._native.layers cimport Layer, Mix


cdef void fit_seasons(Layer* layer) noexcept nogil
cdef void fit_season(void* context, Py_ssize_t row) noexcept nogil
cdef void find_mixes(const Layer* layer, Mix* mixes) noexcept nogil
cdef void put_aside(Layer* layer, int row, bint is_aside) noexcept nogil
cdef void expect(const Layer* layer, int row) noexcept nogil
cdef void expect_all(const Layer* layer) noexcept nogil


cdef inline double common_weather(const Layer* layer, int cell) noexcept nogil:
    return layer.guides_observed[cell] / max(layer.guides_usual[cell], 1e-300)
