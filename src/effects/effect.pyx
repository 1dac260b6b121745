"""The time after a date, against each reading of the time before, weighed by its evidence.

Readings differ in a doubtful change, in the size of a trend, and in whether what is recent lasts.
"""

from libc.math cimport INFINITY, exp, isnan, log
from libc.stdlib cimport free

from cpgen._native.analysis cimport fit_shapes
from cpgen._native.carrying cimport (
    Calibration, Carrying, Sums, add_up_sample, fill_means, inflation_of,
)
from cpgen._native.kernels cimport BINARY, LINEAR, LOGARITHMIC, NORMAL
from cpgen._native.known cimport fill_known
from cpgen._native.record cimport ALWAYS, IF_IT_PAYS
from cpgen._native.runtime cimport Ints, allocate, stopped
from cpgen._native.shapes cimport (
    TREND, TURN, Shape, Shapes, add_shape, has_trend, kind_of, new_ramp, passes, release_shapes,
)
from cpgen._native.totals cimport MAX_READINGS, UNKNOWN, total_of
from cpgen._native.view cimport View

cdef enum:
    N_TRENDS = 4

# A change that has held for less of the time that it would be carried over may yet pass, or be the
# start of what the date is about, as when people stay at home before a lockdown.
cdef double TRIED = 0.1
cdef double NEGLIGIBLE = 0.02  # the weight of a reading that would need a fit of its own
cdef double LOGISTIC = 3.29  # the variance of values whose exceedances have them as log odds
# The prior on a trend, as deviations over the record in log rates or log odds, and their chances.
# Real stations' are about 1; bench/effect.py has the coverage on them.
cdef double[N_TRENDS] TRENDS = [0, 0.15, 0.6, 2.4]
cdef double[N_TRENDS] TREND_CHANCES = [0.1, 0.05, 0.2, 0.65]


cdef struct Expected:  # of a stretch, by one fit
    double total
    double error  # its variance


cdef struct Stretch:  # what the first reading found of one
    double each  # its total over that of its sample
    double noise  # of the observed total, over the square of that first one
    double least  # that any reading may expect
    Expected[2][2] expected  # without a trend and with one; as carried, and boldly


cdef struct Study:
    Question* question
    Carrying carrying
    Calibration calibration
    Shapes found  # by the search
    Comparison* comparisons
    Stretch* stretches
    int count
    double boldness  # the chance that what is held back goes on


cdef inline bint found_trend(const Study* study) noexcept nogil:
    return has_trend(study.found.items, study.found.size, study.carrying.view.record.n_steps)


cdef void hold_back(Study* study) noexcept nogil:
    """Find what in the view's shapes is too recent to be trusted."""
    cdef const View* view = study.carrying.view
    cdef const Shape* shape
    cdef int at = study.question.at, n_steps = study.question.whole.n_steps, until = at
    cdef double lead = TRIED * min(at, n_steps - at)
    cdef Py_ssize_t j, first = has_trend(view.shapes.items, view.shapes.size, view.record.n_steps)
    study.boldness = 0
    for j in range(first, view.shapes.size):
        shape = &view.shapes.items[j]
        if at - lead < shape.start < until and shape.end >= at:
            until, study.boldness = shape.start, ((at - shape.start) / lead) ** 3
        elif until == at and shape.start < at <= shape.top and 2.0 * at - shape.start < n_steps:
            study.boldness = 0.5
    study.carrying.trusted_until = until


cdef bint fit_reading(
    Study* study, Py_ssize_t without, const Shape* more, bint sloped
) noexcept nogil:
    """The shapes that were found, but for one and with one more. The time after has its own level.
    """
    cdef View* view = study.carrying.view
    cdef int at = study.question.at, n_steps = view.record.n_steps
    cdef bint is_parted = at == n_steps
    cdef Shape shape
    cdef Py_ssize_t j
    view.shapes.size = 0
    for j in range(study.found.size + (more != NULL)):
        shape = study.found.items[j] if j < study.found.size else more[0]
        shape.in_hump = False
        if j != without and kind_of(&shape, n_steps) != TREND:
            add_shape(&view.shapes, shape, view.control)
            is_parted |= shape.start == shape.top == at and shape.fade == shape.end
    if not is_parted:
        add_shape(&view.shapes, new_ramp(at, at), view.control)
    if sloped:
        add_shape(&view.shapes, new_ramp(0, n_steps), view.control)
    hold_back(study)
    return fit_shapes(view)


