"""The paper's genetic operators, and the objective of a whole population."""

from cython.parallel cimport prange
from libc.math cimport INFINITY, log, log1p, sqrt
from libc.stdlib cimport free, qsort
from libc.string cimport memset

from cpgen._native.kernels cimport LANES
from cpgen._native.problem cimport (
    boundary, earliest_after, is_legal, latest_before, length, penalties, regime_costs,
)
from cpgen._native.random cimport below, scramble, substream, uniform
from cpgen._native.runtime cimport (
    allocate, equal, parallel_for, push, release, sort_unique, stopped, threads_for,
)

cdef enum:
    REDRAWS = 20  # tiny series run out of chromosomes
cdef double SECONDS_PER_GENE = 3e-8


cdef struct Scoring:
    const Problem* problem
    Chromosome* members


cdef bint create_population(Population* population, int capacity, Control* control) noexcept nogil:
    population.members = <Chromosome*>allocate(capacity, sizeof(Chromosome), control)
    population.size = 0
    population.capacity = capacity if population.members != NULL else 0
    return population.members != NULL


cdef void release_population(Population* population) noexcept nogil:
    cdef int i
    for i in range(population.capacity):
        release(&population.members[i].genes)
    free(population.members)
    memset(population, 0, sizeof(Population))


cdef inline int draw_by_rank(int size, uint64_t* stream) noexcept nogil:
    """A place in a best-first order, with odds in proportion to size - place."""
    cdef double ticket = uniform(stream) * size * (size + 1.0) / 2
    return max(0, size - 1 - <int>((sqrt(8 * ticket + 1) - 1) / 2))


cdef void select_parents(int size, uint64_t* stream, int* mother, int* father) noexcept nogil:
    """The father is drawn as the mother was, from the rest ranked afresh."""
    mother[0] = father[0] = draw_by_rank(size, stream)
    if size > 1:
        father[0] = draw_by_rank(size - 1, stream)
        father[0] += father[0] >= mother[0]


cdef void cross(
    const Ints* mother, const Ints* father, double keep, uint64_t* stream, Ints* child,
    Control* control,
) noexcept nogil:
    cdef Py_ssize_t i = 0, j = 0
    cdef int gene
    child.size = 0
    while i < mother.size or j < father.size:
        if j == father.size or (i < mother.size and mother.items[i] <= father.items[j]):
            gene = mother.items[i]
            i += 1
        else:
            gene = father.items[j]
        j += j < father.size and father.items[j] == gene
        if uniform(stream) < keep:
            push(child, gene, control)


