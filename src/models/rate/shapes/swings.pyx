"""What a scored account says of the noise."""

from libc.math cimport INFINITY, exp, expm1, log, sqrt
from libc.string cimport memcpy, memset

from cpgen._native.judge cimport INDEPENDENT, N_SETTINGS, memory_index, swing_power
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.score cimport score_account
from cpgen._native.shapes cimport EPISODE, is_ramp
from cpgen._native.totals cimport Rate, Swings


cdef inline double showing(double length, double memory) noexcept nogil:
    """The share of an AR(1) swing's power that a total of this length has."""
    return 1 + expm1(-length / memory) * memory / length


cdef double inflation_over(const Swings* swings, double length) noexcept nogil:
    cdef double total = swings.white
    cdef int k
    for k in range(3):
        total += swings.powers[k] * showing(length, swings.memories[k])
    return total


cdef inline double half_span(const Judge* judge) noexcept nogil:
    return (judge.cells.edges[judge.cells.size] - judge.cells.edges[0]) / 2.0


cdef void set_swings(const Judge* judge, int setting, Swings* swings) noexcept nogil:
    cdef int slow
    memset(swings, 0, sizeof(Swings))
    swings.white, swings.cell = judge.latest.scales[setting], judge.cells.length
    memcpy(swings.memories, judge.memories, sizeof(judge.memories))
    for slow in range(2):
        swings.powers[memory_index(setting, slow)] = swings.white * swing_power(setting, slow)


cdef double average_swings(const Judge* judge, Swings* mean) noexcept nogil:
    """Over the last account's settings, each weighed as if the shapes' sizes were unknown too.

    Returns the degrees of freedom behind a long total's inflation.
    """
    cdef double[N_SETTINGS + 1] weights
    cdef double top = -INFINITY, total = 0, logs = 0, squares = 0, doubt = 0, share, own
    cdef Swings swings
    cdef double[3] shown
    cdef int k, setting
    for k in range(3):
        shown[k] = showing(half_span(judge), judge.memories[k])
    for setting in range(N_SETTINGS + 1):
        weights[setting] = judge.latest.log_posteriors[setting] + judge.latest.absorbed[setting] / 2
        top = max(top, weights[setting])
    for setting in range(N_SETTINGS + 1):
        weights[setting] = exp(max(weights[setting] - top, -60.0))
        total += weights[setting]
    set_swings(judge, INDEPENDENT, mean)
    mean.white = 0
    for setting in range(N_SETTINGS + 1):  # each part's share, and the whole's logarithm
        if weights[setting] < 1e-12:
            continue
        set_swings(judge, setting, &swings)
        share, own = weights[setting] / total, swings.white
        for k in range(3):
            own += swings.powers[k] * shown[k]
        logs, squares = logs + share * log(own), squares + share * log(own) ** 2
        doubt += share * 2 / (1 + judge.freedom + (setting == INDEPENDENT) * judge.evidence.freedom)
        mean.white += share * swings.white / own
        for k in range(3):
            mean.powers[k] += share * swings.powers[k] / own
    mean.white *= exp(logs)
    for k in range(3):
        mean.powers[k] *= exp(logs)
    return 2 / (max(squares - logs * logs, 0.0) + doubt)


cdef void read_noise(Judge* judge, Account* account, Calibration* calibration) noexcept nogil:
    """And note a trend that fell short by little, since the ratios hang on that."""
    cdef Account sloped = account[0]
    sloped.sloped, sloped.score, calibration.other_slope = True, -INFINITY, 0
    if judge.may_toggle_trend and not account.sloped:
        score_account(judge, &sloped)
    if score_account(judge, account) < sloped.score + judge.trend_price:
        calibration.other_slope, calibration.other_slope_error = sloped.slope, sloped.slope_error
    calibration.freedom = average_swings(judge, &calibration.swings)
    calibration.inflation = max(inflation_over(&calibration.swings, half_span(judge)), 1.0)


cdef void read_crowd_noise(Judge* judge, Account* account, Calibration* calibration) noexcept nogil:
    """The likeliest, over one regime of an excerpt. So many steps leave longer swings unknown."""
    read_noise(judge, account, calibration)
    set_swings(judge, account.setting, &calibration.swings)
    cdef double length = 2 * half_span(judge) / (account.n_shapes + 1)
    calibration.inflation = max(inflation_over(&calibration.swings, length), 1.0)


cdef double length_of(const Judge* judge, const Shape* shape) noexcept nogil:
    """Of the stretch that a shape sets apart from the rest of the record."""
    cdef double middle = shape.start
    if shape.kind == EPISODE:
        return shape.end - shape.start
    if is_ramp(shape.kind):
        middle = (middle + shape.end) / 2
    return min(middle - judge.cells.edges[0], judge.cells.edges[judge.cells.size] - middle)


cdef double wild_gain(Judge* judge, const Shape* shape, double gain) noexcept nogil:
    """What is left of a shape's gain in the account scored last, if it may be one wild year.

    Good and bad years have heavy tails, here a hyperbolic law's. They count as far as the record
    has many years, swings make its noise, and the shape is about a year long.
    """
    cdef Swings swings
    cdef double year = (<const Rate*>judge.problem.model).design.year
    if year == 0:
        return gain
    cdef double length = length_of(judge, shape), years = 2 * half_span(judge) / year
    average_swings(judge, &swings)
    cdef double share = max(1 - judge.evidence.inflation / inflation_over(&swings, length), 0.0)
    cdef double kurtosis = (
        PRIORS.year_kurtosis * share * share
        * min(max((years - PRIORS.few_years) / (PRIORS.many_years - PRIORS.few_years), 0.0), 1.0)
        * exp(-(log(length / year) / PRIORS.year_width) ** 2 / 2)
    )
    return 2 * gain / (1 + sqrt(1 + 2 * kurtosis * max(gain, 0.0) / 3))