cdef void open_stretch(Study* study, Comparison* comparison, Stretch* stretch) noexcept nogil:
    """Its observed total, from every step."""
    cdef const Record* whole = study.question.whole
    cdef const View* view = study.carrying.view
    cdef double amount, is_event, seen = 0, fitted = 0, most = 0, n_seen = 0
    cdef int step
    for step in range(comparison.start, comparison.stop):
        amount = whole.amounts[step]
        if not isnan(amount):
            is_event = whole.sign * (amount - whole.threshold) > 0
            seen += is_event if whole.has_threshold else amount
            fitted, n_seen = fitted + study.question.means[step], n_seen + 1
            most += 1 if whole.trials == NULL else whole.trials[step]
    most = most if whole.noise == BINARY or whole.has_threshold else INFINITY
    if whole.noise != NORMAL:  # no rate can be learnt that would not have brought half an event
        stretch.least = 0.5 * n_seen / max(study.question.at, 1)
    fitted = max(fitted * study.calibration.factor, stretch.least)
    cdef Sums sums = add_up_sample(&study.carrying, comparison.start, comparison.stop)
    stretch.each = fitted / (sums.mean or 1e-100)
    cdef double variance = (sums.noise + sums.extra_noise * seen / fitted) * stretch.each
    variance *= stretch.each * sums.size / n_seen if whole.noise == NORMAL else 1
    variance *= study.calibration.tails * inflation_of(&study.carrying, n_seen)
    stretch.noise = variance / (fitted * fitted)
    stretch.least = max(stretch.least, fitted / UNKNOWN ** 2)
    if view.source.scale.form == LOGARITHMIC:
        variance *= (seen / fitted) ** 2
    comparison.observed = total_of(seen, seen if whole.noise == NORMAL else fitted, variance, most)
    comparison.freedom = max(view.impartial.freedom, 3.0)
    if whole.noise == NORMAL:  # which has no variance but what it shows
        comparison.freedom = min(comparison.freedom, max(study.calibration.n_steps - 1, 1.0))


cdef void open_study(Study* study) noexcept nogil:
    """From the fit of the shapes that were found.

    Values' means are not those of their scores, and controls are a noisy measure. Either way the
    level is set so that the time before has its true total.
    """
    cdef Question* question = study.question
    cdef bint calibrates = question.whole.noise == NORMAL or question.has_controls
    cdef int k, first = 0 if calibrates or question.wants_all else question.at
    question.trusted_until, question.holds_back = study.carrying.trusted_until, study.boldness > 0
    study.calibration = fill_means(&study.carrying, first, question.means)
    study.calibration.factor = study.calibration.factor if calibrates else 1
    for k in range(0 if stopped(study.carrying.view.control) else study.count):
        open_stretch(study, &study.comparisons[k], &study.stretches[k])
    for k in range(first, question.whole.n_steps if calibrates else 0):
        question.means[k] *= study.calibration.factor


cdef void carry(Study* study, bint sloped) noexcept nogil:
    """What the view's fit expects of each stretch."""
    cdef Carrying carrying = study.carrying
    cdef Stretch* stretch
    cdef Sums sums
    cdef int k, is_bold
    for is_bold in range(1 + (study.boldness > 0)):
        if is_bold:
            carrying.is_bold, carrying.trusted_until = True, carrying.at
        for k in range(study.count):
            sums = add_up_sample(&carrying, study.comparisons[k].start, study.comparisons[k].stop)
            stretch = &study.stretches[k]
            stretch.expected[sloped][is_bold] = Expected(
                stretch.each * sums.mean, study.calibration.tails * sums.error * stretch.each ** 2
            )