cdef void mutate(
    Ints* genes, int n_candidates, const Odds* odds, uint64_t* stream, Control* control
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double draw
    cdef int shift
    for i in range(genes.size):
        draw = uniform(stream)
        shift = (draw < odds.shift) - 2 * (draw < odds.shift / 2)
        genes.items[i] = min(max(genes.items[i] + shift, 1), n_candidates)
    if n_candidates > 0 and uniform(stream) < odds.mutation:
        push(genes, 1 + below(stream, n_candidates), control)
    sort_unique(genes)


cdef void scatter(
    Ints* genes, int n_candidates, double chance, uint64_t* stream, Control* control
) noexcept nogil:
    """Take each candidate with the given chance, leaping over those not taken."""
    cdef double node = 0, log_miss = log1p(-chance)
    genes.size = 0
    while chance > 0:
        node += 1 + <long long>min(log1p(-uniform(stream)) / log_miss, 1e10)
        if node > n_candidates:
            break
        push(genes, <int>node, control)


cdef int most_changes(const Problem* problem) noexcept nogil:
    """How many changes the candidates and min_size leave room for, up to min_changes."""
    cdef int count = 0, node = earliest_after(problem, 0)
    while count < problem.min_changes and node < problem.last and is_legal(
        problem, node, problem.last
    ):
        count += 1
        node = earliest_after(problem, node)
    return count


cdef void spread_out(const Problem* problem, Ints* genes) noexcept nogil:
    """Push genes apart until every regime is legal. There must be room for them."""
    cdef Py_ssize_t j
    cdef int limit = problem.last
    for j in range(genes.size - 1, -1, -1):
        genes.items[j] = limit = max(0, min(genes.items[j], latest_before(problem, limit)))
    limit = 0
    for j in range(genes.size):
        genes.items[j] = limit = max(genes.items[j], earliest_after(problem, limit))


cdef void repair(const Problem* problem, uint64_t* stream, Ints* genes) noexcept nogil:
    """Make a chromosome obey min_size and the limits on the number of changes."""
    cdef Py_ssize_t j, kept = 0, size = genes.size
    cdef int gene, previous = 0
    for j in range(size):
        gene = genes.items[j]
        if is_legal(problem, previous, gene) and is_legal(problem, gene, problem.last):
            genes.items[kept] = previous = gene
            kept += 1
    size = genes.size = kept
    if size > problem.max_changes:
        genes.size = 0
        for j in range(size):
            if below(stream, size - j) < problem.max_changes - genes.size:
                genes.items[genes.size] = genes.items[j]
                genes.size += 1
    elif size < problem.min_changes:
        for _ in range(size, problem.min_changes):
            push(genes, 1 + below(stream, problem.last - 1), problem.control)
        sort_unique(genes)
        for _ in range(genes.size, problem.min_changes):
            push(genes, problem.last - 1, problem.control)
        spread_out(problem, genes)


cdef void make_child(
    const Problem* problem, const Ints* mother, const Ints* father, const Odds* odds,
    uint64_t* stream, Ints* genes,
) noexcept nogil:
    cross(mother, father, odds.crossover, stream, genes, problem.control)
    mutate(genes, problem.last - 1, odds, stream, problem.control)
    repair(problem, stream, genes)


cdef void draw_chromosome(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t* stream,
    Ints* genes,
) noexcept nogil:
    """A child of two ranked parents, or a random chromosome if there are no parents yet."""
    cdef const Chromosome* members = parents.members
    cdef int mother, father
    if parents.size == 0:
        scatter(genes, problem.last - 1, odds.initial, stream, problem.control)
        repair(problem, stream, genes)
    else:
        select_parents(parents.size, stream, &mother, &father)
        make_child(problem, &members[mother].genes, &members[father].genes, odds, stream, genes)


cdef uint64_t fingerprint(const Ints* genes) noexcept nogil:
    cdef uint64_t total = 1
    cdef Py_ssize_t j
    for j in range(genes.size):
        total += scramble(genes.items[j])
    return total


cdef bint register(Chromosome** table, uint64_t mask, Chromosome* chromosome) noexcept nogil:
    """Enter a chromosome in a hash set, unless its twin is there."""
    cdef const Ints* genes = &chromosome.genes
    cdef uint64_t place = fingerprint(genes)
    cdef Chromosome* other
    chromosome.fingerprint = place
    while table[place & mask] != NULL:
        other = table[place & mask]
        if other.fingerprint == chromosome.fingerprint and equal(&other.genes, genes):
            return False
        place += 1
    table[place & mask] = chromosome
    return True


cdef void remove_duplicates(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil:
    """Redraw each child that an earlier one equals, and drop it if that keeps failing."""
    cdef uint64_t stream = substream(seed, children.capacity), slots = 4
    cdef Chromosome* members = children.members
    cdef int i, _attempt, kept = 0
    while slots < 2 * <uint64_t>children.size:
        slots *= 2
    cdef Chromosome** table = <Chromosome**>allocate(slots, sizeof(void*), problem.control)
    for i in range(children.size):
        if stopped(problem.control):
            break
        members[kept], members[i] = members[i], members[kept]
        for _attempt in range(REDRAWS):
            if register(table, slots - 1, &members[kept]):
                kept += 1
                break
            draw_chromosome(problem, parents, odds, &stream, &members[kept].genes)
    children.size = kept
    free(table)


cdef void breed_one(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t stream,
    Chromosome* child,
) noexcept nogil:
    if not stopped(problem.control):
        draw_chromosome(problem, parents, odds, &stream, &child.genes)


cdef double count_regimes(const Population* population) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(population.size):
        total += population.members[i].genes.size + 1
    return total


cdef void breed(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil:
    """The paper's next generation: all different, and not yet scored."""
    cdef int i, n_threads = threads_for(problem.control, SECONDS_PER_GENE * count_regimes(parents))
    children.size = children.capacity
    for i in prange(children.size, num_threads=n_threads, use_threads_if=n_threads > 1):
        breed_one(problem, parents, odds, substream(seed, i), &children.members[i])
    remove_duplicates(problem, parents, odds, seed, children)


cdef double objective(const Problem* problem, const Ints* genes) noexcept nogil:
    """The sum of a legal chromosome's regime costs and penalties."""
    cdef int[LANES + 1] bounds
    cdef double[LANES] costs
    cdef double fits = 0, log_lengths = 0, n_observed = problem.observed[problem.last]
    cdef Py_ssize_t j, count, first = 0
    while first <= genes.size:
        if first > 0 and stopped(problem.control):
            return INFINITY
        count = min(<int>LANES, genes.size + 1 - first)
        for j in range(count + 1):
            bounds[j] = boundary(problem, genes, first + j)
        regime_costs(problem, bounds, bounds + 1, count, costs)
        for j in range(count):
            fits += costs[j]
            if problem.pooled:
                log_lengths += log(length(problem, bounds[j], bounds[j + 1]))
        first += count
    if problem.pooled:
        fits = n_observed / 2 * log(max(fits / n_observed, 1e-300))
    return fits + problem.length_weight * log_lengths + penalties(problem, genes)


cdef int best_first(const void* left, const void* right) noexcept nogil:
    cdef const Chromosome* a = <const Chromosome*>left
    cdef const Chromosome* b = <const Chromosome*>right
    if a.objective != b.objective:
        return -1 if a.objective < b.objective else 1
    return (a.fingerprint > b.fingerprint) - (a.fingerprint < b.fingerprint)


cdef void score_task(void* context, Py_ssize_t i) noexcept nogil:
    cdef Scoring* work = <Scoring*>context
    work.members[i].objective = objective(work.problem, &work.members[i].genes)


cdef void score_and_rank(const Problem* problem, Population* population) noexcept nogil:
    cdef Scoring work = Scoring(problem, population.members)
    parallel_for(
        score_task, &work, population.size, problem.fit_seconds * count_regimes(population),
        problem.control,
    )
    if not stopped(problem.control):
        qsort(population.members, population.size, sizeof(Chromosome), best_first)


# The same operators on arrays, one trial a row, so that their odds can be measured.


def sample_parents(int size, uint64_t seed, int[:, ::1] out):
    cdef Py_ssize_t trial
    with nogil:
        for trial in range(out.shape[0]):
            select_parents(size, &seed, &out[trial, 0], &out[trial, 1])


def sample_children(
    const int[::1] mother, const int[::1] father, Odds odds, uint64_t seed,
    unsigned char[:, ::1] out,
):
    """Mark each child's genes in a row of `out`. Without parents, draw first-generation ones."""
    cdef Control control
    cdef Ints child = Ints(NULL, 0, 0), first = child, second = child
    cdef Py_ssize_t trial, j
    cdef int n_candidates = <int>out.shape[1] - 1
    memset(&control, 0, sizeof(Control))
    if mother.shape[0] > 0:
        first = Ints(<int*>&mother[0], mother.shape[0], 0)
        second = Ints(<int*>&father[0], father.shape[0], 0)
    with nogil:
        for trial in range(out.shape[0]):
            if first.size > 0:
                cross(&first, &second, odds.crossover, &seed, &child, &control)
                mutate(&child, n_candidates, &odds, &seed, &control)
            else:
                scatter(&child, n_candidates, odds.initial, &seed, &control)
            for j in range(child.size):
                out[trial, child.items[j]] += 1
        release(&child)
