"""Waves from a table, with one sine and one cosine for each chunk of steps."""

from libc.math cimport M_PI, cos, floor, sin

from cpgen._native.kernels cimport WIDTH, kernels


cdef void turn(double turns, double* cosine, double* sine) noexcept nogil:
    cdef double angle = 2 * M_PI * (turns - floor(turns))
    cosine[0], sine[0] = cos(angle), sin(angle)


cdef void rotate(
    const double* wave, double turns, int size, double* cosines, double* sines
) noexcept nogil:
    cdef double cosine, sine
    turn(turns, &cosine, &sine)
    kernels().combine(cosine, wave, -sine, wave + CHUNK, size, cosines)
    if sines != NULL:
        kernels().combine(sine, wave, cosine, wave + CHUNK, size, sines)


cdef void fill_wave(double frequency, double size, double* wave) noexcept nogil:
    cdef int t
    for t in range(WIDTH):
        turn(frequency * t, wave + t, wave + CHUNK + t)
        wave[t], wave[CHUNK + t] = size * wave[t], size * wave[CHUNK + t]
    t = WIDTH
    while t < CHUNK:
        rotate(wave, frequency * t, min(t, CHUNK - t), wave + t, wave + CHUNK + t)
        t *= 2


cdef void add_wave(
    const double* wave, double turns, const double* coefficients, int size, double* total
) noexcept nogil:
    """Its coefficients are turned, and not its table."""
    cdef double[2] turned
    cdef double cosine, sine
    turn(turns, &cosine, &sine)
    turned[0] = coefficients[0] * cosine + coefficients[1] * sine
    turned[1] = coefficients[1] * cosine - coefficients[0] * sine
    kernels().add_columns(total, turned, wave, CHUNK, 2, size, total)
