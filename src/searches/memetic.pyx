"""Breeding with local improvement.

One step does the work of add, drop and move: scan each regime for a place to split it and each
pair of regimes for a better boundary, pool the proposals with the chromosome's own points, and
take the pool's best subset. Any number of points can so change at once.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport abs, free
from libc.string cimport memcpy, memset

from cpgen._core cimport (
    draw_chromosome, fingerprint, make_child, remove_duplicates, select_parents,
)
from cpgen._native.exact cimport ANY_NUMBER, best_subset
from cpgen._native.memo cimport create_memo, recall, remember, span_key
from cpgen._native.problem cimport boundary, earliest_after, latest_before, regime_costs
from cpgen._native.random cimport substream, uniform
from cpgen._native.runtime cimport (
    Control, assign, equal, extend, parallel_for, push, release, sort_unique, stopped,
)
from cpgen._native.peaks cimport find_all_bursts, find_peaks
from cpgen._native.scans cimport PROPOSALS, Proposals, close_scan, quick_scan

cdef enum:
    GRID = 64  # evenly spaced nodes in a seed, at least
    FINE_GRID = 24_000  # nodes times regimes
    GRID_SLOT = 2
    MANY_CHANGES = 40  # among more, a few are always in doubt
    FEW_NODES = 500  # among fewer, a close scan prices nearly every good place
    WORDS = PROPOSALS // 2
    MAX_ROUNDS = 12  # of local improvement on one chromosome
    FITS_PER_REGIME = 600  # typical of breeding one child
cdef double WEAK_EVIDENCE = 10  # nats
cdef double LENIENCE = 4  # nats off each change


cdef struct Brood:
    Memetic* search
    const Population* parents
    const Odds* odds
    uint64_t seed
    Population* children


cdef struct FullScans:
    Memetic* search
    Ints spans  # the start and stop of each scan
    Ints found  # PROPOSALS nodes for each


cdef inline bint is_constrained(const Problem* problem) noexcept nogil:
    return problem.min_size > 1 or problem.min_changes > 0 or problem.max_changes < problem.last


cdef void gather_peaks(Memetic* search) noexcept nogil:
    cdef const Problem* problem = search.problem
    cdef int node = 0
    find_peaks(problem, &search.peaks)
    add_nodes(problem, &search.peaks, &search.bank)
    # Changes that are demanded but not there cost least when packed at the very start.
    for _ in range(2 * problem.min_changes):
        node = min(earliest_after(problem, node), problem.last)
        push(&search.bank, node, problem.control)
    sort_unique(&search.bank)


cdef void open_memos(Memetic* search, Py_ssize_t n_points) noexcept nogil:
    cdef const Problem* problem = search.problem
    cdef double slots = min(16 + 8.0 * n_points, 1 << 17)
    create_memo(&search.zooms, slots, WORDS, problem.control)
    create_memo(&search.scanned, 2 * slots, 0, problem.control)
    create_memo(&search.dead_ends, 64, 0, problem.control)


cdef void close_memetic(Memetic* search) noexcept nogil:
    release(&search.peaks)
    release(&search.bank)
    release(&search.sketch)
    release(&search.rival)
    free(search.zooms.words)
    free(search.scanned.words)
    free(search.dead_ends.words)
    memset(search, 0, sizeof(Memetic))


cdef void open_memetic(Memetic* search, const Problem* problem) noexcept nogil:
    cdef Ints pool = Ints(NULL, 0, 0)
    search.problem = problem
    gather_peaks(search)
    open_memos(search, search.bank.size)
    assign(&pool, &search.bank, problem.control)
    choose(problem, &pool, pool.size, &search.sketch)
    if is_constrained(problem):
        improve(search, problem, &search.sketch, &pool)
    perfect(search, &search.sketch)
    cdef Ints bursts = Ints(NULL, 0, 0)
    find_all_bursts(problem, &search.sketch, &bursts)
    search.n_bursts = bursts.size // 2
    if bursts.size:
        add_nodes(problem, &bursts, &search.bank)
        extend(&search.peaks, bursts.items, bursts.size, problem.control)
        add_nodes(problem, &bursts, &pool)
        extend(&pool, search.sketch.items, search.sketch.size, problem.control)
        choose(problem, &pool, search.sketch.size, &search.sketch)
        perfect(search, &search.sketch)
    release(&bursts)
    release(&pool)


cdef void add_nodes(const Problem* problem, const Ints* nodes, Ints* pool) noexcept nogil:
    """Add nodes, and the partners that a regime of just min_size would need."""
    cdef Py_ssize_t i
    extend(pool, nodes.items, nodes.size, problem.control)
    if problem.min_size > 1:
        for i in range(nodes.size):
            push(pool, min(earliest_after(problem, nodes.items[i]), problem.last), problem.control)
            push(pool, max(latest_before(problem, nodes.items[i]), 0), problem.control)


cdef void add_proposals(const Memetic* search, const Ints* genes, Ints* pool) noexcept nogil:
    """Add a chromosome's points, and what zooming into its regimes and their pairs suggests."""
    cdef const Problem* problem = search.problem
    cdef uint64_t[WORDS] words
    cdef Proposals proposals
    cdef Py_ssize_t span
    cdef int i, start, stop
    extend(pool, genes.items, genes.size, problem.control)
    for span in range(2 * genes.size + 1):
        start, stop = span_start(problem, genes, span), span_stop(problem, genes, span)
        if recall(&search.zooms, span_key(start, stop), words):
            memcpy(&proposals, words, sizeof(Proposals))
        else:
            quick_scan(problem, start, stop, &proposals)
            if stopped(problem.control):
                return
            memcpy(words, &proposals, sizeof(Proposals))
            remember(&search.zooms, span_key(start, stop), words)
        for i in range(PROPOSALS):
            if proposals.nodes[i] > 0:
                push(pool, proposals.nodes[i], problem.control)


