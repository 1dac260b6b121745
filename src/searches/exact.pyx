"""The best segmentation over a set of nodes, with ln J and limits on J.

A sweep minimises the additive part G of the objective plus a surcharge on each change. ln J is
concave, so the optimum is a corner of the lower hull of G against J, and each corner is some
surcharge's answer. Limits on J need one sweep for each number of changes instead.
"""

from libc.math cimport INFINITY, M_LN2, log
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._core cimport objective
from cpgen._native.memo cimport create_memo
from cpgen._native.runtime cimport (
    TOO_SLOW, allocate, assign, fail, has_failed, parallel_for, push, release, reserve, stopped,
)
from cpgen._native.sweep cimport BLOCK, Block, Grid, Sweep, advance, prepare_block, release_sweep

cdef enum:
    MAX_CHUNK = 512  # blocks prepared at a time
    FITS_PER_PLACE = 10  # typical of a pruned sweep
cdef double MAX_LAYER_CELLS = 1e8  # about 3 GB


cdef struct Pass:  # sweeps that cross the grid together and share its blocks
    const Grid* grid
    Sweep* sweeps
    int n_sweeps
    Block* blocks
    int first_anchor
    int n_blocks


cdef struct Corner:
    int n_changes
    double additive  # G
    double surcharge  # that found it


cdef struct Best:
    const Grid* grid
    double max_seconds
    double objective
    Ints* changes
    Ints trial


cdef void prepare_task(void* context, Py_ssize_t index) noexcept nogil:
    cdef Pass* work = <Pass*>context
    prepare_block(work.grid, work.first_anchor + <int>index * BLOCK, &work.blocks[index])


cdef void sweep_task(void* context, Py_ssize_t index) noexcept nogil:
    cdef Pass* work = <Pass*>context
    cdef int k
    for k in range(work.n_blocks):
        if stopped(work.grid.problem.control):
            return
        advance(work.grid, &work.blocks[k], &work.sweeps[index])


cdef void run_pass(Pass* work, bint layered, double max_seconds) noexcept nogil:
    cdef const Problem* problem = work.grid.problem
    cdef int k, done, total = (work.grid.last - 1) // BLOCK + 1
    cdef double n_fits, block_seconds = BLOCK * FITS_PER_PLACE * problem.fit_seconds
    cdef int chunk = <int>min(max(0.02 / block_seconds, 2), <int>MAX_CHUNK, total)
    # Layers depend on each other, and unpruned sweeps gain more by sharing remembered fits.
    cdef bint independent = not layered and problem.floor != NULL
    work.blocks = <Block*>allocate(chunk, sizeof(Block), problem.control)
    done = 0
    while done < total and not has_failed(problem.control):
        work.first_anchor, work.n_blocks = done * BLOCK, min(chunk, total - done)
        parallel_for(
            prepare_task, work, work.n_blocks, work.n_blocks * block_seconds, problem.control
        )
        parallel_for(
            sweep_task, work, work.n_sweeps, independent * work.n_blocks * block_seconds,
            problem.control,
        )
        done += work.n_blocks
        n_fits = 0
        for k in range(work.n_sweeps):
            n_fits += work.sweeps[k].n_fits
        if n_fits * problem.fit_seconds * (total - done) / done > max_seconds:
            fail(problem.control, TOO_SLOW)
    free(work.blocks)


cdef bint open_pass(Pass* work, const Best* best, int n_sweeps) noexcept nogil:
    cdef const Grid* grid = best.grid
    cdef const Problem* problem = grid.problem
    cdef double cells = <double>n_sweeps * grid.last
    cdef double fits_per_cell = grid.last / 4.0 if problem.floor == NULL else FITS_PER_PLACE
    cdef int k
    memset(work, 0, sizeof(Pass))
    if cells * fits_per_cell * problem.fit_seconds > best.max_seconds or (
        n_sweeps > 2 and cells > MAX_LAYER_CELLS and best.max_seconds < INFINITY
    ):
        fail(problem.control, TOO_SLOW)
        return False
    work.grid = grid
    work.sweeps = <Sweep*>allocate(n_sweeps, sizeof(Sweep), problem.control)
    for k in range(n_sweeps):
        if stopped(problem.control):
            break
        work.n_sweeps += 1
        work.sweeps[k].value = <double*>allocate(grid.last + 1, sizeof(double), problem.control)
        work.sweeps[k].previous = <int*>allocate(grid.last + 1, sizeof(int), problem.control)
        work.sweeps[k].source = work.sweeps[k].value
    return not has_failed(problem.control)


cdef void close_pass(Pass* work) noexcept nogil:
    cdef int k
    for k in range(work.n_sweeps):
        release_sweep(&work.sweeps[k])
    free(work.sweeps)


