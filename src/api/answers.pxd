from cpgen.capi cimport ChangePoint, Error, Finding, Series, Settings


cdef struct Answer:  # one block of memory
    size_t n_findings
    size_t n_points
    Finding* findings
    ChangePoint* points
    double trend_ratio


cdef Error answer_series(const Series* given, const Settings* asked, Answer** answer) noexcept nogil
