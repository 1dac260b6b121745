"""Optimal partitioning in which hopeless starts sleep.

For a < b < c, cost(a, c) >= cost(a, b) + floor(b, c). So a start that trailed at b cannot win at
c until the floor from b has fallen behind the best value by as much, and one floor tests every
start that was last priced at b. Starts sleep in groups that share such an anchor. Groups merge
like the digits of a binary counter, so there are only ever about log n of them.
"""

from libc.math cimport INFINITY, fabs, log
from libc.stdlib cimport free

from cpgen._native.hulls cimport Starts, thin_starts
from cpgen._native.problem cimport is_legal, length, regime_costs, regime_floors
from cpgen._native.runtime cimport (
    Ints, count_up_to, grow, has_failed, parallel_for, push, release, sort_unique,
)

cdef enum:
    QUEUE = 256
    LONG_REGIME = 256  # places; in a shorter one, thinning costs more than it saves

cdef double LIGHT_SLEEP = 1  # when a group is searched, starts this close to waking wake too


cdef struct Front:  # the best way found so far to each stop of a block
    const Grid* grid
    const Block* block
    Sweep* sweep
    double[BLOCK + 1] best
    int[BLOCK + 1] origin
    bint improved
    # Regimes waiting to be priced
    int size
    int piece
    int[QUEUE] places
    int[QUEUE] offsets
    int[QUEUE] starts
    int[QUEUE] stops
    double[QUEUE] costs


