"""Local moves: drop, move, reshape, join, split and add shapes until none raises the score."""

from libc.math cimport INFINITY

from cpgen._native.noises cimport INDEPENDENT
from cpgen._native.score cimport (
    MAX_SHAPES, Scorer, copy_model, drop_shapes, empty_model, put_shape, score_model,
)
from cpgen._native.seeds cimport N_KINDS, Best, find_anywhere, find_in_place, polish_shape
from cpgen._native.shapes cimport (
    EPISODE, PEAK, TREND, Kind, Shape, has_trend, is_box, is_same, kind_of, new_box,
    new_ramp, passes,
)
from cpgen._native.trials cimport is_allowed, propose, run_trials, set_aside, start_trials

cdef enum:
    MOST_MOVES = 400

cdef double BACK = 5  # a z squared, within which two steps return to their level
cdef double LEAST_GAIN = 0.02  # nats
# A trial holds the noise still, so the score may think better of a shape: by up to these nats.
cdef double NEW_SHAPE_SLACK = 6
cdef double OTHER_SHAPE_SLACK = 1.5


cdef bint is_same_model(const Model* one, const Model* other) noexcept nogil:
    cdef int j
    for j in range(one.size if one.size == other.size else 0):
        if not is_same(&one.shapes[j], &other.shapes[j]):
            return False
    return one.size == other.size


cdef inline bint is_step(const Shape* shape) noexcept nogil:
    return is_box(shape) and not passes(shape) and not shape.sign and shape.size != 0


cdef bint are_allowed(const Scorer* scorer, const Model* model) noexcept nogil:
    cdef int j
    for j in range(model.size):
        if not is_allowed(scorer, &model.shapes[j], model.shapes, j):
            return False
    return True


cdef bint takes_rival(Climber* climber, Model* model, int place, bint is_wide) noexcept nogil:
    """If it scores higher. The shapes near the place, or all, then get another look."""
    cdef Model* rival = &climber.rival
    cdef int j
    if score_model(&climber.scorer, rival) <= model.score + LEAST_GAIN:
        return False
    for j in range(rival.size):
        if is_wide or place - 1 <= j <= place + 1:
            rival.shapes[j].is_settled = False
    copy_model(model, rival)
    start_trials(&climber.trials, &climber.scorer, model)
    return True


cdef bint takes_shape(
    Climber* climber, Model* model, int first, int count, const Shape* shape
) noexcept nogil:
    """In place of some others; NULL only drops them."""
    cdef int n_steps = climber.scorer.pricing.n_steps
    cdef bint was_sloped = has_trend(model.shapes, model.size, n_steps)
    copy_model(&climber.rival, model)
    drop_shapes(&climber.rival, first, count)
    if shape != NULL:
        first = put_shape(&climber.rival, shape[0])
    return takes_rival(
        climber, model, first,
        was_sloped != has_trend(climber.rival.shapes, climber.rival.size, n_steps),
    )


cdef int best_kind(const Best* best) noexcept nogil:
    cdef int kind, top = 0
    for kind in range(1, N_KINDS):
        top = kind if best.shapes[kind].log_odds > best.shapes[top].log_odds else top
    return top


cdef bint drop_weakest(Climber* climber, Model* model) noexcept nogil:
    cdef const Shape* shape
    cdef double own, least = OTHER_SHAPE_SLACK
    cdef int j, weakest = -1
    for j in range(model.size):
        shape = &model.shapes[j]
        own = shape.z_squared / 2 - shape.price
        if own < least and (own < 0 or not shape.is_settled):
            least, weakest = own, j
    return weakest >= 0 and takes_shape(climber, model, weakest, 1, NULL)


cdef inline bint is_dated(const Climber* climber, const Model* model, int j) noexcept nogil:
    """A jump that is so sharp was placed as well by the partition, or when it was added."""
    return (
        model.noise == INDEPENDENT and is_box(&model.shapes[j])
        and 4 * model.shapes[j].blur < climber.scorer.cells.length
    )


cdef bint replace(Climber* climber, Model* model, int first, int count) noexcept nogil:
    """One or two shapes by the best single one there."""
    cdef Trials* trials = &climber.trials
    cdef Shape* shape
    cdef Best best
    cdef int kind, own = -1
    set_aside(trials, first, count)
    find_in_place(trials, &best)
    # A rough shape misses a share of what it could gain.
    cdef double reach = (
        OTHER_SHAPE_SLACK
        + 0.1 * max(trials.lost, 0.0) * (count > 1 or not is_box(&model.shapes[first]))
    )
    if count == 1:
        own = kind_of(&model.shapes[first], climber.scorer.pricing.n_steps)
        best.shapes[own] = model.shapes[first]
        best.shapes[own].log_odds = 0
    for kind in range(N_KINDS):
        if (
            best.shapes[kind].log_odds > -reach
            and not (kind == own and is_dated(climber, model, first))
        ):
            polish_shape(trials, &best.shapes[kind])
    if own >= 0 and is_same(&best.shapes[own], &model.shapes[first]):
        best.shapes[own].log_odds = -OTHER_SHAPE_SLACK
    shape = &best.shapes[best_kind(&best)]
    return shape.log_odds > -OTHER_SHAPE_SLACK and takes_shape(climber, model, first, count, shape)


