"""Chooses the vector kernels at run time, so that one wheel suits every processor."""

import os


cdef extern from "kernels/dispatch.h":
    int supported_kernels(const Kernels** found)

cdef const Kernels* supported[3]
cdef int n_supported = supported_kernels(supported)
cdef int active = n_supported - 1


cdef const Kernels* kernels() noexcept nogil:
    return supported[active]


def available():
    """The instruction sets that this processor runs, slowest first."""
    return [supported[i].name.decode() for i in range(n_supported)]


def current():
    return available()[active]


def select(name):
    global active
    if name not in available():
        raise ValueError(f"CPGEN_SIMD must be one of {available()} here, not {name!r}")
    active = available().index(name)


select(os.environ.get("CPGEN_SIMD") or current())


def has_fractions(const double[::1] values):
    """Of values that are NaN, or from 0 to 2**51."""
    cdef int found
    kernels().any_fraction(&values[0], values.shape[0], &found)
    return found != 0


def climb(const double[::1] values, const double[::1] cuts, uint8_t[::1] rungs):
    """Fill in how many of the cuts each value lies above; one more than all of them for NaN."""
    kernels().climb(&values[0], values.shape[0], &cuts[0], <int>cuts.shape[0], &rungs[0])