cdef void add_reading(Study* study, int k, Expected expected, double weight) noexcept nogil:
    """Placebos add to its variance. Its own is known to about a factor of 2, within which theirs is
    believed.
    """
    cdef Comparison* comparison = &study.comparisons[k]
    cdef const Placebos* placebos = &study.question.placebos
    cdef double most = comparison.observed.most
    cdef double total = min(max(expected.total, study.stretches[k].least, 1e-100), most)
    cdef double own = expected.error / (total * total) + study.stretches[k].noise
    cdef double added = placebos.drift + min(max(placebos.noise - own, 0.0), own)
    cdef double share = added / (own + added + 1e-300)
    if comparison.size == 0 and placebos.size:
        comparison.freedom = 1 / (
            (1 - share) ** 2 / comparison.freedom + share ** 2 / placebos.size
        )
    if weight > 1e-4 and comparison.size < MAX_READINGS:
        comparison.weights[comparison.size] = weight
        comparison.expected[comparison.size] = total_of(
            total, total, expected.error + added * total * total, most
        )
        comparison.size += 1


cdef Expected between(Expected one, Expected other, double share, bint is_linear) noexcept nogil:
    """On the scale on which a trend is straight."""
    if is_linear or min(one.total, other.total) <= 0:
        return Expected(
            one.total + share * (other.total - one.total),
            one.error + share * (other.error - one.error),
        )
    cdef double total = one.total * (other.total / one.total) ** share
    return Expected(total, total * total * (
        (1 - share) * one.error / one.total ** 2 + share * other.error / other.total ** 2
    ))


cdef Expected as_decay(Expected flat, Expected sloped) noexcept nogil:
    """Values are not taken towards 0 in a line, by a fall that may not be there."""
    cdef double factor = exp(max(sloped.total / flat.total - 1, -30.0))
    return Expected(flat.total * factor, sloped.error * factor * factor)


cdef void add_readings(Study* study, double slope_share, double weight) noexcept nogil:
    """Of a trend that keeps this share of its fitted slope, as a normal prior on it would."""
    cdef bint is_linear = study.carrying.source.scale.form == LINEAR
    cdef bint is_hidden = not found_trend(study)
    cdef Expected flat, sloped, mixed
    cdef int k, is_bold
    for k in range(study.count):
        for is_bold in range(1 + (study.boldness > 0)):
            flat = study.stretches[k].expected[slope_share == 1][is_bold]
            sloped = study.stretches[k].expected[slope_share > 0][is_bold]
            if is_linear and is_hidden and 0 < flat.total > sloped.total:
                sloped = as_decay(flat, sloped)
            mixed = between(flat, sloped, slope_share, is_linear and not is_hidden)
            add_reading(
                study, k, mixed, weight * (study.boldness if is_bold else 1 - study.boldness)
            )


cdef void weigh_trends(Study* study, double slope, double variance, double weight) noexcept nogil:
    """Controls take out the half of one that is shared. One that was found may be of any size."""
    cdef const View* view = study.carrying.view
    cdef bint is_found = found_trend(study)
    cdef double unit = 0.25 if study.question.has_controls else 1
    if view.source.noise == NORMAL:
        unit *= view.bins.dispersion / (1 - max(view.impartial.correlation, 0.0)) / LOGISTIC
    cdef const Question* question = study.question
    cdef double[N_TRENDS] evidence, shares
    cdef double prior, total = 0, top = -INFINITY
    cdef int k
    for k in range(N_TRENDS):
        prior = TRENDS[k] * view.record.n_steps / question.whole.n_steps
        prior = unit * prior * prior + slope * slope * (is_found and k == N_TRENDS - 1)
        shares[k] = min(prior / (prior + variance), 1 - 1e-12)
        evidence[k] = -(slope * slope / (prior + variance) + log(prior + variance)) / 2
        top = max(top, evidence[k])
    for k in range(N_TRENDS):
        evidence[k] = TREND_CHANCES[k] * exp(evidence[k] - top)
        total += evidence[k]
    for k in range(N_TRENDS):
        add_readings(study, shares[k], weight * evidence[k] / total)


