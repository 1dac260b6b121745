"""The loop over generations, for the paper's search and the memetic one."""

from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._core cimport Chromosome, breed, create_population, release_population, score_and_rank
from cpgen._native.memetic cimport Memetic, breed_memetic, close_memetic, open_memetic
from cpgen._native.memo cimport create_memo
from cpgen._native.random cimport substream
from cpgen._native.runtime cimport assign, grow, push, release, stopped

cdef double MAX_REMEMBERED = 1 << 20  # regimes, at 16 bytes each
cdef double RANDOM_SEEDS = 8  # random points in a first memetic chromosome, at most
cdef double GAIN = 1e-9  # less than this is rounding


cdef Genetic default_settings(uint64_t seed) noexcept nogil:
    return Genetic(True, 4, 100, 2, Odds(0.06, 0.5, 0.6, 0.03), seed, NULL, NULL)


cdef Genetic defaults = default_settings(0)
DEFAULTS = {
    "population_size": defaults.population_size,
    "generations": defaults.generations,
    "patience": defaults.patience,
    **<object>defaults.odds,
}


cdef void record(const Problem* problem, const Chromosome* best, History* history) noexcept nogil:
    cdef Py_ssize_t j, generation = history.ends.size
    if grow(
        <void**>&history.objectives, &history.capacity, generation + 1, sizeof(double),
        problem.control,
    ):
        history.objectives[generation] = best.objective
        for j in range(best.genes.size):
            push(&history.steps, problem.step[best.genes.items[j]], problem.control)
        push(&history.ends, <int>history.steps.size, problem.control)


cdef void release_history(History* history) noexcept nogil:
    release(&history.steps)
    release(&history.ends)
    free(history.objectives)
    memset(history, 0, sizeof(History))


cdef void remember_regimes(Problem* problem, const Genetic* settings) noexcept nogil:
    cdef double n = problem.last, expected = 32 * n
    if not settings.memetic:
        expected = (settings.odds.initial * n + 2) * settings.population_size * min(
            settings.generations / 2.0, 25
        )
    elif problem.fit_seconds < 1e-7:
        return  # looking a regime up would cost as much as fitting it
    elif problem.fit_seconds < 1e-6:  # then scans keep out of the memo
        expected = 2048 + n
    create_memo(&problem.memo, min(expected, n * n, MAX_REMEMBERED), 1, problem.control)


cdef void genetic_search(
    Problem* problem, const Genetic* settings, Ints* changes, History* history
) noexcept nogil:
    cdef Population parents, children
    cdef Memetic memetic
    cdef Odds odds = settings.odds
    cdef double best = INFINITY
    cdef int generation, idle = 0
    cdef uint64_t seed
    memset(&memetic, 0, sizeof(Memetic))
    create_population(&parents, settings.population_size, problem.control)
    create_population(&children, settings.population_size, problem.control)
    remember_regimes(problem, settings)
    if settings.memetic:
        odds.initial = min(odds.initial, RANDOM_SEEDS / problem.last)
        open_memetic(&memetic, problem)
    for generation in range(settings.generations):
        if stopped(problem.control):
            break
        seed = substream(settings.seed, generation)
        if settings.memetic:
            breed_memetic(&memetic, &parents, &odds, seed, &children)
        else:
            breed(problem, &parents, &odds, seed, &children)
        score_and_rank(problem, &children)
        if stopped(problem.control):
            break
        parents, children = children, parents
        record(problem, &parents.members[0], history)
        idle = 0 if parents.members[0].objective < best - GAIN else idle + 1
        if parents.members[0].objective < best:
            best = parents.members[0].objective
            assign(changes, &parents.members[0].genes, problem.control)
        if settings.observe != NULL and settings.observe(settings.observer, problem, &parents):
            break
        if idle >= settings.patience:
            break
    close_memetic(&memetic)
    release_population(&parents)
    release_population(&children)
