"""The rate model: a level for each regime over one baseline, under noise found from the series."""

from libc.math cimport exp
from libc.stdlib cimport free

from cpgen._native.baseline cimport close_sheet
from cpgen._native.calibration cimport calibrate, start_calibration
from cpgen._native.costs cimport attach_costs
from cpgen._native.kernels cimport LANES
from cpgen._native.problem cimport Candidates, length
from cpgen._native.record cimport count_events
from cpgen._native.totals cimport offset_between, place_rate_nodes, total_up

USUAL_FALSE_ALARMS, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS = 0.05, 1e-9, 0.5
FEWEST_CYCLES = 1.98


cdef void build(Problem* problem, Candidates candidates) noexcept nogil:
    if place_rate_nodes(problem, candidates):
        total_up(problem)


cdef void release_model(Problem* problem) noexcept nogil:
    free(problem.tally.totals)
    free(problem.tally.weights)
    problem.tally.totals = problem.tally.weights = NULL
    close_sheet(&(<Rate*>problem.model).sheet)


cdef void describe(const Problem* problem, int start, int stop, double* row) noexcept nogil:
    cdef double[LANES] costs
    problem.fit(problem, &start, &stop, 1, costs)
    row[COST_COLUMN], row[LEVEL_COLUMN] = costs[0], exp(offset_between(problem, start, stop))
    row[EVENTS_COLUMN] = count_events(
        &(<const Rate*>problem.model).record, problem.step[start], problem.step[stop]
    )
    row[OBSERVED_COLUMN] = length(problem, start, stop)


cdef void attach_rate(Problem* problem, Rate* model, double false_alarms) noexcept nogil:
    """Make `model` the problem's. Its record and design are set, and perhaps its calibration."""
    problem.model, problem.build, problem.release = model, build, release_model
    problem.describe, problem.row_size = describe, ROW_SIZE
    model.record.spikes = &model.spikes
    attach_costs(problem, false_alarms)
    if not model.calibration.done:
        start_calibration(model)
    if not model.calibration.done:
        problem.calibrate = calibrate
