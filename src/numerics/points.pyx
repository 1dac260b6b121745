"""Sums of a smooth function over any run of points, in time that does not grow with the run.

The time axis is cut into panels, each spanning a small ratio. On a panel an intensity is, to
rounding, a polynomial in ln t, so any number of points acts like 16 weighted Chebyshev nodes.
The weights add up, and so running totals give them for any run.
"""

from libc.limits cimport INT_MAX
from libc.math cimport M_PI, cos, exp, log
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.kernels cimport WIDTH
from cpgen._native.runtime cimport NO_MEMORY, allocate, count_up_to, fail, push, release, stopped

cdef enum:
    NODES = 16
    BLOCK = 8  # points between running totals

cdef double[NODES] CHEBYSHEV = [cos(M_PI * k / (NODES - 1)) for k in range(NODES)]
cdef double[NODES] BARYCENTRIC = [
    (-1) ** k * (0.5 if k in (0, NODES - 1) else 1.0) for k in range(NODES)
]


cdef bint create_points(PointSet* points, Py_ssize_t size, Control* control) noexcept nogil:
    """Make room for points, which the caller then sets in ascending order."""
    if size > INT_MAX:
        fail(control, NO_MEMORY)
        return False
    points.all.time = <double*>allocate(3 * size, sizeof(double), control)
    if points.all.time == NULL:
        return False
    points.all.log_time = points.all.time + size
    points.all.weight = points.all.log_time + size
    points.all.size = <int>size
    return True


cdef void set_point(PointSet* points, Py_ssize_t i, double time, double weight) noexcept nogil:
    points.all.time[i], points.all.weight[i] = time, weight
    points.all.log_time[i] = log(time) if time > 0 else 0


cdef void release_points(PointSet* points) noexcept nogil:
    free(points.all.time)
    free(points.node_log_time)
    release(&points.panels)
    memset(points, 0, sizeof(PointSet))


cdef void spread(const double* nodes, double x, double weight, double* totals) noexcept nogil:
    """Share a point's weight among the nodes, by their Lagrange polynomials at x."""
    cdef double[NODES] terms
    cdef double total = 0, distance
    cdef int k
    for k in range(NODES):
        distance = x - nodes[k]
        terms[k] = BARYCENTRIC[k] / (distance if distance != 0 else 1e-100)
    for k in range(NODES):
        total += terms[k]
    for k in range(NODES):
        totals[k] += terms[k] * (weight / total)


cdef void summarize(PointSet* points, double panel_ratio, Control* control) noexcept nogil:
    """Build the panels and the running totals. panel_ratio is at least 1.4."""
    cdef const Points* every = &points.all
    cdef Py_ssize_t i, k, block, panel, first = 0, n_blocks = every.size // BLOCK
    cdef double low, high
    cdef double* nodes
    cdef double* totals
    for block in range(n_blocks):
        if block == 0 or every.time[(block + 1) * BLOCK - 1] > panel_ratio * every.time[first]:
            push(&points.panels, <int>block, control)
            first = block * BLOCK
    cdef Py_ssize_t n_panels = points.panels.size
    push(&points.panels, <int>n_blocks, control)
    points.node_log_time = <double*>allocate(
        (2 * n_panels + n_blocks) * NODES, sizeof(double), control
    )
    if stopped(control):
        return
    points.node_time = points.node_log_time + n_panels * NODES
    points.node_weight = points.node_time + n_panels * NODES
    for panel in range(n_panels):
        first = points.panels.items[panel]
        low = every.log_time[first * BLOCK]
        high = every.log_time[points.panels.items[panel + 1] * BLOCK - 1]
        nodes = points.node_log_time + panel * NODES
        for k in range(NODES):
            nodes[k] = 0.5 * (low + high) + 0.5 * (high - low) * CHEBYSHEV[k]
            points.node_time[panel * NODES + k] = exp(nodes[k])
        for block in range(first, points.panels.items[panel + 1]):
            totals = points.node_weight + block * NODES
            if block > first:
                memcpy(totals, totals - NODES, NODES * sizeof(double))
            for i in range(block * BLOCK, (block + 1) * BLOCK):
                spread(nodes, every.log_time[i], every.weight[i], totals)
            if block % 4096 == 0 and stopped(control):
                return


cdef inline void copy_points(
    const Points* source, int first, int stop, Points* out
) noexcept nogil:
    cdef int i, shift = out.size - first
    for i in range(first, stop):
        out.time[shift + i] = source.time[i]
        out.log_time[shift + i] = source.log_time[i]
        out.weight[shift + i] = source.weight[i]
    out.size += stop - first


cdef void gather(const PointSet* points, int first, int stop, Points* out) noexcept nogil:
    """Append a few points that stand for points first..stop-1."""
    if stop - first <= NODES + BLOCK:
        copy_points(&points.all, first, stop, out)
        return
    cdef const int* panels = points.panels.items
    cdef int k, end, block = (first + BLOCK - 1) // BLOCK, last = stop // BLOCK
    cdef Py_ssize_t panel = count_up_to(panels, points.panels.size, block) - 1
    cdef Points nodes
    cdef const double* before
    copy_points(&points.all, first, block * BLOCK, out)
    while block < last:
        end = min(panels[panel + 1], last)
        if (end - block) * BLOCK <= NODES:
            copy_points(&points.all, block * BLOCK, end * BLOCK, out)
        else:
            nodes.time = points.node_time + panel * NODES
            nodes.log_time = points.node_log_time + panel * NODES
            nodes.weight = points.node_weight + <Py_ssize_t>(end - 1) * NODES
            copy_points(&nodes, 0, NODES, out)
            if block > panels[panel]:
                before = points.node_weight + <Py_ssize_t>(block - 1) * NODES
                for k in range(NODES):
                    out.weight[out.size - NODES + k] -= before[k]
        block = end
        panel += 1
    copy_points(&points.all, last * BLOCK, stop, out)


cdef void add_point(Points* out, double time, double weight) noexcept nogil:
    out.time[out.size] = time
    out.log_time[out.size] = log(time)
    out.weight[out.size] = weight
    out.size += 1


cdef void pad(Points* out) noexcept nogil:
    """Add weightless points up to a whole number of vectors."""
    while out.size % WIDTH:
        out.time[out.size] = out.time[0]
        out.log_time[out.size] = out.log_time[0]
        out.weight[out.size] = 0
        out.size += 1
