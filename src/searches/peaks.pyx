"""Likely changes at every scale, from where adjacent windows differ."""

from libc.stdlib cimport free

from cpgen._native.bursts cimport burst_price, find_bursts
from cpgen._native.problem cimport rough_costs
from cpgen._native.runtime cimport (
    allocate, count_up_to, extend, parallel_for, push, release, reserve_memory, sort_unique,
)
from cpgen._native.scans cimport rough_split

cdef enum:
    WINDOWS = 2048  # in one task
    FINEST_STRIDE = 16
    BURST_NODES = 32768  # in one task

cdef double SECONDS_PER_WINDOW = 2e-8
cdef double SECONDS_PER_NODE = 3e-9


cdef struct Survey:  # a pass over the series in pieces, each with its own list of finds
    const Problem* problem
    const Ints* known
    long long stride  # between windows, which are twice as wide
    Ints* found


cdef inline int clip(const Problem* problem, long long node) noexcept nogil:
    return <int>min(max(node, 0), problem.last)


cdef double threshold_at(const Problem* problem, long long stride) noexcept nogil:
    """Windows see only a part of what a regime as short as they are must gain."""
    if problem.tally.totals == NULL or problem.min_changes > 0:
        return problem.scan_threshold
    return max(problem.scan_threshold, burst_price(problem, 2.0 * stride) / 4)


cdef inline bint has_any(const Ints* nodes, long long lowest, long long highest) noexcept nogil:
    cdef Py_ssize_t count = count_up_to(nodes.items, nodes.size, highest)
    return count > 0 and nodes.items[count - 1] >= lowest


cdef void compare_windows(void* context, Py_ssize_t piece) noexcept nogil:
    """Find where adjacent windows differ more than their neighbours do, and home in on it."""
    cdef const Survey* survey = <const Survey*>context
    cdef const Problem* problem = survey.problem
    cdef long long first = piece * WINDOWS, stride = survey.stride
    cdef int i, node, count = <int>min(<int>WINDOWS, problem.last // stride + 1 - first) + 2
    cdef int[WINDOWS + 6] marks
    cdef double* halves = <double*>reserve_memory(2 * WINDOWS + 12, sizeof(double), problem.control)
    if halves == NULL:
        return
    cdef double* gains = halves + WINDOWS + 6
    cdef double threshold = threshold_at(problem, stride)
    cdef long long reach = (stride * 2) // 3 if problem.tally.totals != NULL and stride > 4 else -1
    for i in range(count + 4):
        marks[i] = clip(problem, (first + i - 3) * stride)
    rough_costs(problem, marks, marks + 2, count + 2, halves)
    rough_costs(problem, marks, marks + 4, count, gains)
    for i in range(count):
        gains[i] -= halves[i] + halves[i + 2]
    for i in range(1, count - 1):
        if gains[i] > threshold and gains[i - 1] <= gains[i] >= gains[i + 1] and not has_any(
            survey.known, marks[i + 2] - reach, marks[i + 2] + reach
        ):
            node = rough_split(problem, marks[i], marks[i + 4], marks[i + 1], marks[i + 3])
            if node > 0:
                push(&survey.found[piece], node, problem.control)
    free(halves)


cdef void burst_task(void* context, Py_ssize_t piece) noexcept nogil:
    cdef const Survey* survey = <const Survey*>context
    find_bursts(
        survey.problem, survey.known, clip(survey.problem, piece * BURST_NODES),
        clip(survey.problem, (piece + 1) * BURST_NODES), &survey.found[piece],
    )


cdef void run_survey(
    Survey* survey, void (*task)(void*, Py_ssize_t) noexcept nogil, Py_ssize_t n_pieces,
    double seconds, Ints* found,
) noexcept nogil:
    cdef Py_ssize_t piece
    survey.found = <Ints*>allocate(n_pieces, sizeof(Ints), survey.problem.control)
    if survey.found == NULL:
        return
    parallel_for(task, survey, n_pieces, seconds, survey.problem.control)
    for piece in range(n_pieces):
        extend(found, survey.found[piece].items, survey.found[piece].size, survey.problem.control)
        release(&survey.found[piece])
    free(survey.found)
    sort_unique(found)


cdef void find_peaks(const Problem* problem, Ints* peaks) noexcept nogil:
    """From the coarsest scale down, so that no change is homed in on twice."""
    cdef Survey survey = Survey(problem, peaks, 1, NULL)
    cdef long long n_windows, finest = 1
    if problem.tally.totals != NULL and problem.min_changes == 0:
        finest = min(<int>FINEST_STRIDE, 1 + problem.last // 32)  # bursts.pyx covers the rest
    while 4 * survey.stride < problem.last:
        survey.stride *= 2
    while survey.stride >= finest:
        n_windows = problem.last // survey.stride
        run_survey(
            &survey, compare_windows, n_windows // WINDOWS + 1, n_windows * SECONDS_PER_WINDOW,
            peaks,
        )
        survey.stride //= 2


cdef void find_all_bursts(const Problem* problem, const Ints* changes, Ints* ends) noexcept nogil:
    """The ends of likely short regimes within those that the changes make."""
    cdef Survey survey = Survey(problem, changes, 0, NULL)
    if problem.tally.totals != NULL:
        run_survey(
            &survey, burst_task, (problem.last - 1) // BURST_NODES + 1,
            problem.last * SECONDS_PER_NODE, ends,
        )
