"""How sure each shape of the best model is."""

from libc.math cimport INFINITY

from cpgen._native.calls cimport add_call, add_each_kind, log_sum
from cpgen._native.runs cimport run_odds
from cpgen._native.score cimport Model, copy_model, drop_shapes, put_shape, score_model
from cpgen._native.seeds cimport Best, find_longer, polish_shape
from cpgen._native.shapes cimport (
    EPISODE, PEAK, TREND, Shape, has_trend, is_box, kind_of, new_ramp, passes, told_end,
)
from cpgen._native.tails cimport kept_odds, spell_odds, year_kurtosis
from cpgen._native.trials cimport set_aside, start_trials

# on log odds, which ignore that a place may be wrong; see bench/shapes.py
cdef double CAUTION = 0.8
# nats of gain, of which no other noise or trend takes so much that it matters
cdef double SURE = 25
cdef double IN_DOUBT = 1  # log odds, under which it matters what other forms a shape might have
cdef double MOST_HANDICAP = 3  # nats, so that a heavy tail only settles what is close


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
    Climber* climber, Population* population, Bins* bins, Shapes* calls, Control* control
) noexcept nogil:
    """Against the model without it, and those with no shape at all.

    One that falls short, even with all its other forms, is a call.
    """
    cdef Model* best = population.ranked[0]
    cdef Model* without = population.ranked[population.size]  # a free place
    cdef const Model* other
    cdef Shape* shape
    cdef bint is_slope
    cdef double most, kurtosis, pooled, against = 0, shapeless = -INFINITY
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
        most = min(spell_odds(climber, best, j - 1), run_odds(bins, best, j - 1))
        kurtosis = year_kurtosis(climber, best, j - 1)
        if most < shape.log_odds and takes_longer(
            climber, best, j - 1, min(shape.log_odds - most, MOST_HANDICAP)
        ):
            j = 0
            continue
        is_slope = not (is_box(shape) or passes(shape))  # whose whole gain a trend may take
        if is_slope or kurtosis > 0 or shape.log_odds <= SURE or most <= IN_DOUBT:
            against = score_without(climber, best, j - 1)
            if best.size > 1 + has_trend(best.shapes, best.size, n_steps):
                against = log_sum(against, shapeless)
            shape.log_odds = kept_odds(best.score - against, shape.price, kurtosis)
        shape.log_odds = min(shape.log_odds, most)
        if shape.log_odds > IN_DOUBT:
            continue
        copy_model(without, &climber.rival)
        pooled = add_each_kind(climber, without, against, shape, calls, control)
        pooled = log_sum(best.score - against, pooled)
        shape.log_odds = min(kept_odds(pooled, shape.price, kurtosis), most)
        if shape.log_odds <= 0:
            add_call(calls, shape[0], shape.log_odds, best, n_steps, control)
            copy_model(best, without)
            j = 0
    for j in range(best.size):
        best.shapes[j].log_odds *= CAUTION