cdef void read_model(
    Study* study, Py_ssize_t without, const Shape* more, double weight, bint is_first
) noexcept nogil:
    cdef const View* view = study.carrying.view
    cdef bint sloped = found_trend(study)
    cdef bint weighs = view.record.trend == IF_IT_PAYS and not study.question.placebos.size
    cdef double slope = 0, variance = 0
    cdef int turn
    cdef Py_ssize_t j
    sloped = sloped if more == NULL or view.record.trend == ALWAYS else more.is_sloped
    for j in range(study.found.size * sloped):  # a trend that turned is beyond doubt
        weighs &= kind_of(&study.found.items[j], view.record.n_steps) != TURN
    for turn in range(1 + weighs):
        if not fit_reading(study, without, more, sloped != turn):
            return
        if is_first and turn == 0:
            open_study(study)
        if stopped(view.control):
            return
        carry(study, sloped != turn)
        if sloped != turn:
            slope, variance = view.fit.coefficients[0], view.fit.covariance[0]
    if weighs:
        weigh_trends(study, slope, max(variance * view.impartial.inflation, 1e-100), weight)
    else:
        add_readings(study, sloped, weight)


cdef inline double chance_of(const Shape* shape) noexcept nogil:
    return 1 / (1 + exp(min(-shape.log_odds, 50.0)))


cdef void read_models(Study* study) noexcept nogil:
    """The best; that without its weakest lasting change; and that with its closest such call."""
    cdef const View* view = study.carrying.view
    cdef const Shape* call = NULL
    cdef const Shape* shape
    cdef double own, held, against = 0, closest = 0
    cdef int at = study.question.at
    cdef Py_ssize_t j, weakest = -1
    for j in range(found_trend(study), study.found.size):
        shape = &study.found.items[j]
        if not passes(shape) and shape.start < at and 1 - chance_of(shape) > against:
            weakest, against = j, 1 - chance_of(shape)
    for j in range(view.calls.size):
        shape = &view.calls.items[j]
        held = max(at - shape.start, 0)  # what is in doubt lasts about as long again
        own = chance_of(shape) * held / (held + (study.question.whole.n_steps - at) / 2.0)
        if not passes(shape) and own > closest:
            call, closest = shape, own
    against, closest = against * (against > NEGLIGIBLE), closest * (closest > 2 * NEGLIGIBLE)
    read_model(study, -1, NULL, (1 - against) * (1 - closest), True)
    if against:
        read_model(study, weakest, NULL, against * (1 - closest), False)
    if closest:
        read_model(study, -1, call, closest, False)


cdef void normalise(Comparison* comparison) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(comparison.size):
        total += comparison.weights[k]
    for k in range(comparison.size):
        comparison.weights[k] /= total


cdef void compare(
    Analysis* analysis, Question* question, Comparison* comparisons, int count
) noexcept nogil:
    """Each starts as zeros, with its steps, one of them observed. The analysis loses its fit."""
    cdef View* view = analysis.view
    cdef const Record* whole = question.whole
    cdef Ints none = Ints(NULL, 0, 0)
    cdef Study study
    cdef int k
    study.question, study.comparisons, study.count = question, comparisons, count
    study.carrying = Carrying(
        view, whole, view.source, question.at, question.at, False, question.shift
    )
    study.carrying.source.n_steps, study.carrying.source.amounts = whole.n_steps, whole.amounts
    study.carrying.source.stuck, study.carrying.source.known = &none, NULL
    if whole.has_threshold:
        study.carrying.source.scale.origin = whole.threshold
    study.found, view.shapes = view.shapes, Shapes(NULL, 0, 0)
    study.stretches = <Stretch*>allocate(count, sizeof(Stretch), view.control)
    fill_known(whole, &study.carrying.source, &view.calendar, view.control)
    if not stopped(view.control):
        read_models(&study)
    for k in range(count):
        normalise(&comparisons[k])
    release_shapes(&study.found)
    free(study.stretches)
    free(study.carrying.source.known)
