"""The Poisson-process model: regime costs from the running totals of a series."""

from libc.math cimport INFINITY, NAN, exp, isnan, log
from libc.stdlib cimport free

from cpgen._native.fitting cimport fit_from_scratch, newton, polish
from cpgen._native.intensities cimport (
    CONSTANT, CUSTOM, MAX_PARAMETERS, WEIBULL, Family, Intensity, rate_at,
)
from cpgen._native.kernels cimport LANES, Points, Prior, WeibullBatch, kernels
from cpgen._native.points cimport MAX_GATHERED, PointSet, add_point, empty_points, gather, pad
from cpgen._native.problem cimport length
from cpgen._native.runtime cimport reserve_memory, stopped
from cpgen._native.tallies cimport build_tallies, count_at, needs_event_points, release_tallies

# The Okumoto families' floors come from a numerical search, not a proof. The margin covers a
# plateau or a slightly deeper valley that the search may have missed.
cdef double FLOOR_MARGIN = 0.5


cdef inline void collect(
    const Nhpp* model, const PointSet* points, int first, int stop, Points* out
) noexcept nogil:
    if model.intensity.smooth:
        gather(points, first, stop, out)
    elif stop > first:
        out.time, out.weight = points.all.time + first, points.all.weight + first
        out.size = stop - first


cdef inline void trim_gaps(
    const Problem* problem, int start, int stop, double* begins, double* ends, Points* inside
) noexcept nogil:
    """A regime's first and last observed instants, and the gap edges between them."""
    cdef const Nhpp* model = <const Nhpp*>problem.model
    begins[0], ends[0] = problem.step[start], problem.step[stop]
    if model.edge_rank == NULL:
        return
    cdef const int* edges = problem.gaps.items
    cdef int first = model.edge_rank[start], end = model.edge_rank[stop]
    if end > 0 and edges[end - 1] == problem.step[stop]:
        end -= 1
    if first % 2:
        begins[0] = edges[first]
        first += 1
    if end % 2:
        end -= 1
        ends[0] = edges[end]
    collect(model, &model.edge_points, first, end, inside)


cdef void open_regime(
    const Problem* problem, int start, int stop, Regime* regime, Workspace* workspace
) noexcept nogil:
    cdef const Nhpp* model = <const Nhpp*>problem.model
    cdef Family family = model.intensity.family
    regime.intensity, regime.control = &model.intensity, problem.control
    regime.observed = length(problem, start, stop)
    regime.n_events = model.events[stop] - model.events[start]
    regime.log_sum = model.log_sums[stop] - model.log_sums[start]
    regime.events, regime.edges = empty_points(&workspace.events), empty_points(&workspace.edges)
    trim_gaps(problem, start, stop, &regime.start, &regime.stop, &regime.edges)
    if needs_event_points(family):
        collect(
            model, &model.event_points, model.event_rank[start] << model.shares_steps,
            model.event_rank[stop] << model.shares_steps, &regime.events,
        )
    if family == CUSTOM:
        return
    if needs_event_points(family):
        add_point(&regime.edges, regime.stop, 1)
        if regime.start > 0:
            add_point(&regime.edges, regime.start, -1)
    pad(&regime.events)
    pad(&regime.edges)


cdef Workspace* new_workspace(const Problem* problem) noexcept nogil:
    """It is too large for a stack. NULL if there is no room, which stops the search."""
    return <Workspace*>reserve_memory(1, sizeof(Workspace), problem.control)


cdef Workspace* room_for_gaps(const Problem* problem) noexcept nogil:
    """NULL also if there are none."""
    return NULL if (<const Nhpp*>problem.model).edge_rank == NULL else new_workspace(problem)


