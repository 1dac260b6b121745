from cpgen._native.kernels cimport Points
from cpgen._native.runtime cimport Control, Ints

cdef enum:
    MAX_GATHERED = 2112  # 16 points for each of at most 130 panels, and the loose ends


cdef struct PointSet:  # weighted steps, in ascending order
    Points all  # not padded
    Ints panels  # the first block of each panel, then the number of blocks
    double* node_log_time  # each panel's interpolation nodes
    double* node_time
    double* node_weight  # for each block, the nodes' weights from its panel's start to its end


cdef struct PointBuffer:
    double[MAX_GATHERED] time
    double[MAX_GATHERED] log_time
    double[MAX_GATHERED] weight


cdef bint create_points(PointSet* points, Py_ssize_t size, Control* control) noexcept nogil
cdef void set_point(PointSet* points, Py_ssize_t i, double time, double weight) noexcept nogil
cdef void summarize(PointSet* points, double panel_ratio, Control* control) noexcept nogil
cdef void release_points(PointSet* points) noexcept nogil
cdef void gather(const PointSet* points, int first, int stop, Points* out) noexcept nogil
cdef void add_point(Points* out, double time, double weight) noexcept nogil
cdef void pad(Points* out) noexcept nogil


cdef inline Points empty_points(PointBuffer* buffer) noexcept nogil:
    return Points(&buffer.time[0], &buffer.log_time[0], &buffer.weight[0], 0)
