"""The Poisson-process model's running totals, from which any regime is priced."""

from libc.math cimport exp, log1p, sqrt
from libc.stdlib cimport free

from cpgen._native.intensities cimport CUSTOM, GENERALIZED_GOEL_OKUMOTO
from cpgen._native.kernels cimport COUNTS, POISSON_SHAPE, Tally, kernels
from cpgen._native.points cimport create_points, release_points, set_point, summarize
from cpgen._native.problem cimport EDGES, EXCEEDANCES, find_gaps, place_every_node, place_nodes
from cpgen._native.runtime cimport Control, allocate, release, reserve, stopped

cdef enum:
    BATCH = 512  # events whose logarithms are taken at a time
    STRETCH = 65536  # steps between looks at the clock and at spare capacity


cdef inline double mean_log_offset(double t) noexcept nogil:
    """The mean of ln u over the step (t - 1, t], less ln t."""
    return (t - 1) * log1p(1 / max(t - 1, 1.0)) - 1


cdef inline double half_spacing(double t) noexcept nogil:
    """Two points this far from a step's middle give its means of both u and ln u."""
    if t > 1000:  # the limit, which is Gauss's rule, is more accurate than the formula
        return sqrt(1.0 / 12)
    return sqrt((t - 0.5) * (t - 0.5) - t * t * exp(2 * mean_log_offset(t)))


cdef void find_events(const Problem* problem, Nhpp* model) noexcept nogil:
    cdef double sign = model.sign, limit = 0 if model.counted else sign * model.threshold
    cdef Py_ssize_t t, size = 0, first = 0
    cdef int* steps
    while first < problem.n_steps and reserve(&model.event_steps, size + STRETCH, problem.control):
        steps = model.event_steps.items
        for t in range(first, min(first + STRETCH, problem.n_steps)):
            steps[size] = <int>t + 1  # written always, kept sometimes: a branch would be a guess
            size += sign * problem.values[t] > limit
        first += STRETCH
    model.event_steps.size = size
    model.shares_steps = False
    for t in range(size if model.counted else 0):
        model.shares_steps |= problem.values[model.event_steps.items[t] - 1] > 1


cdef bint place_event_nodes(Problem* problem, const Ints* events, bint edges) noexcept nogil:
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef Py_ssize_t i, size = 1
    cdef int t, previous = 0
    if not reserve(&steps, min(2 * events.size, problem.n_steps) + 3, problem.control):
        return False
    steps.items[0] = 0
    for i in range(events.size):
        t = events.items[i]
        steps.items[size] = t - 1
        size += edges & (t - 1 > previous)
        steps.items[size] = previous = t
        size += 1
    steps.items[size] = problem.n_steps
    steps.size = size + (previous < problem.n_steps)
    return place_nodes(problem, &steps)


cdef void total_events(
    const Problem* problem, Py_ssize_t first, int size, double* events, double* log_sums
) noexcept nogil:
    """Carry on the running totals at events[0] and log_sums[0] over some event steps."""
    cdef const Nhpp* model = <const Nhpp*>problem.model
    cdef const int* steps = model.event_steps.items + first
    cdef double[BATCH] logs
    cdef double count
    cdef int i
    for i in range(BATCH):
        logs[i] = steps[i] if i < size else 1
    kernels().logs(logs, size)
    for i in range(size):
        count = count_at(problem, steps[i])
        if model.shares_steps:
            logs[i] += mean_log_offset(steps[i])
        events[i + 1], log_sums[i + 1] = events[i] + count, log_sums[i] + count * logs[i]