cdef Corner consider(Best* best, const Sweep* sweep, bint layered) noexcept nogil:
    """Trace a finished sweep back, and keep its answer if it is the best yet."""
    cdef const Grid* grid = best.grid
    cdef Ints* trial = &best.trial
    cdef Corner corner = Corner(0, sweep.value[grid.last], sweep.surcharge)
    cdef int j, place = sweep.previous[grid.last]
    if not corner.additive < INFINITY or has_failed(grid.problem.control):
        return corner
    trial.size = 0
    while place > 0:
        push(trial, grid.nodes[place], grid.problem.control)
        sweep -= layered
        place = sweep.previous[place]
    for j in range(trial.size // 2):
        trial.items[j], trial.items[trial.size - 1 - j] = (
            trial.items[trial.size - 1 - j], trial.items[j]
        )
    corner.n_changes = <int>trial.size
    corner.additive -= corner.surcharge * corner.n_changes
    cdef double total = corner.additive + (log(max(trial.size, 1)) if grid.problem.mdl else 0)
    if total < best.objective:
        best.objective = total
        assign(best.changes, trial, grid.problem.control)
    return corner


cdef void sweep_freely(Best* best, Corner* corners, int count) noexcept nogil:
    """Find the corner for each of the given surcharges."""
    cdef Pass work
    cdef int k
    if open_pass(&work, best, count):
        for k in range(count):
            work.sweeps[k].surcharge = corners[k].surcharge
        run_pass(&work, False, best.max_seconds)
        for k in range(count):
            corners[k] = consider(best, &work.sweeps[k], False)
    close_pass(&work)


cdef inline double tangent(const Corner* corner, int n_changes) noexcept nogil:
    """No segmentation with this many changes has a lower G, or the corner would have lost."""
    return corner.additive + corner.surcharge * (corner.n_changes - n_changes)


cdef void search_between(Best* best, const Corner* few, const Corner* many) noexcept nogil:
    cdef double hope = INFINITY
    cdef int count
    for count in range(few.n_changes + 1, many.n_changes):
        hope = min(hope, max(tangent(few, count), tangent(many, count)) + log(count))
    if not hope < best.objective - 1e-9 or stopped(best.grid.problem.control):
        return
    cdef Corner middle = Corner(
        0, 0, (few.additive - many.additive) / (many.n_changes - few.n_changes)
    )
    sweep_freely(best, &middle, 1)
    if few.n_changes < middle.n_changes < many.n_changes:
        search_between(best, few, &middle)
        search_between(best, &middle, many)


cdef void sweep_in_layers(Best* best) noexcept nogil:
    """Sweep k + 1 finds the best with k changes; sweep 0 only holds the start of the series."""
    cdef const Problem* problem = best.grid.problem
    cdef int k, most = min(problem.max_changes, best.grid.last - 1)
    cdef Pass work
    cdef Sweep* layers
    if most < max(problem.min_changes, 1):
        return
    if open_pass(&work, best, most + 2):
        layers = work.sweeps
        for k in range(1, best.grid.last + 1):
            layers[0].value[k] = INFINITY
        for k in range(1, most + 2):
            layers[k].source = layers[k - 1].value
            layers[k].value[0] = INFINITY
        work.sweeps, work.n_sweeps = layers + 1, most + 1
        run_pass(&work, True, best.max_seconds)
        work.sweeps, work.n_sweeps = layers, most + 2
        for k in range(max(problem.min_changes, 1), most + 1):
            consider(best, &layers[k + 1], True)
    close_pass(&work)


cdef void best_subset(
    const Problem* problem, const Ints* nodes, Py_ssize_t about, double max_seconds, Ints* changes
) noexcept nogil:
    """The best changes among `nodes`, which ascend from 0 to the last and admit a legal answer.

    Unless `about` is ANY_NUMBER, ln J is taken as linear around that many changes. One sweep then
    does, and its answer is no worse than any subset of that size.
    """
    changes.size = 0
    if nodes.size <= 2 or problem.max_changes == 0 or has_failed(problem.control):
        return
    cdef Grid grid = Grid(problem, nodes.items, <int>nodes.size - 1)
    cdef double unchanged = objective(problem, changes)
    cdef Best best = Best(&grid, max_seconds, unchanged, changes, Ints(NULL, 0, 0))
    cdef Corner[2] corners  # ln J rises by between 0 and ln 2 with each change after the first
    corners[0], corners[1] = Corner(0, 0, 0), Corner(0, 0, M_LN2)
    if problem.mdl and about == ANY_NUMBER:
        sweep_freely(&best, corners, 2)
        search_between(&best, &corners[1], &corners[0])
    else:
        corners[0].surcharge = problem.mdl * log(1 + 1.0 / max(about, 1))
        sweep_freely(&best, corners, 1)
    if not problem.min_changes <= changes.size <= problem.max_changes:
        changes.size = 0
        best.objective = unchanged if problem.min_changes == 0 else INFINITY
        sweep_in_layers(&best)
    release(&best.trial)


cdef void exact_search(Problem* problem, double max_seconds, Ints* changes) noexcept nogil:
    cdef Ints nodes = Ints(NULL, 0, 0)
    cdef int node
    if problem.fit_seconds > 1e-6:  # slow enough that sweeps should share their fits
        create_memo(&problem.memo, min(64.0 * problem.last, 1 << 19), 1, problem.control)
    if reserve(&nodes, problem.last + 1, problem.control):
        nodes.size = problem.last + 1
        for node in range(nodes.size):
            nodes.items[node] = node
        best_subset(problem, &nodes, ANY_NUMBER, max_seconds, changes)
    release(&nodes)
