"""The method written out plainly with NumPy and SciPy, as an independent reference."""

import itertools

import numpy as np
from scipy.optimize import minimize

FAMILIES = ("weibull", "musa-okumoto", "goel-okumoto", "generalized-goel-okumoto", "constant")


def step_means(family, t, p):
    """m(t) - m(t - 1), in forms that do not cancel."""
    if family == "weibull":
        with np.errstate(divide="ignore"):
            return (t / p[1]) ** p[0] * -np.expm1(p[0] * np.log1p(-1 / t))
    if family == "musa-okumoto":
        return p[1] * np.log1p(1 / (p[0] + t - 1))
    if family == "constant":
        return np.full(t.shape, p[0])
    gamma = p[2] if len(p) == 3 else 1
    before = p[1] * (t - 1) ** gamma
    return p[0] * np.exp(-before) * -np.expm1(before - p[1] * t**gamma)


def log_rates(family, t, p):
    if family == "weibull":
        return np.log(p[0] / p[1]) + (p[0] - 1) * np.log(t / p[1])
    if family == "musa-okumoto":
        return np.log(p[1] / (p[0] + t))
    if family == "constant":
        return np.full(t.shape, np.log(p[0]))
    gamma = p[2] if len(p) == 3 else 1
    return np.log(p[0] * p[1] * gamma) + (gamma - 1) * np.log(t) - p[1] * t**gamma


def mean_log_rates(family, t, p):
    """Over the step (t - 1, t], from the two points that have its mean of t and of ln t."""
    u = t.astype(np.longdouble)
    mean_log = np.log(u) + (u - 1) * np.log1p(1 / np.maximum(u - 1, 1)) - 1
    reach = np.sqrt(np.where(t > 1e4, 1 / 12, (u - 0.5) ** 2 - np.exp(2 * mean_log))).astype(float)
    return (log_rates(family, t - 0.5 - reach, p) + log_rates(family, t - 0.5 + reach, p)) / 2


def auto_priors(family, counts):
    """Shape, rate, scale and the bounds over scale, for each parameter; as in docs/paper.md."""
    n_steps = len(counts)
    spacing = np.sum(~np.isnan(counts)) / max(np.nansum(counts), 1)
    reach = 100 * max(1 / spacing, 1) ** 0.5
    amplitude = (1.2, 1, reach * n_steps / spacing, 1e-12)
    return {
        "weibull": [(2, 1, 1, 1e-4, 10), (1.2, 3, spacing, 1e-8, 1e5)],
        "constant": [(1.2, 0.01, 1 / spacing, 1e-12, 1e12)],
        "musa-okumoto": [(1.2, 1, reach * n_steps, 1e-12, 1e3), (*amplitude, 1e4)],
        "goel-okumoto": [(*amplitude, 1e3), (1.2, 1, 10 / n_steps, 1e-10, 1e4)],
        "generalized-goel-okumoto": [
            (*amplitude, 1e3),
            (1.2, 1, n_steps**-0.5, 1e-50, 1e5),
            (2, 1, 1, 0.05, 5),
        ],
    }[family]


class Regime:
    def __init__(self, family, counts, start, stop, with_prior=True):
        self.family, self.with_prior = family, with_prior
        self.several = np.nanmax(counts) > 1
        seen = ~np.isnan(counts[start:stop])
        self.t, self.counts = np.arange(start + 1.0, stop + 1)[seen], counts[start:stop][seen]
        self.shape, self.rate, self.scale, lower, upper = np.array(auto_priors(family, counts)).T
        self.bounds = np.log(np.column_stack([lower * self.scale, upper * self.scale]))

    def __call__(self, logs):
        p = np.exp(logs)
        with np.errstate(all="ignore"):
            cost = step_means(self.family, self.t, p).sum()
            rates = mean_log_rates if self.several else log_rates
            cost -= self.counts @ rates(self.family, self.t, p)
        prior = np.sum(self.rate * p / self.scale - (self.shape - 1) * np.log(p / self.scale))
        return min(cost + self.with_prior * prior, 1e100)

    def starts(self):
        stop, rate = self.t[-1], (self.counts.sum() + 0.3) / self.t.size
        shapes = {
            "weibull": [[a, stop / (rate * stop / a) ** (1 / a)] for a in (0.4, 1, 2.5)],
            "constant": [[rate]],
            "musa-okumoto": [[k * stop, rate * stop * (k + 1)] for k in (0.003, 0.3, 30)],
            "goel-okumoto": [[rate * stop * np.exp(y) / y, y / stop] for y in (0.02, 1, 5)],
            "generalized-goel-okumoto": [
                [rate * stop * np.exp(y) / (y * g), y / stop**g, g]
                for y, g in ((0.03, 1), (1, 0.5), (2, 1), (1, 3))
            ],
        }[self.family]
        return np.clip(np.log(shapes), *self.bounds.T)

    def minimum(self):
        options = {"ftol": 1e-14, "gtol": 1e-8}
        return min(
            minimize(self, start, method="L-BFGS-B", bounds=self.bounds, options=options).fun
            for start in self.starts()
        )