cdef inline double inner_cost(const Block* block, int start, int stop) noexcept nogil:
    return block.costs[stop * (stop - 1) // 2 + start]


cdef void prepare_block(const Grid* grid, int anchor, Block* block) noexcept nogil:
    cdef int[PAIRS] starts, stops
    cdef const int* nodes = grid.nodes + anchor
    cdef int i, j, count = 0
    block.anchor, block.size = anchor, min(<int>BLOCK, grid.last - anchor)
    for j in range(1, block.size + 1):
        block.log_steps[j] = log(grid.problem.step[nodes[j]]) if grid.problem.mdl else 0
        for i in range(j):
            starts[count], stops[count] = nodes[i], nodes[j]
            count += 1
    regime_costs(grid.problem, starts, stops, count, block.costs)
    if anchor > 0:
        for j in range(block.size):
            starts[j] = nodes[0]
        regime_floors(grid.problem, starts, nodes + 1, block.size, block.floors + 1)


cdef inline bint may_join(const Grid* grid, int start, int stop) noexcept nogil:
    """One regime over the whole series is left out: its caller weighs that by itself."""
    return is_legal(grid.problem, grid.nodes[start], grid.nodes[stop]) and (
        start > 0 or stop < grid.last
    )


cdef inline void offer(Front* front, int start, int offset, double cost) noexcept nogil:
    cost += front.sweep.source[start]
    if start == 0:
        cost -= front.block.log_steps[offset]  # the first change does not pay for its place
    if cost < front.best[offset] or (cost == front.best[offset] and start < front.origin[offset]):
        front.best[offset], front.origin[offset] = cost, start
        front.improved = True


cdef void price_piece(void* context, Py_ssize_t index) noexcept nogil:
    cdef Front* front = <Front*>context
    cdef Py_ssize_t first = index * front.piece
    regime_costs(
        front.grid.problem, front.starts + first, front.stops + first,
        min(front.piece, front.size - first), front.costs + first,
    )


cdef bint price_queue(Front* front) noexcept nogil:
    cdef const Problem* problem = front.grid.problem
    front.piece = 8 if problem.fit_seconds > 1e-6 else QUEUE
    front.sweep.n_fits += front.size
    parallel_for(
        price_piece, front, (front.size + front.piece - 1) // front.piece,
        front.size * problem.fit_seconds, problem.control,
    )
    return not has_failed(problem.control)


cdef void offer_queue(Front* front) noexcept nogil:
    cdef int k
    if front.size > 0 and price_queue(front):
        for k in range(front.size):
            offer(front, front.places[k], front.offsets[k], front.costs[k])
    front.size = 0


cdef inline void enqueue(Front* front, int start, int offset) noexcept nogil:
    cdef int k = front.size
    front.places[k], front.offsets[k] = start, offset
    front.starts[k] = front.grid.nodes[start]
    front.stops[k] = front.grid.nodes[front.block.anchor + offset]
    front.size += 1


cdef inline double with_rounding(double value) noexcept nogil:
    return value + 1e-4 + 1e-11 * fabs(value)


cdef inline void contend(Front* front, int start, double key) noexcept nogil:
    """Queue an earlier start against each stop that its bound does not rule out."""
    cdef int j
    for j in range(1, front.block.size + 1):
        if key + front.block.floors[j] < with_rounding(front.best[j]) and may_join(
            front.grid, start, front.block.anchor + j
        ):
            enqueue(front, start, j)
    if front.size > QUEUE - BLOCK:
        offer_queue(front)


cdef void settle(Front* front) noexcept nogil:
    """Offer the block's own starts in order, and write down each stop's value."""
    cdef const Block* block = front.block
    cdef Sweep* sweep = front.sweep
    cdef int i, j, stop
    for j in range(1, block.size + 1):
        stop = block.anchor + j
        for i in range(j):
            if may_join(front.grid, block.anchor + i, stop):
                offer(front, block.anchor + i, j, inner_cost(block, i, j))
        sweep.value[stop], sweep.previous[stop] = front.best[j], front.origin[j]
        if stop < front.grid.last:
            sweep.value[stop] += (
                front.grid.problem.change_penalty + sweep.surcharge + block.log_steps[j]
            )
    front.improved = False


cdef inline void add_sleeper(const Grid* grid, Group* group, int start, double key) noexcept nogil:
    if group.size < group.capacity or grow(
        <void**>&group.sleepers, &group.capacity, group.size + 1, sizeof(Sleeper),
        grid.problem.control,
    ):
        group.sleepers[group.size] = Sleeper(key, start)
        group.size += 1
        group.lowest = min(group.lowest, key)


cdef inline double key_of(const Front* front, int start, int anchor, double cost) noexcept nogil:
    cdef const Problem* problem = front.grid.problem
    cdef int node = front.grid.nodes[start]
    if problem.brevity != 0 and cost > -INFINITY:  # the most that growing can take off its price
        cost -= problem.brevity * log(
            length(problem, node, problem.last)
            / <double>length(problem, node, front.grid.nodes[anchor])
        )
    if start == 0 and problem.mdl:
        cost -= log(problem.n_steps)  # the most that offer() can ever refund
    return front.sweep.source[start] + cost


cdef void wake(const Grid* grid, Group* group, double limit, Group* awake) noexcept nogil:
    cdef Py_ssize_t k, size = group.size
    cdef Sleeper sleeper
    group.size, group.lowest = 0, INFINITY
    for k in range(size):
        sleeper = group.sleepers[k]
        add_sleeper(grid, awake if sleeper.key < limit else group, sleeper.start, sleeper.key)


cdef void refresh(Front* front, Sleeper* sleepers, Py_ssize_t count) noexcept nogil:
    """Replace the keys by true costs to the block's anchor."""
    cdef Py_ssize_t k, first = 0
    while first < count:
        for k in range(first, min(first + QUEUE, count)):
            enqueue(front, sleepers[k].start, 0)
        if price_queue(front):
            for k in range(front.size):
                sleepers[first + k].key = key_of(
                    front, front.places[k], front.block.anchor, front.costs[k]
                )
        first += front.size
        front.size = 0


cdef void merge_groups(const Grid* grid, Sweep* sweep, const double* floors) noexcept nogil:
    """Carry the binary counter. The merged group has the newest anchor."""
    cdef Group* older
    cdef Group* newest
    cdef Py_ssize_t k
    while sweep.n_groups > 1:
        older, newest = &sweep.groups[sweep.n_groups - 2], &sweep.groups[sweep.n_groups - 1]
        if older.level != newest.level:
            break
        for k in range(older.size):
            older.sleepers[k].key += floors[sweep.n_groups - 2]
        if older.size > 0:
            older.lowest += floors[sweep.n_groups - 2]
        for k in range(newest.size):
            add_sleeper(grid, older, newest.sleepers[k].start, newest.sleepers[k].key)
        older.anchor, older.level = newest.anchor, older.level + 1
        sweep.n_groups -= 1


cdef void consult_earlier_starts(Front* front) noexcept nogil:
    cdef const Grid* grid = front.grid
    cdef Sweep* sweep = front.sweep
    cdef int j, g, anchor = front.block.anchor, newest = sweep.n_groups - 1
    cdef int leader = sweep.previous[anchor]
    cdef int[MAX_GROUPS] starts, stops
    cdef double[MAX_GROUPS] floors
    cdef double reach = -INFINITY
    cdef Py_ssize_t k, n_stale = 0

    # The start that won at the anchor usually wins on, which sets a high bar for the rest.
    if leader >= 0:
        contend(front, leader, -INFINITY)
        offer_queue(front)
    settle(front)
    for j in range(1, front.block.size + 1):
        reach = max(reach, with_rounding(front.best[j]) - front.block.floors[j])

    for g in range(newest + 1):
        starts[g], stops[g] = grid.nodes[sweep.groups[g].anchor], grid.nodes[anchor]
    regime_floors(grid.problem, starts, stops, newest + 1, floors)
    sweep.awake.size = 0
    for g in range(newest + 1):
        n_stale = sweep.awake.size  # the newest group's keys are already true costs
        if sweep.groups[g].lowest < reach - floors[g]:
            wake(grid, &sweep.groups[g], reach - floors[g] + LIGHT_SLEEP, &sweep.awake)
    refresh(front, sweep.awake.sleepers, n_stale)
    for k in range(sweep.awake.size):
        if sweep.awake.sleepers[k].start != leader:
            contend(front, sweep.awake.sleepers[k].start, sweep.awake.sleepers[k].key)
        add_sleeper(
            grid, &sweep.groups[newest], sweep.awake.sleepers[k].start, sweep.awake.sleepers[k].key
        )
    offer_queue(front)
    merge_groups(grid, sweep, floors)


cdef void thin_sleepers(const Grid* grid, Sweep* sweep, int anchor) noexcept nogil:
    """In a long regime too many starts sleep lightly, so those that can never win are dropped."""
    cdef int leader = sweep.previous[anchor]
    cdef Starts starts = Starts(grid.problem, grid.nodes, sweep.source, leader, anchor)
    cdef Ints places = Ints(NULL, 0, 0)
    cdef Group* group
    cdef Py_ssize_t k, size, count
    cdef int g, start
    for g in range(sweep.n_groups):
        for k in range(sweep.groups[g].size):
            if sweep.groups[g].sleepers[k].start > leader:
                push(&places, sweep.groups[g].sleepers[k].start, grid.problem.control)
    sort_unique(&places)
    thin_starts(&starts, &places)
    for g in range(sweep.n_groups):
        group, size = &sweep.groups[g], sweep.groups[g].size
        group.size, group.lowest = 0, INFINITY
        for k in range(size):
            start = group.sleepers[k].start
            count = count_up_to(places.items, places.size, start)
            if start <= leader or (count and places.items[count - 1] == start):
                add_sleeper(grid, group, start, group.sleepers[k].key)
    sweep.next_thinning = <int>min(anchor + max(places.size, <Py_ssize_t>LONG_REGIME), grid.last)
    release(&places)


cdef void advance(const Grid* grid, const Block* block, Sweep* sweep) noexcept nogil:
    """Settle the next block's stops, then put its starts to sleep."""
    cdef Front front
    cdef int i
    front.grid, front.block, front.sweep, front.size, front.improved = grid, block, sweep, 0, True
    for i in range(block.size + 1):
        front.best[i], front.origin[i] = INFINITY, -1
    if grid.problem.cumulant != NULL and grid.problem.floor != NULL and (
        block.anchor > sweep.next_thinning
        and 0 <= sweep.previous[block.anchor] < block.anchor - LONG_REGIME
    ):
        thin_sleepers(grid, sweep, block.anchor)
    if block.anchor > 0:
        consult_earlier_starts(&front)
    if front.improved:
        settle(&front)
    if block.anchor + block.size == grid.last:
        return
    cdef Group* group = &sweep.groups[sweep.n_groups]
    sweep.n_groups += 1
    group.size, group.lowest, group.anchor, group.level = 0, INFINITY, block.anchor + block.size, 0
    for i in range(block.size):
        if sweep.source[block.anchor + i] < INFINITY:
            add_sleeper(
                grid, group, block.anchor + i,
                key_of(&front, block.anchor + i, group.anchor, inner_cost(block, i, block.size)),
            )


cdef void release_sweep(Sweep* sweep) noexcept nogil:
    cdef int g
    for g in range(MAX_GROUPS):
        if sweep.groups[g].sleepers != NULL:
            free(sweep.groups[g].sleepers)
    free(sweep.awake.sleepers)
    free(sweep.value)
    free(sweep.previous)