cdef int load_weibull(
    const Problem* problem, const int* starts, const int* stops, int count, WeibullBatch* batch,
    Workspace* workspace,
) noexcept nogil:
    """Fill lanes until the regimes or the room for their gaps run out; return how many."""
    cdef const Nhpp* model = <const Nhpp*>problem.model
    cdef Points room
    cdef int i, used = 0
    for i in range(count):
        batch.observed[i] = length(problem, starts[i], stops[i])
        batch.events[i] = model.events[stops[i]] - model.events[starts[i]]
        batch.log_sum[i] = model.log_sums[stops[i]] - model.log_sums[starts[i]]
        batch.size = i + 1
        if workspace == NULL:
            batch.start[i], batch.stop[i] = problem.step[starts[i]], problem.step[stops[i]]
            batch.gaps[i] = Points(NULL, NULL, NULL, 0)
            continue
        room = empty_points(&workspace.edges)
        batch.gaps[i] = Points(room.time + used, room.log_time + used, room.weight + used, 0)
        trim_gaps(problem, starts[i], stops[i], &batch.start[i], &batch.stop[i], &batch.gaps[i])
        if batch.gaps[i].size > 0:
            pad(&batch.gaps[i])
            used += batch.gaps[i].size
            if used > MAX_GATHERED // 2 - 32:  # Weibull's panels are wide: a regime needs half
                break
    return batch.size


cdef double fit_regime(
    const Problem* problem, int start, int stop, double* logs, Workspace* workspace
) noexcept nogil:
    """Fit one regime by the scalar path."""
    cdef Regime regime
    open_regime(problem, start, stop, &regime, workspace)
    if regime.intensity.family == WEIBULL or regime.intensity.family == CUSTOM:
        return fit_from_scratch(&regime, logs)
    cdef double value = newton(&regime, True, logs)
    return polish(&regime, logs) if isnan(value) else value


