from libc.stdint cimport uint64_t

from cpgen._native.kernels cimport Noise


cdef enum:
    MAX_SPIKES = 256


cdef struct Spike:  # one step that is set aside
    int step
    float probability
    double stand_in  # the amount that is fitted instead of its own


cdef struct Spikes:
    int size
    Spike[MAX_SPIKES] items  # in order


cdef struct Record:  # a series as the rate model sees it
    Noise noise
    int n_steps
    int n_observed
    double n_events
    const uint64_t* events  # the steps with any; for NORMAL, all that are observed
    const uint64_t* observed
    const double* amounts  # NaN where missing; NULL if each event is 1
    const double* offsets  # the baseline's known part: finite at every step; may be NULL
    int n_offsets  # after so many they repeat
    # For shares, each step's trials, and its amount is then the share; for NORMAL, its precision.
    const double* trials  # may be NULL
    double n_trials  # in all; without any, the observed steps
    const Spikes* spikes  # may be NULL


cdef void pack_record(
    const double* values, double sign, double threshold, uint64_t* events, uint64_t* observed,
    Record* record,
) noexcept nogil
cdef void unpack(
    const Record* record, int first, int size, double* amounts, double* seen
) noexcept nogil
cdef double count_events(const Record* record, int first, int stop) noexcept nogil
cdef int count_pairs(const Record* record, int first, int stop, int lag) noexcept nogil
