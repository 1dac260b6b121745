"""A shape that may be one draw of the noise must also stand out from that noise's own tail.

That of storms, smog and winter illness, and that of good and bad years, is far heavier than the
score's.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from cpgen._native.cells cimport Cells, edge_near
from cpgen._native.kernels cimport MAX_CELLS
from cpgen._native.noises cimport many_years, power_of
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.score cimport empty_model, put_shape
from cpgen._native.shapes cimport Shape, is_box, passes
from cpgen._native.trials cimport add_up_slopes, start_trials

cdef enum:
    FEWEST_SPELLS = 32  # of a shape's length that fit in the record, for their tail to be known
    RANKS = 9  # of the worst spells. The tail is taken to fall exponentially through them,
    REAL = 1  # but for so many, which may be changes too

cdef double BEYOND_ANY = 8  # a z from which a shape counts, however many like it the record has
# of its height, that a spell of one cell loses unless cells are cut for it
cdef double ASTRIDE = 0.2
cdef double WILDEST = 4  # times the widest swing, beyond which no year is merely good or bad
cdef double LAST_YEAR = 0.5  # its share for a step, which has no second date to fit a year with
cdef double YEAR_WIDTH = 0.5  # in log length: a wild year lasts from about 7 to 20 months


cdef struct Spell:
    int first  # cell
    int stop
    double height  # a z, but for a factor that all share


cdef struct Sums:  # running, over the cells
    double[MAX_CELLS + 1] slopes
    double[MAX_CELLS + 1] weights


cdef inline double height_of(const Sums* sums, int first, int stop) noexcept nogil:
    return (sums.slopes[stop] - sums.slopes[first]) / sqrt(sums.weights[stop] - sums.weights[first])


cdef void add_up_residuals(
    Climber* climber, const Model* model, double sign, Sums* sums
) noexcept nogil:
    """Those of its lasting shapes alone, under its own noise."""
    cdef const Cells* cells = &climber.scorer.cells
    cdef Model* lasting = &climber.rival
    cdef int i
    empty_model(lasting)
    lasting.noise, lasting.scale = model.noise, model.scale
    for i in range(model.size):
        if not passes(&model.shapes[i]):
            put_shape(lasting, model.shapes[i])
    start_trials(&climber.trials, &climber.scorer, lasting)
    add_up_slopes(&climber.trials, sums.slopes)
    sums.weights[0] = 0
    for i in range(cells.size):
        sums.slopes[i + 1] *= sign
        sums.weights[i + 1] = sums.weights[i] + cells.weights[i]


cdef double take_worst(Spell* spells, int count, int first, int stop) noexcept nogil:
    """The highest of those that overlap these cells, which are then out of the running."""
    cdef double height = -INFINITY
    cdef int k
    for k in range(count):
        if spells[k].first < stop and first < spells[k].stop:
            height, spells[k].height = max(height, spells[k].height), -INFINITY
    return height


cdef double spell_odds(Climber* climber, const Model* model, int j) noexcept nogil:
    """Of a brief shape: even where the tail of the worst spells brings its like so seldom."""
    cdef const Cells* cells = &climber.scorer.cells
    cdef const Shape* shape = &model.shapes[j]
    cdef Spell[MAX_CELLS] spells
    cdef Sums sums
    cdef double own, last = 0, decay = 0
    cdef int k, rank, worst, count = 0, stop = 1
    if not passes(shape):
        return INFINITY
    cdef int start = (shape.start + shape.top) // 2
    cdef int end = shape.fade + (shape.end - shape.fade) // 2
    if FEWEST_SPELLS * max(end - start, cells.length) > cells.edges[cells.size] - cells.edges[0]:
        return INFINITY
    add_up_residuals(climber, model, 1 if shape.size > 0 else -1, &sums)
    for k in range(cells.size):
        while (
            stop < cells.size
            and (stop <= k or cells.edges[stop] - cells.edges[k] < 0.75 * (end - start))
        ):
            stop += 1
        spells[count], count = Spell(k, stop, height_of(&sums, k, stop)), count + 1
    own = take_worst(spells, count, edge_near(cells, shape.start), edge_near(cells, shape.end) + 1)
    if not cells.are_steps:
        own *= 1 - ASTRIDE * min(cells.length / (end - start), 1.0)
    for rank in range(RANKS):
        worst = 0
        for k in range(count):
            worst = k if spells[k].height > spells[worst].height else worst
        if spells[worst].height == -INFINITY:
            return INFINITY
        if rank > REAL:  # Renyi's spacings
            decay += rank * (last - spells[worst].height) / (RANKS - 1 - REAL)
        last = spells[worst].height
        take_worst(spells, count, spells[worst].first - 1, spells[worst].stop + 1)
    own = (own - last) / max(decay, 1e-9) + log(PRIORS.spell_chance / RANKS)
    return max(own, sqrt(shape.z_squared) - BEYOND_ANY)


cdef double year_kurtosis(const Climber* climber, const Model* model, int j) noexcept nogil:
    """Of the noise that a shape may be: that of years, as far as it lasts about one, there are
    many, and swings rule them.
    """
    cdef const Cells* cells = &climber.scorer.cells
    cdef const Shape* shape = &model.shapes[j]
    cdef double power = power_of(model.noise), year = climber.scorer.pricing.year
    cdef double middle = (<double>shape.start + shape.top) / 2
    cdef double length = min(middle - cells.edges[0], cells.edges[cells.size] - middle)
    if passes(shape):
        length = (shape.end - middle) / (2 - is_box(shape))
    if not (power and year / 5 < length < 5 * year):
        return 0
    if fabs(shape.size) > WILDEST * climber.scorer.noises.widest:
        return 0
    cdef double many = many_years(climber.scorer.pricing.n_steps, year)
    return (
        PRIORS.year_kurtosis * (power / (1 + power)) ** 2 * many
        * (1 if passes(shape) else LAST_YEAR) * exp(-(log(length / year) / YEAR_WIDTH) ** 2 / 2)
    )
