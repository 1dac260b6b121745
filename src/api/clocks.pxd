from libc.stdint cimport int64_t

from cpgen.capi cimport Series, Settings

from cpgen._native.calendar cimport Month
from cpgen._native.record cimport MAX_CYCLES, Record, Times


cdef struct Cycles:  # that were asked for, whether or not a record covers them
    double[MAX_CYCLES + 3] periods  # in steps
    int[MAX_CYCLES + 3] names  # YEAR, WEEK or DAY; or 0
    int size


cdef struct Months:  # a walk through steps of whole months
    int count  # in a step; 0 if the steps are of another kind
    int64_t day  # in the next step's first month
    Month month


cdef Cycles cycles_of(const Series* series, const Settings* settings) noexcept nogil
cdef void set_cycles(Record* record, const Cycles* cycles, double least_cycles) noexcept nogil
cdef Times times_of(const Series* series) noexcept nogil
cdef Months months_of(const Series* series) noexcept nogil
cdef double next_length(Months* months) noexcept nogil
