cdef double[48] values
for k, v in enumerate([11, 1.2, 3.3, 1.15, 0.1, 3, 1.0, 1.5, 1.6, 2.5, 0.02, 0.5,
 2.0, 0.5, 2, 1, 2, 1, 0.3,  1.3, 2.5, 24, 4, 4, 2, 0.5,  0.25, 4, 0.55, 0.7, 7, 1, 0.3, 6, 2, 3]):
    values[k] = v
cdef double T(int k) noexcept nogil:
    return values[k]
def put(k, v):
    values[k] = v
