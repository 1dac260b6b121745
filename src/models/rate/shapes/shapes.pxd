# A shape is one column on the baseline's scale: a box, which is 1 from its start to its end, or a
# ramp, which climbs from 0 to 1 between them.

cdef enum:
    MAX_SHAPES = 32


cdef enum Kind:
    STEP  # a box that ends with the record
    EPISODE  # any other box
    GRADUAL  # a ramp within the record
    TURN  # a ramp that starts or ends with the record
    N_KINDS


cdef struct Shape:
    Kind kind
    int start
    int end
    double size
    double z_squared
    double breadth  # ln of the prior mass of its like, each weighed by its fit against this one's
    int lender  # its number among the values' shapes, counted from 1; 0 if it was found here
    int sign  # that a borrowed shape must keep
    bint is_settled  # on the cells that the judge has now


cdef struct Account:  # one explanation of the record
    bint sloped
    double slope
    double slope_error
    int n_shapes
    double score  # its log posterior; the highest wins
    double fit  # the part of that which is the likelihood
    int setting  # the likeliest of the noise
    double scale  # of the noise's variance under that setting
    Shape[MAX_SHAPES] shapes


cdef inline bint is_ramp(Kind kind) noexcept nogil:
    return kind >= GRADUAL


cdef inline bint is_at(const Shape* shape, const Shape* other) noexcept nogil:
    return shape.start == other.start and shape.end == other.end


cdef inline void fill_heights(
    const Shape* shape, const double* times, int size, double* out
) noexcept nogil:
    cdef double start = shape.start, end = shape.end, pace = 1 / (end - start)
    cdef int i
    if is_ramp(shape.kind):
        for i in range(size):
            out[i] = min(max((times[i] - start) * pace, 0.0), 1.0)
    else:
        for i in range(size):
            out[i] = 1.0 if (start <= times[i]) & (times[i] < end) else 0.0


cdef inline Shape new_shape(Kind kind, int start, int end) noexcept nogil:
    return Shape(kind, start, end, 0, 0, 0, 0, 0, False)


cdef inline void add_shape(Account* account, Shape shape) noexcept nogil:
    account.shapes[account.n_shapes] = shape
    account.n_shapes += 1


cdef inline void drop_shape(Account* account, int j) noexcept nogil:
    account.n_shapes -= 1
    for j in range(j, account.n_shapes):
        account.shapes[j] = account.shapes[j + 1]