cdef bint split(Climber* climber, Model* model, int j) noexcept nogil:
    """A shape that passes into two that stay, since it may not come back to the same level."""
    cdef Trials* trials = &climber.trials
    cdef Model* rival = &climber.rival
    cdef Shape shape = model.shapes[j]
    cdef Shape rise = new_ramp(shape.start, shape.top)
    cdef Shape fall = new_ramp(shape.fade, shape.end - (shape.end - shape.fade) // 4)
    if is_box(&shape):
        set_aside(trials, 0, 0)
        propose(trials, fall)
        run_trials(trials, INFINITY)
        j, trials.size = j if trials.size and trials.shapes[0].z_squared > BACK else -1, 0
    if j < 0 or model.size == MAX_SHAPES:
        return False
    copy_model(rival, model)
    drop_shapes(rival, j, 1)
    put_shape(rival, rise)
    put_shape(rival, fall)
    return are_allowed(&climber.scorer, rival) and takes_rival(climber, model, j, False)


cdef bint revise(Climber* climber, Model* model, int j) noexcept nogil:
    cdef const Shape* shape = &model.shapes[j]
    cdef Kind kind = kind_of(shape, climber.scorer.pricing.n_steps)
    if (
        shape.z_squared / 2 - shape.price < OTHER_SHAPE_SLACK
        and takes_shape(climber, model, j, 1, NULL)
    ):
        return True
    if shape.sign or kind == TREND:
        return False
    if j + 1 < model.size and not model.shapes[j + 1].sign and replace(climber, model, j, 2):
        return True
    return (
        replace(climber, model, j, 1)
        or ((kind == EPISODE or kind == PEAK) and split(climber, model, j))
    )


cdef void pair_steps(Climber* climber, Model* model) noexcept nogil:
    """All that the next one undoes become episodes at once, which spares a move for each."""
    cdef Model* rival = &climber.rival
    cdef const Shape* one
    cdef int j = 0
    empty_model(rival)
    while j < model.size:
        one, j = &model.shapes[j], j + 1
        if j < model.size and is_step(one) and is_step(one + 1) and (
            one.z_squared * (1 + one[1].size / one.size) ** 2 < BACK
        ):
            put_shape(rival, new_box(one.start, one[1].start))
            j += 1
        else:
            put_shape(rival, one[0])
    if rival.size < model.size and are_allowed(&climber.scorer, rival) and (
        score_model(&climber.scorer, rival) > model.score
    ):
        copy_model(model, rival)


cdef bint add(Climber* climber, Model* model) noexcept nogil:
    """The best shape of either of the two likeliest kinds."""
    cdef Best best
    cdef Shape[2] found
    cdef int k, kind
    set_aside(&climber.trials, 0, 0)
    find_anywhere(&climber.trials, &best)
    if model.score > climber.explored.score:
        copy_model(&climber.explored, model)
        climber.additions = best
    for k in range(2):
        kind = best_kind(&best)
        found[k], best.shapes[kind].log_odds = best.shapes[kind], -1e300
        if found[k].log_odds > max(-NEW_SHAPE_SLACK, found[0].log_odds * 0.7 - 3):
            polish_shape(&climber.trials, &found[k])
    if found[1].log_odds > found[0].log_odds:
        found[0], found[1] = found[1], found[0]
    model.nearest = found[0].log_odds
    for k in range(2 if model.size < MAX_SHAPES else 0):
        if found[k].log_odds > -NEW_SHAPE_SLACK + 2 * k:
            if takes_shape(climber, model, 0, 0, &found[k]):
                return True
            model.nearest = max(model.nearest, climber.rival.score - model.score)
    return False


cdef void climb(
    Climber* climber, Model* model, const Model* summit, bint adds_first
) noexcept nogil:
    """From a model that has been scored. It stops early on reaching a known summit, if one is
    given.
    """
    cdef int j
    pair_steps(climber, model)
    start_trials(&climber.trials, &climber.scorer, model)
    if adds_first and not add(climber, model) and summit != NULL and model.score < summit.score:
        return
    for _ in range(MOST_MOVES):
        if summit != NULL and is_same_model(model, summit):
            copy_model(model, summit)
            return
        if drop_weakest(climber, model):
            continue
        for j in range(model.size):
            if not model.shapes[j].is_settled and revise(climber, model, j):
                break
            model.shapes[j].is_settled = True
        else:
            if not add(climber, model):
                return
