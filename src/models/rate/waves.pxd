# A wave's table is its cosine over a chunk from step 0, and then its sine. Any other chunk's
# values are those turned by an angle.

cdef enum:
    CHUNK = 448  # steps worked on at a time; columns 4 kB apart would clash in the cache


cdef void turn(double turns, double* cosine, double* sine) noexcept nogil
cdef void rotate(
    const double* wave, double turns, int size, double* cosines, double* sines
) noexcept nogil
cdef void fill_wave(double frequency, double size, double* wave) noexcept nogil
cdef void add_wave(
    const double* wave, double turns, const double* coefficients, int size, double* total
) noexcept nogil
