from cpgen._native.bins cimport Bins

cdef enum:
    N_QUANTILES = 11


cdef struct Dating:  # where a change may lie. Step d reaches from d - 1/2 to d + 1/2
    int date
    double[N_QUANTILES] quantiles


cdef double[N_QUANTILES] LEVELS

cdef int best_date(Bins* bins, int low, int date, int high, int reach) noexcept nogil
cdef Dating date_by(const double* chances, int size, int first, int stride) noexcept nogil
cdef Dating date_jump(
    Bins* bins, int low, int date, int high, double blur, double widening, double correlation,
    bint moves,
) noexcept nogil
cdef Dating date_bend(int date, double doubt, int n_steps) noexcept nogil
