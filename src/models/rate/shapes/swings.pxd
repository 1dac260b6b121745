from cpgen._native.judge cimport Judge
from cpgen._native.shapes cimport Account, Shape
from cpgen._native.totals cimport Calibration


cdef void read_noise(Judge* judge, Account* account, Calibration* calibration) noexcept nogil
cdef double length_of(const Judge* judge, const Shape* shape) noexcept nogil
cdef void read_crowd_noise(Judge* judge, Account* account, Calibration* calibration) noexcept nogil
cdef double wild_gain(Judge* judge, const Shape* shape, double gain) noexcept nogil
