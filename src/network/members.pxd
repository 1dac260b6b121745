from cpgen._native.departures cimport Contrast


cdef struct Joining:  # what is known of a move before its stations are looked at
    double size
    bint is_known  # whether that size stays
    double joined  # stations that are taken to have joined it,
    double stayed  # and not to have


cdef void weigh_members(
    const Contrast* contrasts, int count, Joining prior, double* chances
) noexcept nogil
