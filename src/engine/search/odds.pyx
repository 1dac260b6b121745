"""How sure each shape of the best model is."""

from libc.math cimport INFINITY, sqrt

from cpgen._native.calls cimport add_call, log_sum
from cpgen._native.score cimport Model, copy_model, drop_shapes, put_shape, score_model
from cpgen._native.seeds cimport Best, find_longer, polish_shape
from cpgen._native.shapes cimport (
    EPISODE, PEAK, TREND, Shape, has_trend, is_box, kind_of, new_ramp, passes, told_end,
)
from cpgen._native.tails cimport spell_odds, year_kurtosis
from cpgen._native.trials cimport set_aside, start_trials

# on log odds, which ignore that a place may be wrong; see bench/shapes.py
cdef double CAUTION = 0.8
# nats of gain, of which no other noise or trend takes so much that it matters
cdef double SURE = 25
cdef double MOST_HANDICAP = 3  # nats, so that a heavy tail only settles what is close


cdef inline double kept_gain(double gain, double kurtosis) noexcept nogil:
    """What a hyperbolic law leaves of a normal one's."""
    return 2 * gain / (1 + sqrt(1 + 2 * kurtosis * max(gain, 0.0) / 3))


cdef double score_without(Climber* climber, const Model* model, int j) noexcept nogil:
    """With a trend in its place too, if that could stand for it. Leaves the better as the rival."""
    cdef Model* rival = &climber.rival
    cdef int n_steps = climber.scorer.pricing.n_steps
    copy_model(rival, model)
    drop_shapes(rival, j, 1)
    cdef double sloped, plain = score_model(&climber.scorer, rival)
    if (
        passes(&model.shapes[j]) or has_trend(model.shapes, model.size, n_steps)
        or not climber.scorer.pricing.may_slope
    ):
        return plain
    put_shape(rival, new_ramp(0, n_steps))
    sloped = score_model(&climber.scorer, rival)
    if sloped < plain:
        drop_shapes(rival, 0, 1)
        score_model(&climber.scorer, rival)
    return log_sum(plain, sloped)


cdef bint takes_longer(Climber* climber, Model* model, int j, double handicap) noexcept nogil:
    """In place of a brief shape that may be only its worst spell, if it is so near in score."""
    cdef Model* rival = &climber.rival
    cdef Best best
    cdef int kind, length = model.shapes[j].end - model.shapes[j].start
    start_trials(&climber.trials, &climber.scorer, model)
    set_aside(&climber.trials, j, 1)
    find_longer(&climber.trials, &best)
    kind = PEAK if best.shapes[<int>PEAK].log_odds > best.shapes[<int>EPISODE].log_odds else EPISODE
    if best.shapes[kind].log_odds == -INFINITY:
        return False
    polish_shape(&climber.trials, &best.shapes[kind])
    copy_model(rival, model)
    drop_shapes(rival, j, 1)
    put_shape(rival, best.shapes[kind])
    if (
        told_end(&best.shapes[kind]) - best.shapes[kind].start < 2 * length
        or score_model(&climber.scorer, rival) < model.score - handicap
    ):
        return False
    copy_model(model, rival)
    return True


cdef void set_odds(
    Climber* climber, Population* population, Shapes* calls, Control* control
) noexcept nogil:
    """Against the model without it, and those with no shape at all. One that falls short is a call.
    """
    cdef Model* best = population.ranked[0]
    cdef const Model* other
    cdef Shape* shape
    cdef bint is_slope
    cdef double most, kurtosis, against, shapeless = -INFINITY
    cdef int k, j = 0, n_steps = climber.scorer.pricing.n_steps
    for k in range(1, population.size):
        other = population.ranked[k]
        if other.size == has_trend(other.shapes, other.size, n_steps):
            shapeless = log_sum(other.score, shapeless)
    while j < best.size:
        shape = &best.shapes[j]
        shape.log_odds, j = shape.z_squared / 2 - shape.price, j + 1
        if shape.sign or kind_of(shape, n_steps) == TREND:
            continue
        most, kurtosis = spell_odds(climber, best, j - 1), year_kurtosis(climber, best, j - 1)
        if most < shape.log_odds and takes_longer(
            climber, best, j - 1, min(shape.log_odds - most, MOST_HANDICAP)
        ):
            j = 0
            continue
        is_slope = not (is_box(shape) or passes(shape))  # whose whole gain a trend may take
        if is_slope or kurtosis > 0 or min(shape.log_odds, most + SURE) <= SURE:
            against = score_without(climber, best, j - 1)
            if best.size > 1 + has_trend(best.shapes, best.size, n_steps):
                against = log_sum(against, shapeless)
            shape.log_odds = kept_gain(best.score - against + shape.price, kurtosis) - shape.price
        shape.log_odds = min(shape.log_odds, most)
        if shape.log_odds <= 0:
            add_call(calls, shape[0], shape.log_odds, best, n_steps, control)
            copy_model(best, &climber.rival)
            j = 0
    for j in range(best.size):
        best.shapes[j].log_odds *= CAUTION
