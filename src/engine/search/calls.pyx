"""Close calls: the shapes of models that nearly won."""

from libc.math cimport INFINITY

from cpgen._native.climbing cimport is_same_model
from cpgen._native.evolution cimport new_model
from cpgen._native.score cimport MAX_SHAPES, copy_model, drop_shapes, put_shape, score_model
from cpgen._native.seeds cimport N_KINDS, Best, find_anywhere, polish_shape
from cpgen._native.shapes cimport (
    TREND, add_shape, has_trend, is_same, kind_of, last_date, passes,
)
from cpgen._native.tails cimport kept_odds, year_kurtosis
from cpgen._native.trials cimport start_trials

cdef enum:
    MOST_CALLS = 8

cdef double REACH = 4  # nats behind the best, beyond which a model adds nothing to a close call
cdef double ROUGH = 2  # more for a shape whose dates are not yet polished
cdef double SAME_PLACE = 0.03  # of the record
cdef double UNDER_EVEN = -0.05  # log odds, so that no call is told as likelier than a finding


cdef void add_call(
    Shapes* calls, Shape shape, double log_odds, const Model* model, int n_steps, Control* control
) noexcept nogil:
    shape.log_odds, shape.is_sloped = log_odds, has_trend(model.shapes, model.size, n_steps)
    if log_odds > -REACH and kind_of(&shape, n_steps) != TREND:
        add_shape(calls, shape, control)


cdef double add_each_kind(
    Climber* climber, const Model* model, double top, const Shape* known, Shapes* calls,
    Control* control,
) noexcept nogil:
    """The best that this model could add, with its odds against the top score.

    Returns the odds of all that are other forms of a known shape, if one is given.
    """
    cdef Model* rival = &climber.rival
    cdef Best best
    cdef Shape* form
    cdef double log_odds, others = -INFINITY
    cdef int kind, place, n_steps = climber.scorer.pricing.n_steps
    start_trials(&climber.trials, &climber.scorer, model)
    if model.score == climber.explored.score and is_same_model(model, &climber.explored):
        best = climber.additions
    else:
        find_anywhere(&climber.trials, &best)
    for kind in range(<int>TREND if model.size < MAX_SHAPES else 0):
        form = &best.shapes[kind]
        if not model.score + form.log_odds > top - REACH - ROUGH:
            continue
        polish_shape(&climber.trials, form)
        if known != NULL and kind_of(form, n_steps) == kind_of(known, n_steps):
            continue
        copy_model(rival, model)
        place = put_shape(rival, form[0])
        score_model(&climber.scorer, rival)
        log_odds = rival.score - top
        if known != NULL:  # which may have fallen short only by the years' tail
            log_odds = kept_odds(
                log_odds, rival.shapes[place].price, year_kurtosis(climber, rival, place)
            )
        add_call(calls, rival.shapes[place], log_odds, rival, n_steps, control)
        if known != NULL and (repeats(form, known, n_steps) or repeats(known, form, n_steps)):
            others = log_sum(rival.score - top, others)
    return others


cdef void list_calls(
    Climber* climber, Population* population, Shapes* calls, Control* control
) noexcept nogil:
    """What the others have, what any could add, and what the best could have for its trend."""
    cdef const Model* best = population.ranked[0]
    cdef Model* other
    cdef int j, k, n_steps = climber.scorer.pricing.n_steps
    for k in range(population.size):
        other = population.ranked[k]
        for j in range(other.size if k else 0):
            add_call(calls, other.shapes[j], other.score - best.score, other, n_steps, control)
        if other.score + min(other.nearest + 1, 0.0) > best.score - REACH + 1:
            add_each_kind(climber, other, best.score, NULL, calls, control)
    if has_trend(best.shapes, best.size, n_steps):
        other = new_model(population)
        copy_model(other, best)
        drop_shapes(other, 0, 1)
        score_model(&climber.scorer, other)
        add_each_kind(climber, other, best.score, NULL, calls, control)


cdef inline int first_date(const Shape* shape) noexcept nogil:
    return shape.start or shape.top


cdef inline int final_date(const Shape* shape, int n_steps) noexcept nogil:
    return last_date(shape) if last_date(shape) < n_steps else shape.start


cdef bint repeats(const Shape* call, const Shape* shape, int n_steps) noexcept nogil:
    """Whether it is the other in another form, or has no date that the other lacks."""
    cdef double first = first_date(call), final = final_date(call, n_steps)
    cdef double start = first_date(shape), stop = final_date(shape, n_steps)
    cdef double reach = min(SAME_PLACE * n_steps, <double>call.end - call.start)
    if passes(call) == passes(shape) and (passes(call) or first < final or start < stop):
        return first - reach <= stop and start - reach <= final
    return (
        min(fabs(first - start), fabs(first - stop)) <= reach
        and min(fabs(final - start), fabs(final - stop)) <= reach
    )


cdef void pool_calls(Shapes* calls, const Shapes* shapes, int n_steps) noexcept nogil:
    """Leave the likeliest few, in that order. Each has the odds of all its forms together."""
    cdef double[2 * N_KINDS] forms
    cdef Shape* items = calls.items
    cdef Shape best
    cdef Py_ssize_t j, k, kept, done = 0
    cdef int form
    while done < min(calls.size, <Py_ssize_t>MOST_CALLS):
        best, kept = items[done], done
        for j in range(done, calls.size):
            best = items[j] if items[j].log_odds > best.log_odds else best
        for form in range(2 * N_KINDS):
            forms[form] = -INFINITY
        for j in range(done, calls.size):
            if is_same(&items[j], &best) or repeats(&items[j], &best, n_steps):
                form = 2 * <int>kind_of(&items[j], n_steps) + items[j].is_sloped
                forms[form] = max(forms[form], items[j].log_odds)
            else:
                items[kept], kept = items[j], kept + 1
        best.log_odds, calls.size = -1e300, kept
        for form in range(2 * N_KINDS):
            best.log_odds = min(log_sum(best.log_odds, forms[form]), UNDER_EVEN)
        for k in range(shapes.size):
            if kind_of(&shapes.items[k], n_steps) != TREND and repeats(
                &best, &shapes.items[k], n_steps
            ):
                break
        else:
            items[kept], calls.size = items[done], kept + 1
            items[done], done = best, done + 1
    calls.size = done
