"""What a record says of the steps to come, and how far they may stray without an alarm."""

from libc.math cimport M_PI, ceil, cos, expm1, fabs, floor, log, sin
from libc.stdlib cimport free

from cpgen._native.calendar cimport move_to, slot_of
from cpgen._native.kernels cimport BINARY, LOGARITHMIC, NORMAL
from cpgen._native.noises cimport Dependence
from cpgen._native.order cimport median
from cpgen._native.regression cimport Regression
from cpgen._native.response cimport SAMPLE, Sample, sample_steps
from cpgen._native.rows cimport level_at
from cpgen._native.runtime cimport reserve_memory
from cpgen._native.scale cimport plain_value
from cpgen._native.shapes cimport TURN, Shape, height_at, kind_of, last_date, mean_height
from cpgen._native.source cimport from_link
from cpgen._native.terms cimport width_of
from cpgen._native.view cimport View

cdef enum:
    LATEST = 16  # samples of neighbouring steps, which tell an outlier in 300 from one in 100
    SHORTEST_RUN = 4  # which the engine takes for an episode too

LIMIT = 3
cdef double REFERENCE_EVENTS = 40  # independent ones, that the memory holds at least
cdef double TREND_HORIZON = 2  # times as long as a slope was seen, after which it has ended
cdef double LONGEST_MEMORY = 2.0 ** 26
cdef double NO_NOISE = 1e-7  # of values that never moved: the deviation that rounding gives them


cdef struct Margins:  # what sets the bar; bench/margins.py fitted them, and shows their worth
    double easing  # nats off the bar, since neighbouring windows share their chances
    double spell_easing  # of the bar, since short windows show only part of the spells
    double freedom  # times the inflation's, most of whose doubt is about the longest windows
    double spell_doubt  # over the number of spells that were seen, as one over a freedom
    double both_swing  # a window swings, and so in part does its reference
    double early  # times the white noise: so much of the swings may be long spells,
    double onset  # which set in within this share of the fastest one's memory
    double beyond_spells  # short totals vary this much more than an AR(1)'s, at most
    double wave_error  # over the cycles that were seen


cdef Margins MARGINS = Margins(1.15, 0.3, 8, 2.2, 1.7, 0.6, 0.1, 1.3, 0.25)


cdef double score_of(const Scale* scale, double value) noexcept nogil:
    """A logarithm goes on as a line beyond its floor, where new values may yet fall."""
    cdef double x = scale.sign * (value - scale.origin)
    if scale.form == LOGARITHMIC:
        x = log(max(x, scale.floor)) + min(x / scale.floor - 1, 0.0)
    return min(max((x - scale.centre) / scale.unit, -1e100), 1e100)


cdef double value_of(const Scale* scale, double score) noexcept nogil:
    cdef double beyond = 0
    if scale.form == LOGARITHMIC:
        beyond = min(score * scale.unit + scale.centre - log(scale.floor), 0.0)
    return plain_value(scale, score - beyond / scale.unit) + scale.sign * scale.floor * beyond


cdef double predictor_at(
    const Outlook* outlook, int64_t position, int64_t second, Today* today
) noexcept nogil:
    cdef double turns, total = outlook.level + outlook.pace * min(position, outlook.horizon)
    cdef int k
    for k in range(outlook.n_waves):
        turns = outlook.waves[k][0] * position
        turns = 2 * M_PI * (turns - <int64_t>turns)
        total += outlook.waves[k][1] * cos(turns) + outlook.waves[k][2] * sin(turns)
    if outlook.calendar.n_slots:
        total += outlook.calendar.week[slot_of(second, outlook.calendar.n_slots)]
    move_to(today, &outlook.calendar, &outlook.holidays, second)
    return total + today.effect


cdef double level_of(const Regression* fit, int step) noexcept nogil:
    """The predictor without the baseline."""
    cdef const Shape* curve
    cdef int k, n_steps = fit.terms.record.n_steps
    cdef int first = fit.n_columns - <int>fit.terms.curves.size
    cdef double level = fit.levels[level_at(&fit.rows, step)]
    if fit.terms.has_trend:
        level += fit.coefficients[0] * ((step + 0.5) / n_steps - 0.5)
    for k in range(fit.terms.curves.size):
        curve = &fit.terms.curves.items[k]
        level += fit.coefficients[first + k] * (
            height_at(curve, step + 0.5) - mean_height(curve, n_steps)
        )
    return level


