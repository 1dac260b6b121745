"""Python's handle on a job: one class for each model, and `run` for any number of jobs."""

import numpy as np

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint64_t, uintptr_t
from libc.stdlib cimport free

from cpgen._core cimport Odds, Population
from cpgen._native.cuts cimport Cuts, build_for, price_cuts
from cpgen._native.genetic cimport Genetic
from cpgen._native.intensities cimport (
    CUSTOM, MAX_PARAMETERS, Callback, Family, Regime, neg_log_posterior,
)
from cpgen._native.job cimport EXACT, GENETIC, GIVEN, Job, open_job, release_job, run_job
from cpgen._native.ladder cimport Ladder, attach_ladder
from cpgen._native.nhpp cimport Workspace, attach_nhpp, open_regime
from cpgen._native.normal cimport Normal, attach_normal
from cpgen._native.priors cimport set_auto_priors, set_own_prior
from cpgen._native.problem cimport (
    EVERY_STEP, Candidates, Problem, regime_costs, regime_floors, release_problem,
)
from cpgen._native.runtime cimport (
    INFEASIBLE, OK, TOO_SLOW, Control, Ints, Listener, allocate, extend, parallel_for, stopped,
)
from cpgen._native.tallies cimport Nhpp

cdef enum:
    PRICED_AT_ONCE = 32

cdef object frombuffer = np.frombuffer, INT64 = np.dtype(np.int64)


cdef object to_array(const void* items, Py_ssize_t n_bytes, dtype):
    """A read-only copy."""
    return frombuffer((<const char*>items)[:n_bytes] if n_bytes else b"", dtype)


cdef object to_steps(const Ints* ints):
    """A read-only copy."""
    cdef bytes memory = PyBytes_FromStringAndSize(NULL, ints.size * sizeof(int64_t))
    cdef int64_t* steps = <int64_t*><char*>memory
    cdef Py_ssize_t j
    for j in range(ints.size):
        steps[j] = ints.items[j]
    return frombuffer(memory, INT64)


cdef bint observe(
    void* observer, const Problem* problem, const Population* ranked
) noexcept with gil:
    cdef Fit fit = <Fit>observer
    cdef const Ints* genes
    try:
        chromosomes = []
        for i in range(ranked.size):
            genes = &ranked.members[i].genes
            steps = [problem.step[genes.items[j]] for j in range(genes.size)]
            chromosomes.append(np.array(steps, np.int64))
        return bool(fit.callback(chromosomes, ranked.members[0].objective))
    except BaseException as error:
        fit.listener.interrupt(error)
        return True