cdef void scalar_fits(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef double[MAX_PARAMETERS] logs
    cdef Workspace* workspace = new_workspace(problem)
    cdef int i
    for i in range(count):
        out[i] = 0
        if workspace != NULL and not stopped(problem.control):
            out[i] = fit_regime(problem, starts[i], stops[i], logs, workspace)
    free(workspace)


cdef void scalar_floors(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef double[MAX_PARAMETERS] logs
    cdef Workspace* workspace = new_workspace(problem)
    cdef Regime regime
    cdef int i
    for i in range(count):
        out[i] = 0
        if workspace == NULL:
            continue
        open_regime(problem, starts[i], stops[i], &regime, workspace)
        if regime.n_events > 0:
            out[i] = newton(&regime, False, logs) - FLOOR_MARGIN
        if isnan(out[i]):
            out[i] = -INFINITY
    free(workspace)


cdef void weibull_fits(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef const Intensity* intensity = &(<const Nhpp*>problem.model).intensity
    cdef Workspace* workspace = room_for_gaps(problem)
    cdef WeibullBatch batch
    cdef int i, done = 0
    while done < count:
        load_weibull(problem, starts + done, stops + done, count - done, &batch, workspace)
        kernels().weibull_fits(&batch, intensity.priors)
        for i in range(batch.size):
            out[done] = batch.cost[i] + intensity.prior_offset
            if isnan(out[done]):
                scalar_fits(problem, starts + done, stops + done, 1, out + done)
            done += 1
    free(workspace)


cdef void weibull_floors(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef Workspace* workspace = room_for_gaps(problem)
    cdef WeibullBatch batch
    cdef int i, done = 0
    while done < count:
        load_weibull(problem, starts + done, stops + done, count - done, &batch, workspace)
        kernels().weibull_floors(&batch, (<const Nhpp*>problem.model).intensity.priors)
        for i in range(batch.size):
            out[done + i] = batch.cost[i]
        done += batch.size
    free(workspace)


cdef inline void constant_costs(
    const Problem* problem, const int* starts, const int* stops, int count, double* out,
    Prior prior, double offset,
) noexcept nogil:
    cdef const double* events = (<const Nhpp*>problem.model).events
    cdef double[LANES] weights, expected
    cdef int i
    for i in range(LANES):
        weights[i], expected[i] = 1, 1
    for i in range(count):
        weights[i] = events[stops[i]] - events[starts[i]] + prior.power
        expected[i] = length(problem, starts[i], stops[i]) + prior.rate
    for i in range(LANES):
        out[i] = min(max(weights[i] / expected[i], prior.lower), prior.upper)
        expected[i] *= out[i]
    kernels().logs(out, count)
    for i in range(LANES):
        out[i] = expected[i] - weights[i] * out[i] + offset


cdef void constant_fits(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef const Intensity* intensity = &(<const Nhpp*>problem.model).intensity
    constant_costs(problem, starts, stops, count, out, intensity.priors[0], intensity.prior_offset)


cdef void constant_floors(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    constant_costs(problem, starts, stops, count, out, Prior(0, 0, 1e-100, 1e100), 0)


cdef void count_pairs(
    const Problem* problem, int start, int stop, const Regime* regime, double* row
) noexcept nogil:
    """Pairs of events at most a step apart, and how many the fitted rate expects."""
    cdef const Nhpp* model = <const Nhpp*>problem.model
    cdef const int* steps = model.event_steps.items
    cdef int i, t, end = model.event_rank[stop]
    cdef double count, rate = 0, rate_until = 0, pairs = 0, expected = 0
    for i in range(model.event_rank[start], end):
        t, count = steps[i], count_at(problem, steps[i])
        if t > rate_until:
            rate, rate_until = rate_at(regime, row + PARAMETER_COLUMNS, t), 1.002 * t
        if model.shares_steps:
            pairs += count * (count - 1) / 2
            expected += count * rate / 2
        if t < problem.step[stop] and not isnan(problem.values[t]):
            expected += count * rate
            if i + 1 < end:
                pairs += (steps[i + 1] == t + 1) * count * count_at(problem, steps[i + 1])
    row[PAIRS_COLUMN], row[EXPECTED_PAIRS_COLUMN] = pairs, expected


cdef void describe(const Problem* problem, int start, int stop, double* row) noexcept nogil:
    cdef const Intensity* intensity = &(<const Nhpp*>problem.model).intensity
    cdef double[MAX_PARAMETERS] logs
    cdef Workspace* workspace = new_workspace(problem)
    cdef WeibullBatch batch
    cdef Regime regime
    cdef int i
    if workspace == NULL:
        return
    batch.cost[0] = NAN
    if intensity.family == WEIBULL:
        load_weibull(problem, &start, &stop, 1, &batch, workspace)
        kernels().weibull_fits(&batch, intensity.priors)
    if isnan(batch.cost[0]):
        fit_regime(problem, start, stop, logs, workspace)
    else:
        logs[0], logs[1] = log(batch.alpha[0]), batch.log_beta[0]
    open_regime(problem, start, stop, &regime, workspace)
    row[FIT_COLUMN] = polish(&regime, logs)
    row[EVENTS_COLUMN] = regime.n_events
    for i in range(intensity.n_parameters):
        row[PARAMETER_COLUMNS + i] = exp(logs[i])
    count_pairs(problem, start, stop, &regime, row)
    free(workspace)


cdef void attach_nhpp(Problem* problem, Nhpp* model) noexcept nogil:
    """Make `model`, whose settings are filled in, the problem's model."""
    cdef Family family = model.intensity.family
    cdef int k
    model.intensity.prior_offset = 0
    for k in range(model.intensity.n_parameters):
        model.intensity.prior_offset += model.intensity.prior_offsets[k]
    problem.model, problem.build, problem.release = model, build_tallies, release_tallies
    problem.fit, problem.floor, problem.rough = scalar_fits, scalar_floors, constant_floors
    if family == WEIBULL:
        problem.fit, problem.floor = weibull_fits, weibull_floors
    elif family == CONSTANT:
        problem.fit, problem.floor = constant_fits, constant_floors
    elif family == CUSTOM:
        problem.floor = NULL
    problem.describe, problem.row_size = describe, PARAMETER_COLUMNS + model.intensity.n_parameters
    problem.length_weight = model.intensity.n_parameters / 2.0
    problem.change_penalty = log(problem.n_steps - 1)
    problem.mdl, problem.scan_threshold = True, 4
