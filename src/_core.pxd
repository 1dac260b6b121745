from libc.stdint cimport uint64_t

from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Control, Ints


cdef struct Odds:
    double initial  # that a candidate is in a first-generation chromosome
    double crossover  # that a parent's change point is passed on
    double shift  # that it then moves one candidate, either way alike
    double mutation  # that a child gains one random candidate


cdef struct Chromosome:
    Ints genes  # its change points, as ascending nodes
    double objective
    uint64_t fingerprint  # of the genes


cdef struct Population:
    Chromosome* members  # best first, once ranked
    int size
    int capacity


cdef bint create_population(Population* population, int capacity, Control* control) noexcept nogil
cdef void release_population(Population* population) noexcept nogil
cdef void select_parents(int size, uint64_t* stream, int* mother, int* father) noexcept nogil
cdef void draw_chromosome(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t* stream,
    Ints* genes,
) noexcept nogil
cdef void make_child(
    const Problem* problem, const Ints* mother, const Ints* father, const Odds* odds,
    uint64_t* stream, Ints* genes,
) noexcept nogil
cdef uint64_t fingerprint(const Ints* genes) noexcept nogil
cdef int most_changes(const Problem* problem) noexcept nogil
cdef void remove_duplicates(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil
cdef void breed(
    const Problem* problem, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil
cdef double objective(const Problem* problem, const Ints* genes) noexcept nogil
cdef void score_and_rank(const Problem* problem, Population* population) noexcept nogil