cdef class Fit:
    """A model on one series. Plan it, pass it to `run`, `check` it, and read the results."""

    cdef void hold(self, const double[::1] values):
        self.values = values
        open_job(&self.job, &values[0], <int>values.shape[0])

    def __dealloc__(self):
        release_job(&self.job)
        if self.job.problem.release != NULL:
            release_problem(&self.job.problem)

    def constrain(self, int candidates, int min_size, int min_changes, int max_changes):
        self.job.candidates, self.job.problem.min_size = <Candidates>candidates, min_size
        self.job.problem.min_changes, self.job.problem.max_changes = min_changes, max_changes

    def plan_given(self, const int[::1] change_points):
        self.job.method = GIVEN
        if change_points.shape[0] > 0:
            extend(
                &self.job.change_points, &change_points[0], change_points.shape[0],
                &self.job.control,
            )

    def plan_exact(self, bint prune, double max_seconds):
        self.job.method, self.job.prune, self.job.max_seconds = EXACT, prune, max_seconds

    def plan_genetic(
        self, bint memetic, int population_size, int generations, int patience, odds,
        uint64_t seed, callback,
    ):
        self.job.method, self.callback = GENETIC, callback
        self.job.genetic = Genetic(
            memetic, population_size, generations, patience,
            Odds(odds[0], odds[1], odds[2], odds[3]), seed, NULL, <void*>self,
        )
        if callback is not None:
            self.job.genetic.observe = observe

    def check(self):
        """Raise whatever stopped this fit."""
        if self.job.control.status == INFEASIBLE:
            raise ValueError(
                f"n_change_points={self.job.problem.min_changes} is impossible: the candidates "
                f"and min_size={self.job.problem.min_size} leave room for {self.job.room}"
            )
        if self.job.control.status == TOO_SLOW:
            raise ValueError(
                f"an exact search of these {self.job.problem.last - 1:,} candidates would take "
                f"more than max_seconds={self.job.max_seconds:g}, or gigabytes of memory. Use "
                "GeneticChangePointSearch, or insist with max_seconds=None"
            )
        self.listener.check(self.job.control.status)

    @property
    def change_points(self):
        return to_steps(&self.job.change_points)

    @property
    def objective(self):
        return self.job.objective

    @property
    def rows(self):
        cdef int width = self.job.problem.row_size
        cdef Py_ssize_t height = self.job.change_points.size + 1
        if width == 0:
            return np.empty((height, 0))
        return np.ndarray(
            (height, width), float, (<char*>self.job.rows)[:height * width * sizeof(double)]
        )

    @property
    def history(self):
        """Each generation's best change points and objective."""
        steps, start, entries = to_steps(&self.job.history.steps).copy(), 0, []
        for k in range(self.job.history.ends.size):
            end = self.job.history.ends.items[k]
            entries.append((steps[start:end], self.job.history.objectives[k]))
            start = end
        return entries

    @property
    def change_terms(self):
        """The penalty on each change, and whether ln J and ln(step) are charged as well."""
        return self.job.problem.change_penalty, self.job.problem.mdl

    cdef void listen(self):
        self.listener = Listener()
        self.job.control = Control(1, OK, &self.listener.watch)

    def rises(self, spans, sizes, steps, int n_others):
        """What a change at each step adds to the objective; see `Cuts` and `price_cuts`."""
        cdef const int[::1] ends = np.ascontiguousarray(spans, np.intc).ravel()
        cdef const int[::1] counts = sizes.astype(np.intc), places = steps.astype(np.intc)
        cdef Cuts cuts = Cuts(counts.shape[0], &ends[0], &counts[0], &places[0])
        rises = np.empty(places.shape[0])
        cdef double[::1] out = rises
        self.listen()
        with nogil:
            build_for(&self.job.problem, &cuts)
            price_cuts(&self.job.problem, &cuts, n_others, &out[0])
        self.check()
        return rises

    cdef int open_every_step(self) except -1:
        self.listen()
        if self.job.problem.step == NULL or self.job.problem.last < self.job.problem.n_steps:
            with nogil:
                release_problem(&self.job.problem)
                self.job.problem.build(&self.job.problem, EVERY_STEP)
            if self.job.control.status != OK:
                release_problem(&self.job.problem)
        return self.listener.check(self.job.control.status)

    def costs(self, starts, stops, bint floors=False):
        """The fit and length penalty of each regime (start, stop], or the floor under its fit."""
        starts, stops = (np.array(x, np.intc) for x in np.broadcast_arrays(starts, stops))
        if not np.all((starts >= 0) & (starts <= stops) & (stops <= self.job.problem.n_steps)):
            raise ValueError("a regime lies outside the series")
        costs = np.empty(starts.size)
        cdef const int[::1] lefts = starts.ravel(), rights = stops.ravel()
        cdef double[::1] out = costs
        cdef const Problem* problem = &self.job.problem
        cdef Py_ssize_t first = 0, count
        self.open_every_step()
        with nogil:
            while first < out.shape[0] and not stopped(&self.job.control):
                count = min(<int>PRICED_AT_ONCE, out.shape[0] - first)
                if floors:
                    regime_floors(problem, &lefts[first], &rights[first], count, &out[first])
                else:
                    regime_costs(problem, &lefts[first], &rights[first], count, &out[first])
                first += count
        self.check()
        return costs


