"""Scans that suggest where changes might be. Choosing among the suggestions is left to others."""

from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.kernels cimport LANES, kernels
from cpgen._native.problem cimport earliest_after, latest_before, regime_costs, rough_costs
from cpgen._native.runtime cimport allocate, extend, parallel_for, push, release, stopped

cdef enum:
    GRID = 16  # evenly spaced splits that open a zoom
    BEAM = 2  # splits that each round of a zoom looks around
    LONG_SPAN = 8192
    NEIGHBOURS = 64
    WINDOWS = 2048  # in one task of the peak search

cdef double NEAR_BEST = 5  # nats; a worse split than this is not worth proposing
cdef double SLOW_FIT_SECONDS = 1e-6
cdef double ROUGH_SECONDS = 1e-8


cdef struct Splits:  # ways to cut one span in two
    const Problem* problem
    bint rough
    int start
    int stop
    int lowest  # the range of nodes under scan
    int highest
    int size
    int priced
    int[PIECE] nodes
    double[PIECE] costs


cdef inline void open_splits(
    Splits* splits, const Problem* problem, int start, int stop, bint rough
) noexcept nogil:
    splits.problem, splits.start, splits.stop, splits.rough = problem, start, stop, rough
    splits.lowest, splits.highest = start + 1, stop - 1
    if not rough:
        splits.lowest, splits.highest = earliest_after(problem, start), latest_before(problem, stop)
    splits.size = splits.priced = 0


cdef void price_splits(Splits* splits) noexcept nogil:
    cdef const Problem* problem = splits.problem
    cdef int[2 * LANES] starts, stops
    cdef double[2 * LANES] costs
    cdef double[LANES] log_steps
    cdef bint pays_place = problem.mdl and splits.start > 0 and not splits.rough
    cdef int i, count
    cdef const int* nodes
    while splits.priced < splits.size:
        if not splits.rough and stopped(problem.control):
            splits.size = splits.priced
            return
        nodes, count = splits.nodes + splits.priced, min(<int>LANES, splits.size - splits.priced)
        for i in range(count):
            starts[i], stops[i] = splits.start, nodes[i]
            starts[count + i], stops[count + i] = nodes[i], splits.stop
        if splits.rough:
            rough_costs(problem, starts, stops, 2 * count, costs)
        else:
            regime_costs(problem, starts, stops, 2 * count, costs)
        if pays_place:
            for i in range(LANES):
                log_steps[i] = problem.step[nodes[i]] if i < count else 1
            kernels().logs(log_steps, count)
            for i in range(count):
                costs[i] += log_steps[i]
        for i in range(count):
            splits.costs[splits.priced + i] = costs[i] + costs[count + i]
        splits.priced += count


cdef inline void try_node(Splits* splits, long long node) noexcept nogil:
    cdef int i
    cdef bint known = False
    if splits.lowest <= node <= splits.highest and splits.size < PIECE:
        for i in range(splits.size):
            known |= splits.nodes[i] == <int>node
        splits.nodes[splits.size] = <int>node
        splits.size += not known


cdef int find_cheapest(const Splits* splits, int wanted, int* order) noexcept nogil:
    """Put the indices of the cheapest splits in `order`, best first, and return how many."""
    cdef int i, k, count = 0
    for i in range(splits.size):
        if count == wanted and not splits.costs[i] < splits.costs[order[count - 1]]:
            continue
        count += count < wanted
        k = count - 1
        while k > 0 and splits.costs[i] < splits.costs[order[k - 1]]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = i
    return count


cdef void price_range(Splits* splits) noexcept nogil:
    cdef int i
    splits.size = max(0, splits.highest - splits.lowest + 1)
    for i in range(splits.size):
        splits.nodes[i] = splits.lowest + i
    price_splits(splits)


