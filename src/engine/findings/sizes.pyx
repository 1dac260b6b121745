"""How large each finding is: what was observed, against what the rest of the fit expects."""

from libc.math cimport exp, fabs, log
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.bins cimport Sum
from cpgen._native.bits cimport count_set, words_for
from cpgen._native.grouping cimport (
    A_GRADUAL_CHANGE, A_SPIKE, A_TURN, AN_EPISODE,
)
from cpgen._native.intervals cimport most_odds
from cpgen._native.kernels cimport AS_GIVEN, CHUNK, LOGARITHMIC, NORMAL, WIDTH, Scale, kernels
from cpgen._native.noises cimport inflation_over
from cpgen._native.regression cimport Regression
from cpgen._native.response cimport NOTHING, Mean, Sample, mean_at, sample_steps
from cpgen._native.rows cimport Place
from cpgen._native.runtime cimport allocate, stopped
from cpgen._native.shapes cimport Shape, height_at, passes
from cpgen._native.source cimport Source, observe_steps
from cpgen._native.spikes cimport spikes_between
from cpgen._native.view cimport View

cdef enum:
    MOST_MEMBERS = 16

cdef double BEYOND = 0.2  # of the predictor's range: how far outside it anything is expected
cdef double ENDS_OFF = 3  # blurs: the deviation of a jump's date is about five, and half tells
cdef double FEW_EVENTS = 10  # from which no slope can be told
cdef double FAR_FROM_ONE = 0.4  # a log ratio, from which a sample's error in the expected is slight


cdef struct Members:  # the shapes of one finding
    int size
    int[MOST_MEMBERS] indices
    double[MOST_MEMBERS] heights  # their means over the stretch that was added up last


cdef struct Totals:  # over a sample
    Mean fitted
    Mean without
    double count


cdef Sum observed_between(const View* view, int start, int stop) noexcept nogil:
    """The events or the values, and their steps."""
    cdef const Source* source = &view.source
    cdef Scale scale = Scale(AS_GIVEN, 1, 0, 1, 0, 1) if source.noise == NORMAL else source.scale
    cdef double[CHUNK + WIDTH] totals, weights
    cdef Sum found = Sum(0, 0)
    cdef double total
    cdef int size, count
    if source.bits != NULL:
        return Sum(
            count_set(source.bits, start, stop),
            count_set(source.bits + words_for(source.n_steps), start, stop),
        )
    while start < stop:
        size = min(stop - start, <int>CHUNK)
        count = observe_steps(source, &scale, start, size, totals, weights)
        memset(totals + size, 0, WIDTH * sizeof(double))
        memset(weights + size, 0, WIDTH * sizeof(double))
        kernels().dot(totals, weights, size, &total)
        found, start = Sum(found.total + total, found.weight + count), start + size
    return found


cdef inline void add_mean(Mean* total, Mean own, double trials) noexcept nogil:
    total.amount += trials * own.amount
    total.rate += trials * own.rate
    total.slope += trials * own.slope


cdef Totals add_up(
    const Response* response, Members* members, int start, int stop, bint is_full
) noexcept nogil:
    """With the finding and without. If it `is_full`, it has its whole height throughout."""
    cdef View* view = response.view
    cdef const Shape* shape
    cdef Totals totals = Totals(Mean(0, 0, 0), Mean(0, 0, 0), 0)
    cdef Sample sample
    cdef Mean fitted
    cdef double[MOST_MEMBERS] heights
    cdef double part, own, without, reach = BEYOND * (view.fit.highest - view.fit.lowest)
    cdef int j, k
    sample_steps(view, start, stop, &sample)
    memset(members.heights, 0, sizeof(members.heights))
    for k in range(sample.size):
        part, own = 0, sample.predictor[k]
        for j in range(members.size):
            shape = &view.shapes.items[members.indices[j]]
            # A slope that ended would have gone on.
            heights[j] = (
                height_at(shape, sample.times[k])
                if shape.start else 1 - sample.times[k] / shape.top
            )
            part += shape.size * heights[j]
        without = own - part
        if is_full:
            own = without
            for j in range(members.size):
                own, heights[j] = own + view.shapes.items[members.indices[j]].size, 1
        if view.source.known == NULL or fabs(part) > 5 * reach:
            without = min(
                max(without, min(view.fit.lowest, own) - reach), max(view.fit.highest, own) + reach
            )
        fitted = mean_at(response, own)
        add_mean(&totals.fitted, fitted, sample.trials[k])
        add_mean(&totals.without, mean_at(response, without), sample.trials[k])
        for j in range(members.size):
            members.heights[j] += heights[j] * fitted.slope * sample.trials[k]
    for j in range(members.size):
        members.heights[j] /= max(totals.fitted.slope, 1e-300)
    totals.count = sample.size
    return totals


