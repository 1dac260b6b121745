"""Likely changes at every scale, from where adjacent windows differ."""

from libc.math cimport log
from libc.stdlib cimport free

from cpgen._native.bursts cimport BURST_SCALES, STRETCH, find_bursts
from cpgen._native.problem cimport rough_costs
from cpgen._native.runtime cimport allocate, extend, parallel_for, push, release
from cpgen._native.scans cimport rough_split
from cpgen._native.tune cimport T

cdef enum:
    WINDOWS = 2048  # in one task
    BURST_TASK = 32 * STRETCH  # nodes

cdef double SECONDS_PER_NODE = 3e-9


cdef struct PeakTask:
    const Problem* problem
    int scale  # windows are 2 * 2**scale nodes wide and 2**scale apart; -1 looks for bursts
    int first  # window, or node
    Ints peaks


cdef inline int clip(const Problem* problem, long long node) noexcept nogil:
    return <int>min(max(node, 0), problem.last)


cdef double threshold_at(const Problem* problem, long long stride) noexcept nogil:
    """Windows see only a part of what a regime as short as they are must gain."""
    if problem.tally.totals == NULL or problem.min_changes > 0:
        return problem.scan_threshold
    cdef double price = 2 * problem.change_penalty + problem.brevity * log(problem.last / (2.0 * stride))
    return max(problem.scan_threshold, T(26) * price)


cdef void compare_windows(PeakTask* task) noexcept nogil:
    """Find where adjacent windows differ more than their neighbours do, and home in on it."""
    cdef const Problem* problem = task.problem
    cdef long long stride = 1LL << task.scale
    cdef int i, node, count = <int>min(<int>WINDOWS, problem.last // stride + 1 - task.first) + 2
    cdef int[WINDOWS + 6] marks
    cdef double[WINDOWS + 6] halves, gains
    cdef double threshold = threshold_at(problem, stride)
    for i in range(count + 4):
        marks[i] = clip(problem, (task.first + i - 3) * stride)
    rough_costs(problem, marks, marks + 2, count + 2, halves)
    rough_costs(problem, marks, marks + 4, count, gains)
    for i in range(count):
        gains[i] -= halves[i] + halves[i + 2]
    for i in range(1, count - 1):
        if gains[i] > threshold and gains[i - 1] <= gains[i] >= gains[i + 1]:
            node = rough_split(problem, marks[i], marks[i + 4], marks[i + 1], marks[i + 3])
            if node > 0:
                push(&task.peaks, node, problem.control)


cdef void peak_task(void* context, Py_ssize_t index) noexcept nogil:
    cdef PeakTask* task = <PeakTask*>context + index
    if task.scale >= 0:
        compare_windows(task)
    else:
        find_bursts(
            task.problem, task.first, clip(task.problem, <long long>task.first + BURST_TASK),
            &task.peaks,
        )


cdef int list_tasks(const Problem* problem, PeakTask* tasks) noexcept nogil:
    """Fill in the tasks, unless they are NULL, and count them."""
    cdef int piece, count = 0, scale = 0
    if problem.tally.totals != NULL:
        for piece in range((problem.last - 1) // BURST_TASK + 1):
            if tasks != NULL:
                tasks[count] = PeakTask(problem, -1, piece * BURST_TASK, Ints(NULL, 0, 0))
            count += 1
        if problem.min_changes == 0:  # the search for bursts covers the finer scales
            scale = <int>T(27)
    while scale == 0 or (2LL << scale) < problem.last:
        for piece in range((problem.last >> scale) // WINDOWS + 1):
            if tasks != NULL:
                tasks[count] = PeakTask(problem, scale, piece * WINDOWS, Ints(NULL, 0, 0))
            count += 1
        scale += 1
    return count


cdef int find_peaks(const Problem* problem, Ints* by_scale) noexcept nogil:
    """List the peaks, with bursts at scale 0, and return the number of scales."""
    cdef int k, scale = 0, n_tasks = list_tasks(problem, NULL)
    cdef PeakTask* tasks = <PeakTask*>allocate(n_tasks, sizeof(PeakTask), problem.control)
    if tasks == NULL:
        return 0
    list_tasks(problem, tasks)
    cdef double seconds = problem.last * SECONDS_PER_NODE * (10 if tasks[0].scale == 0 else 1)
    parallel_for(peak_task, tasks, n_tasks, seconds, problem.control)
    for k in range(n_tasks):
        scale = max(tasks[k].scale, 0)
        extend(&by_scale[scale], tasks[k].peaks.items, tasks[k].peaks.size, problem.control)
        release(&tasks[k].peaks)
    free(tasks)
    return scale + 1
