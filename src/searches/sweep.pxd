from cpgen._native.problem cimport Problem

cdef enum:
    BLOCK = 12  # stops settled at a time
    PAIRS = 78  # BLOCK * (BLOCK + 1) / 2
    MAX_GROUPS = 34


cdef struct Grid:  # the nodes on offer; its places are numbered from 0 to last
    const Problem* problem
    const int* nodes
    int last


cdef struct Block:  # what every sweep needs to know of the places anchor..anchor+size
    int anchor
    int size
    double[PAIRS] costs  # between its own places, by stop and then by start
    double[BLOCK + 1] floors  # from the anchor
    double[BLOCK + 1] log_steps  # zero unless the objective charges them


cdef struct Sleeper:  # a place where the current regime may have started
    double key  # at most its source value plus the cost from it to its group's anchor
    int start


cdef struct Group:
    Sleeper* sleepers
    Py_ssize_t size
    Py_ssize_t capacity
    double lowest  # of the keys
    int anchor
    int level  # it covers 2**level blocks


cdef struct Sweep:  # value[c] = min over a of source[a] + cost(a, c), plus a change at c
    const double* source  # may be `value` itself
    double* value
    int* previous  # the best a, or -1
    double surcharge  # on each change
    Group[MAX_GROUPS] groups  # oldest first
    int n_groups
    Group awake
    double n_fits  # work done
    int next_thinning  # the anchor from which starts are thinned again


cdef void prepare_block(const Grid* grid, int anchor, Block* block) noexcept nogil
cdef void advance(const Grid* grid, const Block* block, Sweep* sweep) noexcept nogil
cdef void release_sweep(Sweep* sweep) noexcept nogil
