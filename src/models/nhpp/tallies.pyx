"""The Poisson-process model's running totals, from which any regime is priced."""

from libc.stdlib cimport free

from cpgen._native.intensities cimport CUSTOM, GENERALIZED_GOEL_OKUMOTO
from cpgen._native.kernels cimport LANES, kernels
from cpgen._native.points cimport create_points, release_points, summarize
from cpgen._native.problem cimport EDGES, EXCEEDANCES, find_gaps, place_every_node, place_nodes
from cpgen._native.runtime cimport Control, allocate, release, reserve, stopped

cdef enum:
    STRETCH = 65536  # steps between looks at the clock and at spare capacity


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


cdef void total_up(const Problem* problem, Nhpp* model) noexcept nogil:
    cdef const Ints* steps = &model.event_steps
    cdef double[LANES] logs
    cdef double count, events = 0, log_sum = 0
    cdef Py_ssize_t i, first = 1
    cdef int t, size, rank = 0, edge = 0
    cdef bint is_event
    while first <= problem.last:
        if first % STRETCH == 1 and stopped(problem.control):
            return
        size = <int>min(<int>LANES, problem.last + 1 - first)
        for i in range(LANES):
            logs[i] = problem.step[first + i] if i < size else 1
        kernels().logs(logs, size)
        for i in range(first, first + size):  # every event is a node, so none is passed over
            t = problem.step[i]
            is_event = rank < steps.size and steps.items[rank] == t
            count = is_event
            if model.counted and is_event:
                count = problem.values[t - 1]
                model.shares_steps |= count > 1
            rank += is_event
            events += count
            log_sum += count * logs[i - first]
            model.events[i], model.log_sums[i], model.event_rank[i] = events, log_sum, rank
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
    if model.edge_rank != NULL and create_points(
        &model.edge_points, &problem.gaps, problem.control
    ):
        for i in range(problem.gaps.size):
            model.edge_points.all.weight[i] = 1 - 2 * (i % 2)
        if model.intensity.smooth:
            summarize(&model.edge_points, ratio, problem.control)
    if needs_event_points(family) and create_points(
        &model.event_points, &model.event_steps, problem.control
    ):
        for i in range(model.event_steps.size):
            model.event_points.all.weight[i] = count_at(problem, model.event_steps.items[i])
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