cdef void add_variances(
    const View* view, const Members* members, const double* steps, double length, double* apart,
    double* variances,
) noexcept nogil:
    """Of the finding's mean effect: from the levels with it, from those without, and from the
    terms.
    """
    cdef const Regression* fit = &view.fit
    cdef int[2 * MOST_MEMBERS] levels
    cdef double[2 * MOST_MEMBERS] weights
    cdef Place place
    cdef double own
    cdef int a, b, j, k, level, count = 0, p = fit.n_columns
    memset(apart, 0, p * sizeof(double))
    for j in range(members.size):
        place = fit.rows.places[members.indices[j]]
        if place.column >= 0:
            apart[place.column] -= members.heights[j]
        for a in range(2 if place.column < 0 else 0):
            level, k = place.parent if a else place.level, 0
            while k < count and levels[k] != level:
                k += 1
            if k == count:
                levels[k], weights[k], count = level, 0, count + 1
            weights[k] += members.heights[j] * (1 - 2 * a)
    variances[0] = variances[1] = variances[2] = 0
    for k in range(count):
        own = inflation_over(&view.dependence, max(steps[levels[k]], 1.0))
        variances[weights[k] < 0] += own * weights[k] ** 2 / fit.information[levels[k]]
        for a in range(p):
            apart[a] += weights[k] * fit.centres[levels[k] * p + a]
    for a in range(p):
        for b in range(p if apart[a] else 0):
            variances[2] += apart[a] * fit.covariance[a * p + b] * apart[b]
    variances[2] *= inflation_over(&view.dependence, length)


cdef void set_totals(
    const Response* response, const Findings* findings, Finding* finding, Totals* totals
) noexcept nogil:
    """The spikes within its stretch are expected, since they are findings of their own.

    A sample tells the fit's ratio well, and its totals less well; so the observed sets their level.
    """
    cdef const Source* source = &response.view.source
    cdef Sum seen = observed_between(response.view, finding.start, finding.until)
    cdef double spikes = spikes_between(findings, finding.start, finding.until)
    cdef double each = seen.weight / max(totals.count, 1.0), usual = seen.total - spikes
    cdef double fitted = each * totals.fitted.amount, without = each * totals.without.amount
    cdef double origin = seen.weight * source.scale.origin if source.noise == NORMAL else 0
    cdef double level = (usual - origin) / (fitted - origin) if fitted != origin else 1
    cdef bint is_far = not exp(-FAR_FROM_ONE) * without < fitted < exp(FAR_FROM_ONE) * without
    if each == 1 and (source.noise != NORMAL or finding.shape == AN_EPISODE):
        finding.expected = without
    elif is_far and not response.is_signed:
        finding.expected = without
    elif source.noise == NORMAL and (source.scale.form != LOGARITHMIC or not 0.5 < level < 2):
        finding.expected = usual - (fitted - without)
    else:
        finding.expected = usual - level * (fitted - without)
    finding.observed, finding.expected = seen.total, finding.expected + spikes
    if (
        not response.is_signed
        and finding.expected < NOTHING * finding.observed * (source.noise == NORMAL)
    ):
        finding.expected = 0
    finding.level = finding.expected / max(seen.weight, 1.0)
    finding.difference = (finding.observed - finding.expected) / max(seen.weight, 1.0)
    if not response.is_signed:
        totals.fitted.slope *= (
            1 if source.noise == NORMAL else max(usual, 0.5) / max(fitted, 1e-300)
        )
        totals.fitted.rate = max(usual, 0.5 * (source.noise != NORMAL)) / each
        totals.without.slope *= (
            1 if source.noise == NORMAL else (finding.expected - spikes) / max(without, 1e-300)
        )
        totals.without.rate = (finding.expected - spikes) / each


cdef double pace_at(const Response* response, double time) noexcept nogil:
    """The log ratio, or for signed values the difference, from one step to the next."""
    cdef View* view = response.view
    cdef const Shape* shape
    cdef Mean total = Mean(0, 0, 0)
    cdef Sample sample
    cdef double pace = 0, year = max(view.record.year, 2.0)
    cdef Py_ssize_t k
    for k in range(view.shapes.size):
        shape = &view.shapes.items[k]
        if not passes(shape) and shape.start < time < shape.top:
            pace += shape.size / (shape.top - shape.start)
    sample_steps(
        view, <int>max(time - year / 2, 0.0),
        <int>min(time + year / 2, <double>view.record.n_steps), &sample,
    )
    for k in range(sample.size):
        add_mean(&total, mean_at(response, sample.predictor[k]), 1)
    if response.is_signed and view.source.scale.form == LOGARITHMIC:
        return pace * fabs(total.amount / max(sample.size, 1) - view.source.scale.origin)
    if response.is_signed:
        return pace * view.source.scale.unit
    return pace * total.slope / total.rate if total.rate > 0 else pace