# Even spans are a chromosome's regimes; odd ones are the pairs of regimes around each change.
cdef inline int span_start(const Problem* problem, const Ints* genes, Py_ssize_t k) noexcept nogil:
    return boundary(problem, genes, k // 2)


cdef inline int span_stop(const Problem* problem, const Ints* genes, Py_ssize_t k) noexcept nogil:
    return boundary(problem, genes, (k + 3) // 2)


cdef void choose(const Problem* problem, Ints* pool, Py_ssize_t about, Ints* genes) noexcept nogil:
    """Make `genes` the best subset of the pool, and empty the pool."""
    push(pool, 0, problem.control)
    push(pool, problem.last, problem.control)
    sort_unique(pool)
    best_subset(problem, pool, about, INFINITY, genes)
    pool.size = 0


cdef void improve(
    const Memetic* search, const Problem* problem, Ints* genes, Ints* pool
) noexcept nogil:
    cdef Ints before = Ints(NULL, 0, 0)
    cdef uint64_t key
    for _ in range(MAX_ROUNDS):
        key = fingerprint(genes) + (problem != search.problem)
        if recall(&search.dead_ends, key, NULL) or stopped(problem.control):
            break
        assign(&before, genes, problem.control)
        add_proposals(search, genes, pool)
        choose(problem, pool, genes.size, genes)
        if equal(&before, genes):
            remember(&search.dead_ends, key, NULL)
            break
    release(&before)


cdef void full_scan_task(void* context, Py_ssize_t index) noexcept nogil:
    cdef FullScans* work = <FullScans*>context
    cdef const int* span = work.spans.items + 2 * index
    close_scan(
        work.search.problem, span[0], span[1],
        <Proposals*>(work.found.items + PROPOSALS * index),
    )


cdef bint scan_fully(Memetic* search, const Ints* genes) noexcept nogil:
    """Bank the best of all single adds and moves. False if there was nothing new to scan."""
    cdef const Problem* problem = search.problem
    cdef FullScans work = FullScans(search, Ints(NULL, 0, 0), Ints(NULL, 0, 0))
    cdef Proposals none
    cdef int[2] scan
    cdef Py_ssize_t span, found, k
    cdef double n_fits = 0
    memset(&none, 0, sizeof(Proposals))
    for span in range(2 * genes.size + 1):
        scan[0], scan[1] = span_start(problem, genes, span), span_stop(problem, genes, span)
        if recall(&search.scanned, span_key(scan[0], scan[1]), NULL):
            continue
        remember(&search.scanned, span_key(scan[0], scan[1]), NULL)
        n_fits += min(2.0 * (scan[1] - scan[0]), FITS_PER_REGIME)
        extend(&work.spans, scan, 2, problem.control)
        extend(&work.found, none.nodes, PROPOSALS, problem.control)
    parallel_for(
        full_scan_task, &work, work.spans.size // 2, n_fits * problem.fit_seconds, problem.control
    )
    found, work.found.size = work.found.size, 0
    for k in range(found):  # most places are empty, and would only slow the sort
        work.found.items[work.found.size] = work.found.items[k]
        work.found.size += work.found.items[k] > 0
    add_nodes(problem, &work.found, &search.bank)
    sort_unique(&search.bank)
    release(&work.spans)
    release(&work.found)
    return n_fits > 0


cdef void perfect(Memetic* search, Ints* genes) noexcept nogil:
    """Improve a chromosome until no single add or move, nor any use of the bank, helps."""
    cdef Ints pool = Ints(NULL, 0, 0)
    for _ in range(MAX_ROUNDS):
        if not (scan_fully(search, genes) or search.has_news) or stopped(search.problem.control):
            break
        search.has_news = False
        assign(&pool, &search.bank, search.problem.control)
        extend(&pool, genes.items, genes.size, search.problem.control)
        choose(search.problem, &pool, ANY_NUMBER, genes)
    release(&pool)


cdef Py_ssize_t grid_size(const Memetic* search, int slot) noexcept nogil:
    """Changes that are demanded but not there have many places nearly as good: look closely."""
    cdef const Problem* problem = search.problem
    cdef Py_ssize_t size = min(GRID + 2 * search.sketch.size, 4 * GRID)
    if slot == GRID_SLOT and problem.min_changes > 0 and problem.fit_seconds < 1e-6 and (
        weakest_evidence(problem, &search.sketch) < WEAK_EVIDENCE
    ):
        return max(size, min(FINE_GRID // (problem.min_changes + 1), problem.last))
    return size


cdef void make_seed(const Brood* brood, int slot, uint64_t* stream, Ints* genes) noexcept nogil:
    """Random points; with `rivalry`, the best subset of an even grid, improved.

    A grid knows nothing of the sketch, so it finds answers whose changes all lie elsewhere.
    """
    cdef const Memetic* search = brood.search
    cdef Problem lenient = search.problem[0]
    cdef Ints pool = Ints(NULL, 0, 0), peak = Ints(NULL, 1, 0)
    cdef Py_ssize_t k, size = grid_size(search, slot)
    cdef double offset = uniform(stream)
    draw_chromosome(search.problem, brood.parents, brood.odds, stream, genes)
    if not (search.rivalry or (slot == GRID_SLOT and not search.problem.detrended)):
        return
    assign(&pool, genes, lenient.control)
    for k in range(size if slot % 2 == 0 else 0):
        push(&pool, <int>((k + offset) * lenient.last / size), lenient.control)
    for k in range(search.peaks.size if slot % 2 else 0):
        if uniform(stream) < 0.5:
            peak.items = search.peaks.items + k
            add_nodes(search.problem, &peak, &pool)
    lenient.change_penalty -= min(1.5, 0.3 * lenient.change_penalty)  # a grid misses by this
    choose(&lenient, &pool, pool.size, genes)
    improve(search, search.problem, genes, &pool)
    release(&pool)


cdef void make_offspring(const Brood* brood, uint64_t* stream, Ints* genes) noexcept nogil:
    """The paper's child; with `rivalry`, the best of its points and its parents', improved."""
    cdef const Memetic* search = brood.search
    cdef const Problem* problem = search.problem
    cdef Ints pool = Ints(NULL, 0, 0)
    cdef int first, second
    select_parents(brood.parents.size, stream, &first, &second)
    cdef const Ints* mother = &brood.parents.members[first].genes
    cdef const Ints* father = &brood.parents.members[second].genes
    make_child(problem, mother, father, brood.odds, stream, genes)
    if not search.rivalry:
        return
    # The paper's child has lost half its points, so scanning it looks from new angles.
    add_proposals(search, genes, &pool)
    extend(&pool, mother.items, mother.size, problem.control)
    extend(&pool, father.items, father.size, problem.control)
    choose(problem, &pool, mother.size, genes)
    if not equal(genes, mother) and not equal(genes, father):
        improve(search, problem, genes, &pool)
    release(&pool)


cdef void child_task(void* context, Py_ssize_t slot) noexcept nogil:
    cdef const Brood* brood = <const Brood*>context
    cdef uint64_t stream = substream(brood.seed, slot)
    cdef Ints* genes = &brood.children.members[slot].genes
    cdef Control* control = brood.search.problem.control
    if brood.parents.size > 0:
        if slot == 0:
            assign(genes, &brood.parents.members[0].genes, control)
        else:
            make_offspring(brood, &stream, genes)
    elif slot < 2:
        assign(genes, &brood.search.rival if slot else &brood.search.sketch, control)
    else:
        make_seed(brood, <int>slot, &stream, genes)


cdef Py_ssize_t count_differences(const Ints* left, const Ints* right) noexcept nogil:
    cdef Py_ssize_t i = 0, j = 0, shared = 0
    while i < left.size and j < right.size:
        shared += left.items[i] == right.items[j]
        i, j = i + (left.items[i] <= right.items[j]), j + (left.items[i] >= right.items[j])
    return left.size + right.size - 2 * shared


cdef double weakest_evidence(const Problem* problem, const Ints* genes) noexcept nogil:
    """The least that dropping one change would cost."""
    cdef int[3] starts, stops
    cdef double[3] costs
    cdef double least = INFINITY
    cdef Py_ssize_t j
    for j in range(genes.size):
        starts[0] = starts[1] = boundary(problem, genes, j)
        stops[1] = starts[2] = genes.items[j]
        stops[0] = stops[2] = boundary(problem, genes, j + 2)
        regime_costs(problem, starts, stops, 3, costs)
        least = min(least, costs[0] - costs[1] - costs[2] - problem.change_penalty)
    return least


cdef bint is_close_run(const Memetic* search) noexcept nogil:
    """Whether anything suggests that an answer unlike the sketch could beat it."""
    cdef const Problem* problem = search.problem
    cdef Py_ssize_t usual = 1 + max(search.sketch.size - MANY_CHANGES, 0) // 4
    if is_constrained(problem) or problem.tally.totals == NULL:
        return True
    if max(search.n_bursts, count_differences(&search.rival, &search.sketch)) > usual:
        return True
    return problem.detrended and problem.last > FEW_NODES and usual == 1 and (
        weakest_evidence(problem, &search.sketch) < WEAK_EVIDENCE
    )


cdef void find_rival(Memetic* search) noexcept nogil:
    """Changes that only pay as a group never arrive one by one. A lighter penalty brings them."""
    cdef Problem lenient = search.problem[0]
    cdef Ints pool = Ints(NULL, 0, 0)
    lenient.change_penalty -= min(LENIENCE, 0.4 * lenient.change_penalty)
    assign(&pool, &search.bank, lenient.control)
    extend(&pool, search.sketch.items, search.sketch.size, lenient.control)
    choose(&lenient, &pool, pool.size, &search.rival)
    search.rivalry = is_close_run(search)
    if search.rivalry:
        improve(search, &lenient, &search.rival, &pool)
    release(&pool)


cdef bint lies_elsewhere(const Ints* genes, const Ints* sketch, int reach) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(genes.size if genes.size == sketch.size else 0):
        if abs(genes.items[j] - sketch.items[j]) > reach:
            return True
    return genes.size != sketch.size


cdef void bank_seeds(Memetic* search, Population* seeds) noexcept nogil:
    """Bank what the improved seeds propose. The grid's gets a close look if it differs."""
    cdef const Problem* problem = search.problem
    cdef Ints* genes
    cdef int slot
    for slot in range(1, seeds.size):
        genes = &seeds.members[slot].genes
        if search.rivalry or (slot == GRID_SLOT and not problem.detrended):
            add_proposals(search, genes, &search.bank)
            search.has_news = True
        if slot == GRID_SLOT and not problem.detrended and (
            lies_elsewhere(genes, &search.sketch, problem.last // GRID)
        ):
            scan_fully(search, genes)
    sort_unique(&search.bank)


cdef void breed_memetic(
    Memetic* search, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil:
    """The next generation, led by the elite: all different, and not yet scored."""
    cdef const Problem* problem = search.problem
    cdef Brood brood = Brood(search, parents, odds, seed, children)
    cdef double n_regimes = (
        parents.members[0].genes.size + 1 if parents.size > 0 else search.bank.size / 8 + 1
    )
    if parents.size == 0:
        find_rival(search)
    children.size = children.capacity
    parallel_for(
        child_task, &brood, children.size,
        search.rivalry * children.size * n_regimes * FITS_PER_REGIME * problem.fit_seconds,
        problem.control,
    )
    if parents.size > 0:
        perfect(search, &children.members[0].genes)
    else:
        bank_seeds(search, children)
    remove_duplicates(problem, parents, odds, seed, children)