cdef void carry_level(const View* view, int64_t first, Outlook* outlook) noexcept nogil:
    cdef const Regression* fit = &view.fit
    cdef const Shape* shape
    cdef int n_steps = view.record.n_steps, latest = 0
    cdef bint has_turned = False
    cdef Py_ssize_t j
    outlook.pace = fit.coefficients[0] / n_steps if fit.terms.has_trend else 0
    for j in range(view.shapes.size):
        shape = &view.shapes.items[j]
        latest = max(latest, shape.start, last_date(shape) * (last_date(shape) < n_steps))
        has_turned |= kind_of(shape, n_steps) == TURN
        if shape.start and shape.top == n_steps:
            outlook.pace += shape.size / (shape.top - shape.start)
    outlook.level = level_of(fit, n_steps - 1) - outlook.pace * (first + n_steps - 1)
    outlook.horizon = first + n_steps + TREND_HORIZON * (n_steps - latest * has_turned)


cdef void carry_waves(const Regression* fit, int64_t first, Outlook* outlook) noexcept nogil:
    """From the record's own positions to those that count from the start of the history."""
    cdef const double* sizes = fit.coefficients + fit.terms.has_trend
    cdef double period, angle, sine
    cdef double* wave
    cdef int cycle, k
    for cycle in range(fit.terms.record.n_cycles):
        for k in range(HARMONICS):
            if fit.terms.choice.waves[cycle][k]:
                period, wave = fit.terms.record.periods[cycle], outlook.waves[outlook.n_waves]
                wave[0], sine = (k + 1) / period, sizes[1] if width_of(period, k) > 1 else 0
                angle = 2 * M_PI * (wave[0] * first - floor(wave[0] * first))
                wave[1] = sizes[0] * cos(angle) - sine * sin(angle)
                wave[2] = sizes[0] * sin(angle) + sine * cos(angle)
                sizes, outlook.n_waves = sizes + width_of(period, k), outlook.n_waves + 1


cdef double weigh_events(View* view, Outlook* outlook) noexcept nogil:
    """Set the typical mean at the last level, and return the information in a step."""
    cdef const double* exposure = view.record.exposure
    cdef Sample sample
    cdef double mean, weight, total = 0, weights = 1e-300
    cdef int k, step, n_steps = view.record.n_steps
    cdef double last = level_of(&view.fit, n_steps - 1)
    sample_steps(view, 0, n_steps, &sample)
    for k in range(sample.size):
        step = <int>sample.times[k]
        mean = sample.predictor[k] + last - level_of(&view.fit, step)
        mean = from_link(outlook.noise, mean - (0 if exposure == NULL else log(exposure[step])))
        if outlook.noise == BINARY:
            weight = sample.trials[k] * mean * (1 - mean) / (1 + outlook.dispersion)
        else:
            weight = mean / (1 + outlook.dispersion * mean)
        total, weights = total + weight * mean, weights + weight
    outlook.typical = max(total / weights, 1e-100)
    outlook.typical = min(outlook.typical, 1 - 1e-12 if outlook.noise == BINARY else 1e100)
    return max(weights / max(sample.size, 1), 1e-100)


cdef int fill_residuals(View* view, double* out) noexcept nogil:
    """Of the latest values."""
    cdef Sample sample
    cdef int k, count = 0, stop = view.record.n_steps
    while stop > 0 and count <= (LATEST - 1) * SAMPLE:
        sample_steps(view, max(stop - SAMPLE, 0), stop, &sample)
        for k in range(sample.size - 1, -1, -1):
            out[count] = score_of(&view.source.scale, view.source.amounts[<int>sample.times[k]])
            out[count], count = out[count] - sample.predictor[k], count + 1
        stop -= SAMPLE
    return count


cdef void weigh_values(View* view, double spacing, Outlook* outlook) noexcept nogil:
    """Their variance, their moves, and how long their outliers run."""
    cdef double* residuals = <double*>reserve_memory(
        2 * LATEST * SAMPLE, sizeof(double), view.control
    )
    if residuals == NULL:
        return
    cdef double* sizes = residuals + LATEST * SAMPLE
    cdef double squares = 0, moves = 0, n_outliers = 0, n_followed = 0, reach
    cdef int k, side, last = 0, count = fill_residuals(view, residuals)
    for k in range(count):
        sizes[k] = fabs(residuals[k])
    cdef double least = view.bins.dispersion, variance = (median(sizes, count) / 0.6745) ** 2
    if view.record.lowest == view.record.highest:
        least = (NO_NOISE * max(fabs(view.record.lowest), 1e-100)) ** 2
    reach = LIMIT * LIMIT * max(variance, least)
    for k in range(count):
        side = (residuals[k] ** 2 > reach) * (1 if residuals[k] > 0 else -1)
        squares += drawn_in(residuals[k], reach) ** 2
        n_outliers, n_followed = n_outliers + (side != 0), n_followed + (side * last > 0)
        last = side
    outlook.dispersion = max(squares / max(count, 1), least)
    for k in range(1, count):
        moves += move_size(residuals[k] - residuals[k - 1], outlook.dispersion)
    free(residuals)
    outlook.usual_move = max(moves / max(count - 1, 1), 0.01)
    cdef double share = (n_outliers + 1) / (count + 1), spells = view.impartial.correlation ** 4
    cdef double again = min(max((n_followed + spells) / (n_outliers + 1), share), 0.95)
    outlook.run = <int>min(
        max(1 + ceil(log(4 * spacing * share) / -log(again)), <double>SHORTEST_RUN), <double>RECENT
    )
    outlook.scale, outlook.is_signed = view.source.scale, view.record.lowest < 0
    outlook.typical = 1


