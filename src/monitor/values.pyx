"""Plain values under a monitor. An outlier counts for little, unless it is one of a run."""

from libc.math cimport M_SQRT1_2, erfc, fabs, isnan, sqrt
from libc.string cimport memcpy

from cpgen._native.kernels cimport LINEAR
from cpgen._native.order cimport median
from cpgen._native.outlook cimport LIMIT, drawn_in, move_size, score_of, value_of
from cpgen._native.response cimport NOTHING

cdef double TRUSTED = 16  # steps that the old variance is worth at a new level
cdef double CALMEST = 1e-3  # of the history's variance, so that a stuck sensor leaves some


cdef double freedom_after(const Outlook* outlook, int64_t n_seen) noexcept nogil:
    """The steps behind the variance."""
    return TRUSTED + min(<double>n_seen, 2 * outlook.memory)


cdef inline double residual_of(const Outlook* outlook, const Value* own) noexcept nogil:
    if isnan(own.residual):
        return score_of(&outlook.scale, own.value) - own.predictor
    return own.residual


cdef double take_value(
    Values* values, const Outlook* outlook, Value own, double level, double weight, int64_t n_seen
) noexcept nogil:
    """Returns its residual, drawn in towards the level, which is known with this weight."""
    cdef double move, residual = residual_of(outlook, &own)
    if values.size == 0:
        values.variance = outlook.dispersion
    elif own.value != value_before(values, 0).value or outlook.usual_move > 0.01:
        move = residual - residual_of(outlook, value_before(values, 0))
        move = move_size(move, values.variance) / outlook.usual_move
        values.variance *= 1 + (min(move, TRUSTED) - 1) / freedom_after(outlook, n_seen)
        values.variance = max(values.variance, CALMEST * outlook.dispersion)
    values.last, values.size = (values.last + 1) % RECENT, min(values.size + 1, <int>RECENT)
    own.residual = residual
    values.recent[values.last] = own
    cdef double apart = residual - level, side = 1 if apart > 0 else -1
    cdef double reach = LIMIT * LIMIT * (values.variance + 1 / max(weight, 1e-250))
    values.run = side * (max(side * values.run, 0.0) + 1) * (apart * apart > reach)
    return level + drawn_in(apart, reach)


cdef int fill_since(
    const Values* values, const Outlook* outlook, int64_t started, double* residuals
) noexcept nogil:
    """Returns their number; or 0 if the ring no longer holds them all."""
    cdef int k
    for k in range(values.size):
        residuals[k] = residual_of(outlook, value_before(values, k))
        if value_before(values, k).position <= started:
            return k + 1
    return 0


cdef int best_start(const double* residuals, int count, double before, double reach) noexcept nogil:
    """How many of them the change has. None counts for more than the reach beyond their median."""
    cdef double[RECENT] work
    cdef double total = 0, top = 0
    cdef int k, best = count
    memcpy(work, residuals, count * sizeof(double))
    reach += fabs(median(work, count) - before)
    for k in range(count):
        total += min(max(residuals[k] - before, -reach), reach)
        if total * total >= top * (k + 1) and 2 * (k + 1) >= count:
            top, best = total * total / (k + 1), k + 1
    return best


cdef void measure_values(
    const Values* values, const Outlook* outlook, double before, Change* change
) noexcept nogil:
    """A window's values were drawn towards the old level, so the recent ones are read again."""
    cdef double[RECENT] residuals
    cdef double now = 0, then = 0, middle, level = change.total / change.weight
    cdef int k, count = fill_since(values, outlook, change.started, residuals)
    if count:
        count = best_start(residuals, count, before, sqrt(values.variance))
        change.started = <int64_t>value_before(values, count - 1).position
        level = middle = median(residuals, count)
        for k in range(count):
            level += drawn_in(residuals[k] - middle, LIMIT * LIMIT * values.variance) / count
        change.total, change.weight = level * count / values.variance, count / values.variance
    change.z_squared = (level - before) ** 2 * change.weight
    for k in range(count or values.size):
        now += value_of(&outlook.scale, value_before(values, k).predictor + level)
        then += value_of(&outlook.scale, value_before(values, k).predictor + before)
    if outlook.is_signed or then < 0:  # the share above the old median, as the engine has it
        change.ratio = max(erfc((before - level) / sqrt(values.variance) * M_SQRT1_2), NOTHING)
    else:
        change.ratio = max(now, NOTHING * then) / max(then, NOTHING * now, 1e-300)


cdef void follow_change(
    Values* values, const Outlook* outlook, const Change* change
) noexcept nogil:
    """Noise may have grown with the level. Too wide a limit narrows again, and raises no alarm."""
    cdef double[RECENT] residuals
    cdef int k, count = fill_since(values, outlook, change.started, residuals)
    if outlook.scale.form == LINEAR and not outlook.is_signed and change.ratio < 0.5 / NOTHING:
        values.variance *= max(change.ratio, 1.0) ** 2
    for k in range(count):
        residuals[k] = fabs(residuals[k] - change.total / change.weight)
    values.variance, values.run = max(values.variance, median(residuals, count) ** 2), 0
