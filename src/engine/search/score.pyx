"""The one score by which all models of a record compete: their log posterior.

The cells are a regression on the shapes, whose likelihood is averaged over the noises. Each shape
then pays its price. docs/method.md writes it out, and tests/naive.py has it in NumPy.
"""

from libc.math cimport INFINITY, exp, log

from cpgen._native.kernels cimport WIDTH, Course, kernels
from cpgen._native.noises cimport INDEPENDENT, N_NOISES, N_SWINGS, set_noises
from cpgen._native.prices cimport count_price, set_noise, set_price
from cpgen._native.record cimport ALWAYS
from cpgen._native.runtime cimport count_up_to
from cpgen._native.shapes cimport course_of, has_trend
from cpgen._native.terms cimport fill_waves

cdef double FEW_CYCLES = 12  # a wave that comes round more often is unrelated to any shape
cdef double FAR_BEHIND = 5  # nats, from which the long memory adds nothing to the average
cdef double IMPOSSIBLE = -1e300


cdef void open_scorer(
    Scorer* scorer, const Terms* terms, const Spells* spells, Noise noise
) noexcept nogil:
    """For its cells and pricing. Slow waves are fitted again: they and shapes can pass for each
    other.
    """
    cdef const Cells* cells = &scorer.cells
    cdef double span = cells.edges[cells.size] - cells.edges[0]
    cdef double shortest = span / min(FEW_CYCLES, cells.size / 4.0)
    cdef int i
    scorer.n_fixed = 1 + (terms.record.trend == ALWAYS)
    for i in range(cells.size + WIDTH):
        scorer.columns[0][i], scorer.columns[1][i] = 1, (cells.times[i] - cells.edges[0]) / span
    if scorer.pricing.is_whole:
        scorer.n_fixed += fill_waves(
            terms, cells.times, cells.size, shortest, MAX_CELLS, scorer.columns[scorer.n_fixed]
        )
    scorer.n_fixed = min(scorer.n_fixed, <int>MAX_FIXED)
    scorer.freedom = max(cells.freedom - scorer.n_fixed, 1.0)
    set_noises(
        &scorer.noises, cells, spells, scorer.freedom, noise, scorer.pricing.year,
        terms.record.is_pooled,
    )


cdef void fill_shapes(Scorer* scorer, const Model* model) noexcept nogil:
    cdef const Cells* cells = &scorer.cells
    cdef Gls* fit = &scorer.fits[0]
    cdef Course course
    cdef int a, j
    fit.n_columns = scorer.n_fixed + model.size + 1
    for a in range(fit.n_columns):
        fit.columns[a], fit.firsts[a] = scorer.columns[a], 0
    fit.columns[fit.n_columns - 1] = cells.responses
    for j in range(model.size):
        a, course = scorer.n_fixed + j, course_of(&model.shapes[j])
        kernels().heights(&course, cells.times, cells.size, scorer.columns[a])
        fit.firsts[a] = <int>count_up_to(cells.edges, cells.size, model.shapes[j].start) - 1