cdef void add_swing(Outlook* outlook, double share, double memory) noexcept nogil:
    if share > 0:
        outlook.swings[outlook.n_swings][0] = MARGINS.both_swing * share
        outlook.swings[outlook.n_swings][1], outlook.n_swings = memory, outlook.n_swings + 1


cdef double part_noise(Dependence noise, double unit, Outlook* outlook) noexcept nogil:
    """Into the swings, and the inflation of short windows, which it returns.

    Cells hide how fast some swings are, and take the very quickest for white noise.
    """
    cdef double spells = (1 + max(noise.correlation, 0.0)) / (1 - max(noise.correlation, 0.0))
    cdef double white = min(max(unit * noise.white, spells), MARGINS.beyond_spells * spells)
    cdef double quick = max(unit * noise.white - white, 0.0) / white
    cdef double total = quick + unit * (noise.powers[0] + noise.powers[1]) / white
    cdef double early = min(MARGINS.early, total), late = 1 - early / max(total, 1e-300)
    cdef int k
    for k in range(2):
        add_swing(outlook, late * unit * noise.powers[k] / white, noise.memories[k])
    add_swing(outlook, late * quick, noise.memories[0] / 2)
    add_swing(outlook, early, MARGINS.onset * noise.memories[0] / (1 + (quick > 0)))
    return white


cdef double bar_of(
    const View* view, double white, double information, double memory, double spacing
) noexcept nogil:
    """The gain that raises an alarm, in a window too short for swings.

    Windows get about one fresh chance of an alarm for each independent event, at each scale.
    """
    cdef double chances = spacing * min(2 * information ** 0.75, 1.0) / white
    cdef double scales = max(log(memory * min(information, 1.0) / white), 1.0)
    cdef double bar = log(max(chances, 10.0) * scales) - MARGINS.easing
    bar *= 1 - MARGINS.spell_easing * max(1 - 1 / white, 0.0)
    if not view.source.clips and white < 1.2:  # rare events come in larger leaps
        bar -= min(0.5, 10 * information)
    # An uncertain inflation gives the gain a heavier tail, and a few spells say little of others.
    cdef double doubt = MARGINS.spell_doubt * max(white - 1, 0.0) / view.record.n_steps
    doubt /= information
    cdef double freedom = 1 / (1 / (MARGINS.freedom * view.impartial.freedom) + doubt)
    return white * freedom / 2 * expm1(min(2 * bar / freedom, 20.0))


cdef void learn_outlook(
    Analysis* analysis, int64_t first, double spacing, Outlook* outlook
) noexcept nogil:
    """All but its calendar, into one of zeros. `first` is the position of the record's first step.
    """
    cdef View* view = analysis.view
    cdef double information = 1, unit = 1, slowest = 1e300
    cdef int k
    outlook.noise, outlook.dispersion = view.source.noise, view.bins.dispersion
    carry_level(view, first, outlook)
    carry_waves(&view.fit, first, outlook)
    if outlook.noise == NORMAL:
        weigh_values(view, spacing, outlook)
        unit = min(view.bins.dispersion / outlook.dispersion, 1.0)  # moves miss what spells add
    else:
        information = weigh_events(view, outlook)
    cdef double white = part_noise(view.impartial, unit, outlook)
    outlook.memory = min(
        max(view.record.n_steps / 2.0, REFERENCE_EVENTS * white / information, 20.0), LONGEST_MEMORY
    )
    outlook.bar = bar_of(view, white, information, outlook.memory, spacing)
    for k in range(outlook.n_waves):  # their errors come round again, as a spell would
        slowest = min(slowest, outlook.waves[k][0])
    outlook.bar *= 1 + MARGINS.wave_error / max(view.record.n_steps * slowest, 1.0)


def margins():
    return MARGINS


def replace_margins(**changed):
    """For benchmarks only: it holds for every monitor of the process."""
    global MARGINS
    MARGINS = margins() | changed