def mdl_penalty(points, n_steps):
    if len(points) == 0:
        return 0.0
    return np.log(len(points)) + np.log(points[1:]).sum() + len(points) * np.log(n_steps - 1)


def candidates_of(counts, kind):
    events = np.flatnonzero(counts > 0) + 1
    steps = {"exceedances": events, "edges": np.union1d(events, events - 1)}.get(
        kind, np.arange(len(counts))
    )
    return [int(step) for step in steps if 0 < step < len(counts)]


def brute_force(cost, penalty, observed, candidates, min_size=1, sizes=None):
    """The lowest objective over every subset of the candidates; cost is a matrix by step."""
    seen, best = np.append(0, observed.cumsum()), np.inf
    for size in sizes or range(len(candidates) + 1):
        for points in itertools.combinations(candidates, size):
            bounds = np.array([0, *points, len(observed)])
            if np.diff(seen[bounds]).min() >= min_size:
                best = min(best, cost[bounds[:-1], bounds[1:]].sum() + penalty(bounds[1:-1]))
    return best


def partition(cost, penalty):
    """Unpruned dynamic programming over a cost matrix: the optimum and its change points."""
    n = len(cost) - 1
    value, previous = np.full(n + 1, -float(penalty)), np.zeros(n + 1, int)
    for stop in range(1, n + 1):
        totals = value[:stop] + cost[:stop, stop] + penalty
        previous[stop], value[stop] = totals.argmin(), totals.min()
    points = [previous[n]]
    while points[-1]:
        points.append(previous[points[-1]])
    return value[n], points[-2::-1]