cdef void zoom(Splits* splits) noexcept nogil:
    """Price a coarse grid, then ever finer ones around its best splits."""
    cdef long long width = splits.highest - splits.lowest, reach = 1, stride = width // GRID
    cdef int[BEAM] beam
    cdef int i, k
    if width < 3 * GRID:
        price_range(splits)
        return
    for i in range(GRID + 1):
        try_node(splits, splits.lowest + width * i // GRID)
    while reach < stride:  # a short regime at either end is cheap, and the grid would miss it
        try_node(splits, splits.lowest + reach)
        try_node(splits, splits.highest - reach)
        reach *= 3
    price_splits(splits)
    while stride > 1:
        stride = (stride + 2) // 3
        for i in range(find_cheapest(splits, BEAM, beam)):
            for k in range(-2, 3):
                try_node(splits, splits.nodes[beam[i]] + k * stride)
        price_splits(splits)


cdef void shortlist(
    const Splits* splits, int n_best, int n_sections, Proposals* out
) noexcept nogil:
    """The best splits, for small joint moves, and the best of each section, for large ones."""
    cdef int[PROPOSALS] chosen
    cdef int i, section, count = find_cheapest(splits, n_best, chosen)
    cdef double per_node = <double>n_sections / max(splits.highest - splits.lowest + 1, 1)
    memset(out, 0, sizeof(Proposals))
    for i in range(count, PROPOSALS):
        chosen[i] = -1
    for i in range(splits.size):
        section = PROPOSALS - 1 - <int>((splits.nodes[i] - splits.lowest) * per_node)
        if chosen[section] < 0 or splits.costs[i] < splits.costs[chosen[section]]:
            chosen[section] = i
    for i in range(PROPOSALS):
        if chosen[i] >= 0 and splits.costs[chosen[i]] < splits.costs[chosen[0]] + NEAR_BEST:
            out.nodes[i] = splits.nodes[chosen[i]]


cdef void zoom_scan(const Problem* problem, int start, int stop, Proposals* out) noexcept nogil:
    """Good places to cut a span, found in logarithmic time."""
    cdef Splits splits
    open_splits(&splits, problem, start, stop, False)
    zoom(&splits)
    shortlist(&splits, 2, 3, out)


cdef void full_scan(
    const Problem* problem, int start, int stop, int piece, Proposals* out
) noexcept nogil:
    """The best places to cut a span within one piece of it, from trying every node.

    With slow fits on a long span, only the nodes around the piece's most promising one are tried.
    """
    cdef int best, offset
    cdef Splits splits
    cdef Problem forgetful = problem[0]
    if problem.fit_seconds < 1e-5:  # these fits would only crowd out more useful memories
        forgetful.memo.words = NULL
    open_splits(&splits, &forgetful, start, stop, False)
    splits.lowest = max(splits.lowest, start + 1 + piece * PIECE)
    splits.highest = <int>min(splits.highest, start + (piece + 1LL) * PIECE)
    if problem.fit_seconds > SLOW_FIT_SECONDS and stop - start > LONG_SPAN:
        zoom(&splits)
        if find_cheapest(&splits, 1, &best):
            for offset in range(-NEIGHBOURS, NEIGHBOURS + 1):
                try_node(&splits, splits.nodes[best] + offset)
        price_splits(&splits)
    else:
        price_range(&splits)
    shortlist(&splits, PROPOSALS // 2, PROPOSALS // 2, out)


cdef struct PeakTask:
    const Problem* problem
    int scale  # windows are 2 * 2**scale nodes wide, and 2**scale apart
    int first  # window
    Ints peaks


cdef inline int clip(const Problem* problem, long long node) noexcept nogil:
    return <int>min(max(node, 0), problem.last)


cdef void peak_task(void* context, Py_ssize_t index) noexcept nogil:
    """Find where adjacent windows differ more than their neighbours do, and home in on it."""
    cdef PeakTask* task = <PeakTask*>context + index
    cdef const Problem* problem = task.problem
    cdef long long stride = 1LL << task.scale
    cdef int i, count = <int>min(<int>WINDOWS, problem.last // stride + 1 - task.first) + 2
    cdef int[WINDOWS + 6] marks
    cdef double[WINDOWS + 6] halves, gains
    cdef int[2] best
    cdef Splits splits
    for i in range(count + 4):
        marks[i] = clip(problem, (task.first + i - 3) * stride)
    rough_costs(problem, marks, marks + 2, count + 2, halves)
    rough_costs(problem, marks, marks + 4, count, gains)
    for i in range(count):
        gains[i] -= halves[i] + halves[i + 2]
    for i in range(1, count - 1):
        if gains[i] > problem.scan_threshold and gains[i - 1] <= gains[i] >= gains[i + 1]:
            open_splits(&splits, problem, marks[i], marks[i + 4], True)
            splits.lowest = max(splits.lowest, marks[i + 1])
            splits.highest = min(splits.highest, marks[i + 3])
            zoom(&splits)
            if find_cheapest(&splits, 1, best):
                push(&task.peaks, splits.nodes[best[0]], problem.control)


cdef int find_peaks(const Problem* problem, Ints* by_scale) noexcept nogil:
    """List likely changes at every scale, and return the number of scales."""
    cdef int scale, piece, n_scales = 0, n_tasks = 0
    while n_scales == 0 or (2LL << n_scales) < problem.last:
        n_tasks += (problem.last >> n_scales) // WINDOWS + 1
        n_scales += 1
    cdef PeakTask* tasks = <PeakTask*>allocate(n_tasks, sizeof(PeakTask), problem.control)
    if tasks == NULL:
        return 0
    cdef PeakTask* task = tasks
    for scale in range(n_scales):
        for piece in range((problem.last >> scale) // WINDOWS + 1):
            task.problem, task.scale, task.first = problem, scale, piece * WINDOWS
            task += 1
    parallel_for(peak_task, tasks, n_tasks, 4 * ROUGH_SECONDS * problem.last, problem.control)
    for piece in range(n_tasks):
        task = tasks + piece
        extend(&by_scale[task.scale], task.peaks.items, task.peaks.size, problem.control)
        release(&task.peaks)
    free(tasks)
    return n_scales