cdef void measure(
    const Response* response, const Findings* findings, Finding* finding, const double* steps,
    double* apart,
) noexcept nogil:
    cdef View* view = response.view
    cdef const Shape* shape = &view.shapes.items[finding.first]
    cdef double[3] variances
    cdef double doubt
    cdef Members members
    cdef int j
    members.size = 0
    for j in range(finding.first, finding.last + 1):
        if findings.owners.items[j] == finding.first:
            members.indices[members.size], members.size = j, members.size + 1
    cdef Totals totals = add_up(response, &members, finding.start, finding.until, False)
    set_totals(response, findings, finding, &totals)
    if finding.shape == A_GRADUAL_CHANGE:
        totals = add_up(
            response, &members, finding.end if finding.end < finding.until else finding.start,
            finding.until, True,
        )
        finding.level = totals.without.amount / max(totals.count, 1.0)
        finding.difference = (totals.fitted.amount - totals.without.amount) / max(totals.count, 1.0)
    elif finding.shape == A_TURN:
        finding.paces[0] = pace_at(response, finding.start - 0.5)
        finding.paces[1] = pace_at(response, finding.start + 0.5)
    cdef double length = (
        finding.until - finding.start if finding.shape == AN_EPISODE else view.record.n_steps / 2.0
    )
    add_variances(view, &members, steps, length, apart, variances)
    cdef double fitted = max(totals.fitted.rate, 1e-300), without = max(totals.without.rate, 1e-300)
    cdef double share = 0.5 if view.source.noise == NORMAL else without / (fitted + without)
    if view.source.noise == NORMAL:
        fitted, without = max(fitted, NOTHING * without), max(without, NOTHING * fitted)
    finding.ratio = min(max(fitted / without, 1e-30), 1e30)
    finding.events_with = 1 / min(max(
        (totals.fitted.slope / fitted) ** 2 * (variances[0] + share * variances[2]), 1e-12
    ), 1e12)
    finding.events_without = 1 / min(max(
        (totals.without.slope / without) ** 2 * (variances[1] + (1 - share) * variances[2]), 1e-12
    ), 1e12)
    cdef bint is_sparse = view.source.noise != NORMAL and finding.shape != A_GRADUAL_CHANGE and (
        finding.observed < min(FEW_EVENTS, (finding.until - finding.start) / 2.0)
    )
    if is_sparse:  # however well a slope predicts them
        finding.events_with = min(finding.events_with, max(finding.observed, 0.5))
    if finding.shape == AN_EPISODE:  # each end may be off, which dilutes the ratio or inflates it
        doubt = min(ENDS_OFF * max(shape.blur, shape.doubt) / length, 0.3)
        doubt *= min(fabs(log(finding.ratio)), 1.0)
        finding.events_with = 1 / (1 / finding.events_with + doubt * doubt)
    if finding.of_spread:
        finding.ratio = shape.spread_ratio
        finding.events_with = finding.events_without = min(
            2 * shape.z_squared / log(finding.ratio) ** 2, 1e12
        )
    # A turn's ratio rests on a slope carried on, so it may be in doubt where the turn is not.
    if finding.shape != A_TURN or is_sparse:
        finding.log_odds = min(finding.log_odds, most_odds(finding, view.dependence.freedom))


cdef void measure_findings(const Response* response, Findings* findings) noexcept nogil:
    """After the spikes have been added."""
    cdef View* view = response.view
    cdef const Regression* fit = &view.fit
    cdef Py_ssize_t j, row = 0
    cdef double* steps = <double*>allocate(
        fit.rows.n_levels + fit.n_columns, sizeof(double), view.control
    )
    if steps == NULL:
        return
    for j in range(fit.rows.run_stops.size):
        steps[fit.rows.run_levels.items[j]] += (
            fit.rows.edges.items[fit.rows.run_stops.items[j]] - fit.rows.edges.items[row]
        )
        row = fit.rows.run_stops.items[j]
    for j in range(findings.size):
        if findings.items[j].shape != A_SPIKE and (j % 64 < 63 or not stopped(view.control)):
            measure(response, findings, &findings.items[j], steps, steps + fit.rows.n_levels)
        findings.items[j].is_small = is_small(response, &findings.items[j])
    free(steps)


cdef bint is_small(const Response* response, const Finding* finding) noexcept nogil:
    """Whether it moved by less than was asked for. Values that can be negative have no ratio."""
    cdef double least = response.view.record.min_change
    if response.is_signed and not finding.of_spread:
        return fabs(finding.difference) < least * fabs(finding.level)
    return fabs(finding.ratio - 1) < least