cdef class NhppFit(Fit):
    cdef Nhpp model

    def __init__(
        self, values, threshold, double sign, int family, double n_observed, double n_events,
        own_priors, custom,
    ):
        """A threshold of None means counts. `custom` is (function, user data, smooth, bounds)."""
        self.hold(values)
        self.model.counted, self.model.threshold = threshold is None, threshold or 0
        self.model.sign = 1 if threshold is None else sign
        if custom is None:
            set_auto_priors(
                &self.model.intensity, <Family>family, len(values), n_observed, n_events
            )
        else:
            self.model.intensity.family, self.model.intensity.smooth = CUSTOM, custom[2]
            self.model.intensity.callback = <Callback><uintptr_t>custom[0]
            self.model.intensity.user_data = <void*><uintptr_t>custom[1]
        for k, (shape, rate) in own_priors.items():
            set_own_prior(&self.model.intensity, k, shape, rate)
        for k, (lower, upper) in ({} if custom is None else custom[3]).items():
            self.model.intensity.priors[k].lower = lower
            self.model.intensity.priors[k].upper = upper
        attach_nhpp(&self.job.problem, &self.model)

    @property
    def priors(self):
        """Each parameter's (shape, rate, lower, upper), in the series' own units."""
        priors = [self.model.intensity.priors[k] for k in range(self.model.intensity.n_parameters)]
        return [(p["power"] + 1, p["rate"], p["lower"], p["upper"]) for p in priors]

    def neg_log_posterior(self, int start, int stop, log_parameters):
        """What L-BFGS-B minimises for a regime with an observed step, and its gradient."""
        cdef double[MAX_PARAMETERS] logs, gradient
        cdef double value
        cdef unsigned char[::1] workspace = np.empty(sizeof(Workspace), np.uint8)
        cdef Regime regime
        cdef int k, size = self.model.intensity.n_parameters
        self.open_every_step()
        for k in range(size):
            logs[k] = log_parameters[k]
        open_regime(&self.job.problem, start, stop, &regime, <Workspace*>&workspace[0])
        neg_log_posterior(size, logs, &value, gradient, &regime)
        return value, np.array([gradient[k] for k in range(size)])


cdef class LadderFit(Fit):
    cdef Ladder model
    cdef const uint8_t[::1] rungs

    def __init__(self, rungs, int n_rungs, double concentration, double penalty):
        self.rungs = rungs
        open_job(&self.job, NULL, <int>self.rungs.shape[0])
        self.model.rungs = &self.rungs[0]
        self.model.n_rungs, self.model.concentration = n_rungs, concentration
        attach_ladder(&self.job.problem, &self.model, penalty)


cdef class NormalFit(Fit):
    cdef Normal model

    def __init__(self, values, double penalty, bint pooled):
        self.hold(values)
        attach_normal(&self.job.problem, &self.model, penalty, pooled)


cdef void job_task(void* jobs, Py_ssize_t index) noexcept nogil:
    run_job((<Job**>jobs)[index])


def run(list fits, int n_threads, Listener listener=None):
    """Run planned fits: one on all the threads, or several with one thread each.

    Runs in different threads that share a listener are interrupted together.
    """
    listener = Listener() if listener is None else listener
    cdef Control control = Control(n_threads, OK, &listener.watch)
    cdef Py_ssize_t index, count = len(fits)
    cdef Job** jobs = <Job**>allocate(count, sizeof(Job*), &control)
    cdef Fit fit
    listener.check(control.status)
    try:
        for index, fit in enumerate(fits):
            fit.listener = listener
            fit.job.control.n_threads, fit.job.control.watch = n_threads, &listener.watch
            jobs[index] = &fit.job
        with nogil:
            parallel_for(job_task, jobs, count, 1e-3 * count, &control)
    finally:
        free(jobs)
    listener.check(control.status)