cdef inline double entry(const Gls* fit, int a, int b, int lane) noexcept nogil:
    return fit.factor[a * (a + 1) // 2 + b][lane]


cdef double weigh_memory(Scorer* scorer, int memory) noexcept nogil:
    """Each power's log posterior, at its best variance. Returns the highest."""
    cdef Posterior* out = &scorer.posterior
    cdef const Noises* noises = &scorer.noises
    cdef const Gls* white = &scorer.fits[0]
    cdef Gls* fit = &scorer.fits[memory]
    cdef double[WIDTH] logs
    cdef double fixed, best = -INFINITY
    cdef int a, k, lane, last = white.n_columns - 1
    fit.n_columns = last + 1
    for a in range(last + 1):
        fit.columns[a], fit.firsts[a] = white.columns[a], white.firsts[a]
    kernels().fit_columns(&noises.filters[memory], scorer.cells.size, fit)
    for lane in range(WIDTH):
        k = memory * WIDTH + lane
        logs[lane] = max(entry(fit, last, last, lane) / scorer.freedom, noises.least_scales[k])
        out.scales[k] = logs[lane] = min(logs[lane], noises.most_scales[k])
    kernels().logs(logs, WIDTH)
    for lane in range(WIDTH):
        k, fixed, out.absorbed[memory * WIDTH + lane] = memory * WIDTH + lane, 0, 0
        for a in range(scorer.n_fixed):
            fixed += fit.log_pivots[a][lane] - white.log_pivots[a][0]
        for a in range(scorer.n_fixed, last):
            out.absorbed[k] += white.log_pivots[a][0] - fit.log_pivots[a][lane]
        out.log_weights[k] = noises.log_priors[k] - (
            noises.filters[memory].log_determinants[lane] + fixed + scorer.freedom * logs[lane]
            + entry(fit, last, last, lane) / out.scales[k]
        ) / 2
        best = max(best, out.log_weights[k])
    return best


cdef double weigh_independence(Scorer* scorer) noexcept nogil:
    """Then the steps say what the variance is, as well as the cells."""
    cdef Posterior* out = &scorer.posterior
    cdef int last = scorer.fits[0].n_columns - 1
    cdef double squares = entry(&scorer.fits[0], last, last, 0), known = scorer.noises.known
    cdef double freedom = scorer.freedom + known
    cdef double scale = max((squares + known) / freedom, scorer.noises.least_scales[INDEPENDENT])
    out.scales[INDEPENDENT], out.absorbed[INDEPENDENT] = scale, 0
    out.log_weights[INDEPENDENT] = scorer.noises.log_priors[INDEPENDENT] - (
        freedom * log(scale) + (squares + known) / scale - known
    ) / 2
    return out.log_weights[INDEPENDENT]


cdef double log_likelihood(Scorer* scorer, Model* model) noexcept nogil:
    cdef Posterior* out = &scorer.posterior
    cdef double total = 0, swinging = weigh_memory(scorer, 0)
    cdef int k
    if swinging > weigh_independence(scorer) - FAR_BEHIND:
        weigh_memory(scorer, 1)
    else:
        for k in range(WIDTH, N_SWINGS):
            out.log_weights[k], out.absorbed[k] = IMPOSSIBLE, 0
    model.noise = INDEPENDENT
    for k in range(N_SWINGS):
        model.noise = k if out.log_weights[k] > out.log_weights[model.noise] else model.noise
    cdef double top = out.log_weights[model.noise]
    for k in range(N_NOISES):
        total += exp(out.log_weights[k] - top) if out.log_weights[k] > top - 20 else 0
    model.scale = out.scales[model.noise]
    return top + log(total)


cdef void set_sizes(const Scorer* scorer, Model* model) noexcept nogil:
    """And their z squared, under the likeliest noise."""
    cdef const Gls* fit = &scorer.fits[model.noise // WIDTH % 2]
    cdef double[MAX_COLUMNS] inverse, pivots  # a column of L's, and one over each of D
    cdef double size, variance, own
    cdef int a, b, k, lane = model.noise % WIDTH, last = fit.n_columns - 1
    for a in range(scorer.n_fixed, last):
        pivots[a] = 1 / entry(fit, a, a, lane)
    for a in range(scorer.n_fixed, last):
        size = variance = 0
        for b in range(a, last):
            own = b == a
            for k in range(a, b):
                own -= entry(fit, b, k, lane) * inverse[k]
            inverse[b] = own
            size = size + own * entry(fit, last, b, lane)
            variance = variance + own * own * pivots[b]
        model.shapes[a - scorer.n_fixed].size = size
        model.shapes[a - scorer.n_fixed].z_squared = size * size / (variance * model.scale)


cdef double score_model(Scorer* scorer, Model* model) noexcept nogil:
    cdef Pricing* pricing = &scorer.pricing
    cdef bint is_sloped = has_trend(model.shapes, model.size, pricing.n_steps)
    cdef int j, n_others = model.size - 1 - is_sloped, rank = 0
    fill_shapes(scorer, model)
    model.score = log_likelihood(scorer, model)
    set_sizes(scorer, model)
    set_noise(pricing, &scorer.noises, model.noise, model.scale)
    for j in range(model.size):
        model.score -= set_price(pricing, &model.shapes[j], is_sloped, n_others)
        rank += model.shapes[j].sign != 0 and j >= is_sloped
    for j in range(is_sloped, model.size):  # each was priced as the last to come
        if not model.shapes[j].sign:
            model.score += count_price(pricing, n_others) - count_price(pricing, rank)
            rank += 1
    if (
        not model.score > IMPOSSIBLE
        or (model.size and scorer.n_fixed + model.size > scorer.cells.size / 2.0 + 1)
    ):
        model.score = IMPOSSIBLE
    return model.score
