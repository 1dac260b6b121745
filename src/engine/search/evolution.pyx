"""The genetic search over models. Every start and every child that has a chance climbs."""

from cpgen._native.climbing cimport climb, is_same_model
from cpgen._native.noises cimport INDEPENDENT, power_of
from cpgen._native.random cimport below, uniform
from cpgen._native.runtime cimport stopped
from cpgen._native.score cimport (
    MAX_SHAPES, Scorer, copy_model, drop_shapes, empty_model, put_shape, score_model,
)
from cpgen._native.shapes cimport Shape, has_trend, is_box, new_ramp
from cpgen._native.trials cimport is_allowed

cdef enum:
    MOST_GENERATIONS = 12
    MOST_CHILDREN = 20  # in one
    PATIENCE = 3  # generations without gain, for a model of many shapes

cdef double GAIN = 0.5  # nats
cdef double REACH = 10  # nats behind the best, from which a start seldom climbs past it
cdef double A_SHAPE = 8  # more for each of its shapes, whose price may be saved
cdef double CLOSE = 2  # in place of that reach, if the best is beyond doubt
cdef double SURE = 8  # nats that a jump gains, from which no other shape explains it as well


cdef void start_population(Population* population) noexcept nogil:
    cdef int k
    population.size = 0
    for k in range(POPULATION + 1):
        population.ranked[k] = &population.models[k]


cdef Model* new_model(Population* population) noexcept nogil:
    """An empty one, for `admit` once it is filled."""
    empty_model(population.ranked[population.size])
    return population.ranked[population.size]


cdef void rank(Population* population) noexcept nogil:
    """Put the new model in its place, unless it is there already."""
    cdef Model* child = population.ranked[population.size]
    cdef int k
    for k in range(population.size):
        if is_same_model(child, population.ranked[k]):
            return
    k = population.size
    while k > 0 and child.score > population.ranked[k - 1].score:
        population.ranked[k], k = population.ranked[k - 1], k - 1
    population.ranked[k], population.size = child, min(population.size + 1, <int>POPULATION)


cdef void admit(Climber* climber, Population* population) noexcept nogil:
    score_model(&climber.scorer, population.ranked[population.size])
    rank(population)


cdef bint is_beyond_doubt(const Model* model) noexcept nogil:
    """Jumps are if they are sure; or under independent noise, for which the partition is the best.
    """
    cdef const Shape* shape
    cdef int j
    for j in range(model.size):
        shape = &model.shapes[j]
        if not (shape.sign or (is_box(shape) and (
            model.noise == INDEPENDENT or shape.z_squared / 2 - shape.price > SURE
        ))):
            return False
    return model.size > 0 or power_of(model.noise) < 1


cdef bint has_a_chance(const Model* start, const Model* best, bint is_trend) noexcept nogil:
    if best == NULL:
        return True
    if is_beyond_doubt(best):
        return start.score > best.score - A_SHAPE * (start.size - is_trend) - CLOSE
    return is_trend or start.score > best.score - A_SHAPE * start.size - REACH


cdef void climb_from_starts(Climber* climber, Population* population) noexcept nogil:
    cdef Model* starts[POPULATION + 1]
    cdef const Model* best = NULL
    cdef bint is_trend
    cdef int k, count = population.size
    for k in range(count):
        starts[k] = population.ranked[k]
        is_trend = (
            starts[k].size == 1 and has_trend(starts[k].shapes, 1, climber.scorer.pricing.n_steps)
        )
        if has_a_chance(starts[k], best, is_trend):
            climb(climber, starts[k], best, is_trend)  # a trend may pay only with a turn
            best = starts[k] if best == NULL or starts[k].score > best.score else best
    population.size = 0
    for k in range(count):  # each swaps places with a free one, so that none is lost
        population.ranked[k] = population.ranked[population.size]
        population.ranked[population.size] = starts[k]
        rank(population)


cdef void inherit(const Scorer* scorer, Model* child, const Shape* shape) noexcept nogil:
    if child.size < MAX_SHAPES and is_allowed(scorer, shape, child.shapes, child.size):
        put_shape(child, shape[0])


cdef void breed(const Scorer* scorer, Population* population, uint64_t* stream) noexcept nogil:
    """A stretch of time comes from another parent, or is left empty; or the trend comes or goes."""
    cdef const Model* best = population.ranked[0]
    cdef const Model* other = population.ranked[below(stream, population.size)]
    cdef Model* child = new_model(population)
    cdef int j, n_steps = scorer.pricing.n_steps, first = below(stream, best.size)
    cdef int count = min(1 + below(stream, 3), best.size - first)
    cdef int start = best.shapes[first - 1].start if first else -1
    cdef int stop = best.shapes[first + count].start if first + count < best.size else n_steps
    cdef Shape trend = new_ramp(0, n_steps)
    copy_model(child, best)
    drop_shapes(child, first, count)
    for j in range(other.size if other != best else 0):
        if start < other.shapes[j].start < stop:
            inherit(scorer, child, &other.shapes[j])
    if not has_trend(best.shapes, best.size, n_steps) and uniform(stream) < 0.25:
        inherit(scorer, child, &trend)
    for j in range(child.size):
        child.shapes[j].is_settled &= not start <= child.shapes[j].start <= stop


cdef void evolve(
    Climber* climber, Population* population, uint64_t seed, Control* control
) noexcept nogil:
    """From the models that were admitted, until a generation brings no gain."""
    cdef Model* child
    cdef double before
    cdef int idle = 0
    climb_from_starts(climber, population)
    for _ in range(MOST_GENERATIONS):
        before = population.ranked[0].score
        if is_beyond_doubt(population.ranked[0]) or stopped(control):
            return
        for _ in range(min(2 * population.ranked[0].size - 1, <int>MOST_CHILDREN)):
            if population.ranked[0].size:
                breed(&climber.scorer, population, &seed)
                child = population.ranked[population.size]
                score_model(&climber.scorer, child)
                climb(climber, child, population.ranked[0], False)
                rank(population)
        idle = idle + 1 if population.ranked[0].score < before + GAIN else 0
        if idle > min(population.ranked[0].size // 2, PATIENCE):
            return