def random_counts(rng, n_steps, gaps=True):
    """Events whose rate jumps and drifts, sometimes several a step and sometimes with gaps."""
    edges = np.sort(rng.integers(n_steps, size=rng.integers(0, 5)))
    rates = np.exp(rng.uniform(np.log(0.005), 0, edges.size + 1))
    rates = np.repeat(rates, np.diff(edges, prepend=0, append=n_steps))
    rates = rates * (np.arange(1, n_steps + 1) / n_steps) ** rng.choice([0, 0, -0.6, 1])
    several = rng.random() < 0.3
    counts = (rng.poisson(5 * rates) if several else rng.random(n_steps) < rates).astype(float)
    if gaps and rng.random() < 0.5:
        counts[rng.random(n_steps) < rng.uniform(0, 0.3)] = np.nan
        start = rng.integers(n_steps)
        counts[start : start + n_steps // 6] = np.nan
    counts[rng.choice(n_steps, 2, replace=False)] = 1
    return counts


def random_span(rng, counts):
    """A regime of any length from one step up, with an observed step in it."""
    while True:
        length = int(np.exp(rng.uniform(0, np.log(len(counts) + 1))))
        start = int(rng.integers(len(counts) - length + 1)) * (rng.random() > 0.2)
        if not np.isnan(counts[start : start + length]).all():
            return start, start + length


# The engine's score, from dense matrices. A shape is (kind, start, end, top), as the core has it.

STEP, EPISODE, GRADUAL, TURN, PEAK, TREND = range(6)
BINARY, COUNTS, NORMAL = range(3)
POWERS = [0, 0.7, 2, 6, 20, 60, 300, 3000]


def heights(shape, times):
    kind, start, end, top = shape[:4]
    if kind in (STEP, EPISODE):
        return ((times > start) & (times < end)) * 1.0
    if kind != PEAK:
        return np.clip((times - start) / (end - start), 0, 1)
    rise = np.clip((times - start) / max(top - start, 0.5), 0, 1)
    return rise * np.clip((end - times) / (end - top), 0, 1) ** 2


def noises(cells, priors):
    """Each one's prior, power, memory, swing variance, and least and most scale."""
    length, weight, span = cells["length"], cells["weight"], np.ptp(cells["edges"])
    short = max(priors["short_memory"] * span, 1.2 * length)
    larger = priors["larger_swing"] ** np.arange(7)
    shares = [priors["no_swing"], *(1 - priors["no_swing"]) * larger / larger.sum()]
    memories = short, max(priors["long_memory"] * span, short)
    many = np.clip((span / cells["year"] - 3) / 17, 0, 1) if cells["year"] else 0
    is_long = max(priors["long_swing"], priors["year_swing"] * many**2)
    for memory, odds in zip(memories, (1 - is_long, is_long), strict=True):
        for power, share in zip(POWERS, shares, strict=True):
            variance = power * np.tanh(length / memory / 2) / weight
            reach = np.sqrt(variance) / priors["usual_wander"]
            wander = (
                np.exp(-reach * max(reach / 6, 1)) / 2 * bool(cells["noise"] != NORMAL and power)
            )
            spells = max(cells["spells"], priors["swings_alone"])
            least = 0.8 / (1 - np.expm1(-1 / memory) * weight / length * variance)
            most = 3 if wander > spells else np.inf
            if cells["noise"] == COUNTS and power:
                most = min(most, priors["widest_swing"] ** 2 / variance)
            yield max(spells, wander) * share * odds, power, memory, variance, least, most


def date_mass(shape, size, white, power, memory, cells, priors):
    kind, start, end, top = shape[:4]
    span, cell = np.ptp(cells["edges"]), cells["length"]
    rise = {STEP: 0, EPISODE: 0, PEAK: top - start}.get(kind, end - start)
    fall, lengths = end - start - rise, np.log(2 * span / min(cell, 8))

    def blur(length):
        return white * (1 + power * (1 + np.expm1(-length / memory) * memory / length)) / size**2

    def jump_over(length):
        return min(1 + priors["jump_width"] * blur(length), span / 4)

    def bend(length):
        return priors["bend_width"] * np.sqrt(length * blur(length / 2))

    jump = jump_over(priors["swing_reach"] * jump_over(1))
    width = min(max(jump, bend(rise)), span / 4) if rise else jump
    if kind == STEP:
        return priors["step_share"] * jump / span
    if kind == EPISODE:
        mass = priors["episode_share"] * min(jump, fall) / span * min(jump / fall, 1) / lengths
        return mass * (fall + 0.005 * span) / (fall + 0.04 * span)
    if kind == TURN:
        return priors["turn_share"] / 2 * min(width, rise) / span
    if kind == GRADUAL:
        mass = priors["gradual_share"] * width / span * min(width / rise, 1) / lengths
        return mass / (1 + (max(0.04 * span, 6) / rise) ** 2)
    mass = priors["peak_share"] / 2 * min(width, end - start) / span
    if rise:
        mass *= min(2 * width / rise, 1) / lengths / (1 + (4 * cell / rise) ** 2)
    return mass * min(max(jump, 2 * bend(fall)) / fall, 1) / lengths


def engine_score(cells, sloped, shapes, priors):
    """The log posterior of a trend, if `sloped`, and some shapes."""
    y, weights, edges = cells["responses"], cells["weights"], cells["edges"]
    times, freedom, known = (edges[1:] + edges[:-1]) / 2, cells["freedom"], cells["known"]
    every = [(TREND, 0, edges[-1], 0)] * sloped + list(shapes)
    fixed = np.column_stack(cells["fixed"])
    design = np.column_stack([fixed, *(heights(shape, times) for shape in every)])

    def fit(variance, memory):
        swing = variance * np.exp(-abs(times[:, None] - times) / memory)
        precision = np.linalg.inv(np.diag(1 / weights) + swing)
        covariance = np.linalg.inv(design.T @ precision @ design)
        sizes = covariance @ design.T @ precision @ y
        left, logs = y - design @ sizes, np.linalg.slogdet
        volume = np.log(weights).sum() - logs(precision)[1]
        volume += logs(fixed.T @ precision @ fixed)[1] - logs(fixed.T * weights @ fixed)[1]
        return left @ precision @ left, volume, sizes, np.diag(covariance)

    fits, unused = [], 1.0
    for prior, power, memory, variance, least, most in noises(cells, priors):
        squares, volume, *sizes = fit(variance, memory)
        scale, unused = min(max(squares / freedom, least), most), unused - prior
        deviance = volume + freedom * np.log(scale) + squares / scale + np.log1p(freedom / 2)
        fits.append((np.log(prior) - deviance / 2, scale, power, memory, *sizes))
    squares, _, *sizes = fit(0, 1)
    scale = max((squares + known) / (freedom + known), 0.8)
    deviance = (freedom + known) * np.log(scale) + (squares + known) / scale - known
    deviance += np.log1p(freedom / (known + 2))
    fits.append((np.log(max(unused, 1e-12)) - deviance / 2, scale, 0, 1, *sizes))

    score = np.logaddexp.reduce([each[0] for each in fits])
    _, scale, power, memory, sizes, variances = max(fits, key=lambda each: each[0])
    white, usual_z = scale * cells["length"] / cells["weight"], priors["usual_z"]
    for k, shape in enumerate(every, fixed.shape[1]):
        z_squared = sizes[k] ** 2 / variances[k] / scale
        score -= np.log(usual_z * np.sqrt(np.pi / 2) * (1 + z_squared / usual_z**2))
        if shape[0] != TREND:
            score += np.log(date_mass(shape, sizes[k], white, power, memory, cells, priors))
        if sloped and shape[0] not in (TURN, TREND):
            score -= priors["beside_trend"]
        if shape[0] == TREND or (not sloped and shape[0] in (GRADUAL, TURN)):
            score -= priors["trend_price"] * (shape[2] - shape[1]) / edges[-1]
    if shapes:
        score -= priors["first_price"] + (len(shapes) - 1) * priors["further_price"]
    return score + np.log(np.arange(1, len(shapes) + 1)).sum()
