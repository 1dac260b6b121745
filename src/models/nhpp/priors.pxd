from cpgen._native.intensities cimport Family, Intensity

cdef void set_auto_priors(
    Intensity* intensity, Family family, double n_steps, double n_observed, double n_events
) noexcept nogil
cdef void set_own_prior(Intensity* intensity, int k, double shape, double rate) noexcept nogil