cdef void total_up(const Problem* problem, Nhpp* model) noexcept nogil:
    cdef const Ints* steps = &model.event_steps
    cdef double[BATCH + 1] events, log_sums
    cdef Py_ssize_t i, node = 1, first = 0, rank = 0
    cdef int size, edge = 0
    for i in range(1, problem.last + 1):
        rank += rank < steps.size and steps.items[rank] <= problem.step[i]  # seldom more than one
        while rank < steps.size and steps.items[rank] <= problem.step[i]:
            rank += 1
        model.event_rank[i] = <int>rank
    events[0] = log_sums[0] = 0
    while node <= problem.last and not stopped(problem.control):
        size = <int>min(<int>BATCH, steps.size - first)
        total_events(problem, first, size, events, log_sums)
        while node <= problem.last and model.event_rank[node] <= first + size:
            i = model.event_rank[node] - first
            model.events[node], model.log_sums[node] = events[i], log_sums[i]
            node += 1
        events[0], log_sums[0] = events[size], log_sums[size]
        first += size
    if model.edge_rank != NULL:
        for i in range(problem.last + 1):
            while edge < problem.gaps.size and problem.gaps.items[edge] <= problem.step[i]:
                edge += 1
            model.edge_rank[i] = edge


cdef void build_points(const Problem* problem, Nhpp* model) noexcept nogil:
    cdef Family family = model.intensity.family
    cdef double ratio = 1.4 if family == GENERALIZED_GOEL_OKUMOTO or family == CUSTOM else 2
    cdef Py_ssize_t i
    cdef int t
    cdef double reach
    if model.edge_rank != NULL and create_points(
        &model.edge_points, problem.gaps.size, problem.control
    ):
        for i in range(problem.gaps.size):
            set_point(&model.edge_points, i, problem.gaps.items[i], 1 - 2 * (i % 2))
        if model.intensity.smooth:
            summarize(&model.edge_points, ratio, problem.control)
    if needs_event_points(family) and create_points(
        &model.event_points, model.event_steps.size << model.shares_steps, problem.control
    ):
        for i in range(model.event_steps.size):
            t = model.event_steps.items[i]
            if model.shares_steps:
                reach = half_spacing(t)
                set_point(&model.event_points, 2 * i, t - 0.5 - reach, count_at(problem, t) / 2)
                set_point(&model.event_points, 2 * i + 1, t - 0.5 + reach, count_at(problem, t) / 2)
            else:
                set_point(&model.event_points, i, t, count_at(problem, t))
            if i % STRETCH == 0 and stopped(problem.control):
                return
        if model.intensity.smooth:
            summarize(&model.event_points, ratio, problem.control)


cdef double nominal_fit_seconds(const Problem* problem, const Nhpp* model) noexcept nogil:
    cdef Family family = model.intensity.family
    if family == CUSTOM:
        return 5e-6 * (50 if model.intensity.smooth else (
            5 + (model.event_steps.size + problem.gaps.size) / 3.0
        ))
    if family == WEIBULL:
        return 5e-7 if problem.gaps.size else 1.5e-7
    return 2e-8 if family == CONSTANT else 1e-5 if family == GENERALIZED_GOEL_OKUMOTO else 2e-6


cdef void build_tallies(Problem* problem, Candidates candidates) noexcept nogil:
    cdef Nhpp* model = <Nhpp*>problem.model
    cdef Control* control = problem.control
    find_gaps(problem)
    find_events(problem, model)
    if not (
        place_event_nodes(problem, &model.event_steps, candidates == EDGES)
        if candidates == EDGES or candidates == EXCEEDANCES
        else place_every_node(problem, candidates)
    ):
        return
    model.events = <double*>allocate(problem.last + 1, sizeof(double), control)
    model.log_sums = <double*>allocate(problem.last + 1, sizeof(double), control)
    model.event_rank = <int*>allocate(problem.last + 1, sizeof(int), control)
    if problem.gaps.size > 0 and model.intensity.family != CONSTANT:
        model.edge_rank = <int*>allocate(problem.last + 1, sizeof(int), control)
    if stopped(control):
        return
    total_up(problem, model)
    build_points(problem, model)
    problem.tally = Tally(COUNTS, model.events, NULL, 0, 0, 0, POISSON_SHAPE, 1)
    problem.fit_seconds = nominal_fit_seconds(problem, model)


cdef void release_tallies(Problem* problem) noexcept nogil:
    cdef Nhpp* model = <Nhpp*>problem.model
    release(&model.event_steps)
    free(model.events)
    free(model.log_sums)
    free(model.event_rank)
    free(model.edge_rank)
    model.events = model.log_sums = NULL
    model.event_rank = model.edge_rank = NULL
    release_points(&model.event_points)
    release_points(&model.edge_points)
