"""From a fit to what a result claims: its findings, its close calls and its trend."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from cpgen.models.baseline.account import EPISODE, GRADUAL, STEP, TURN, Account, Shape
from cpgen.models.baseline.curve import Spread, ramp_heights
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.sizes import Coefficient, Ruler
from cpgen.results.findings import SHAPES, Claim, Claims, pair_steps
from cpgen.results.sentences import name_pace
from cpgen.support.arrays import Floats, scattered

_MOST_CALLS = 3
_CLOSE = 0.18  # the probability from which a call is close
_WORTH_LISTING = 0.05  # beside one that is
_SAME_PLACE = 0.03  # of the record
_FOUND_AT = 4.5  # standard errors, from which a step half way is found four times in five


def _whole(steps: Floats) -> Floats:
    return np.ones(steps.size)


def step_claims(ruler: Ruler, presence: Floats) -> list[Claim]:
    """For changes that came with no account: steps, and the episodes that pairs of them make."""
    bounds, information = ruler.bounds.tolist(), ruler.fitted.information
    pairs, claims, until = list(pair_steps(np.diff(ruler.fitted.levels))), [], bounds[-1]
    for first, last in reversed(pairs):
        start, end, regimes = bounds[first + 1], bounds[last + 1], np.arange(first, last + 2)
        weights = np.array([-1.0, 1.0])
        if last > first:
            around = information[regimes] * [1, 0, 1]
            weights = [0, 1, 0] - around / around.sum()
        stop = end if last > first else until
        size = ruler.size(ruler.of_levels(regimes, weights), _whole, start, start, stop)
        chance = float(presence[[first, last]].min())
        claims.append(Claim(SHAPES[last - first], start, end, chance, size, stop))
        until = until if last > first else start
    return claims[::-1]


def _box_sizes(ruler: Ruler, account: Account) -> Callable[[int], Coefficient]:
    """By least squares on the levels, since boxes may overlap."""
    own = np.flatnonzero(np.array(account.twins()) == 0)
    roots = np.sqrt(ruler.fitted.information[own])
    design = np.ones((own.size, len(account.shapes) + 1))
    design[:, :-1] = account.boxes()[own]
    weights = np.linalg.lstsq(design * roots[:, None], np.diag(roots), rcond=1e-12)[0]
    return lambda k: ruler.of_levels(own, weights[k])


def _date_of(shape: Shape) -> int:
    return shape.start or shape.end


def _pace(ruler: Ruler, time: float) -> float:
    """The log ratio, or for signed values the difference, from one step to the next."""
    baseline, predictor = ruler.fitted.baseline, ruler.predictor(np.array([int(time)]))
    ramps = (size / (end - start) for start, end, size in baseline.ramps if start < time < end)
    slope = (baseline.slope or 0) / baseline.n_steps + sum(ramps)
    amount, rate = ruler.response
    if amount is not rate:
        return slope * float(amount(predictor + 0.5)[0] - amount(predictor - 0.5)[0])
    steps = scattered(baseline.n_steps, 200)
    slow = ruler.predictor(steps) - baseline.slopes(steps)
    return slope * ruler.response.pull(slow + baseline.slopes(np.array([time])))


def _shape_claim(
    ruler: Ruler, account: Account, k: int, box_size: Callable[[int], Coefficient]
) -> Claim:
    shape, n_steps = account.shapes[k], account.n_steps
    start = _date_of(shape)
    end = start if shape.kind in (STEP, TURN) else shape.end
    later = [_date_of(s) for s in account.shapes if s.kind in (STEP, GRADUAL, TURN)]
    if shape.kind == STEP:  # a recovery that starts with it ends its time
        later += [s.end for s in account.shapes if s.kind == GRADUAL and s.start == start]
    until = min([date for date in later if date >= end and date > start], default=n_steps)
    if not shape.is_ramp:
        until = until if shape.kind == STEP else end
        size = ruler.size(box_size(k), _whole, start, start, until)
        return Claim(SHAPES[shape.kind], start, end, shape.chance, size, until)

    def column(steps: Floats) -> Floats:
        if shape.start == 0:  # the slope that ended would have gone on
            return 1 - (steps + 0.5) / shape.end
        return ramp_heights(shape.start, shape.end, steps, n_steps)

    ramp = ruler.of_ramp(sum(s.is_ramp for s in account.shapes[:k]))
    size = ruler.size(ramp, column, start, end, until)
    paces = (_pace(ruler, start - 0.5), _pace(ruler, start + 0.5)) if shape.kind == TURN else ()
    return Claim(SHAPES[shape.kind], start, end, shape.chance, size, until, paces)


def account_claims(ruler: Ruler, account: Account, first: int = 0) -> list[Claim]:
    """A claim for each shape from the first, in their order."""
    if not account.shapes:
        return []
    box_size = _box_sizes(ruler, account)
    return [_shape_claim(ruler, account, k, box_size) for k in range(first, len(account.shapes))]


def with_long_episodes(claims: Sequence[Claim]) -> Iterator[Claim]:
    """Two steps that undo each other are one episode, though too long to be fitted as such."""
    steps = sorted((c for c in claims if c.shape == "step" and not c.aside), key=lambda c: c.start)
    yield from (claim for claim in claims if claim not in steps)
    for first, last in pair_steps(np.log([step.size.ratio for step in steps])):
        start, end = steps[first], steps[last]
        if start.until == end.start:
            chance = min(start.probability, end.probability)
            yield start._replace(shape="episode", end=end.start, probability=chance)
        else:
            yield from steps[first : last + 1]


def _repeats(call: Shape, shape: Shape, n_steps: int) -> bool:
    """Whether they have the same dates, or one is the other made gradual."""
    dates, own = call.dates(n_steps), shape.dates(n_steps)
    reach = min(_SAME_PLACE * n_steps, call.end - call.start)
    if GRADUAL in (call.kind, shape.kind) and EPISODE not in (call.kind, shape.kind):
        return dates[0] - reach <= own[-1] and own[0] - reach <= dates[-1]
    return all(min(abs(date - each) for each in own) <= reach for date in dates)


def close_calls(account: Account, ruler_for: Callable[[Account], Ruler]) -> Iterator[Claim]:
    """Each is measured in the account that has it too."""
    told = list(account.shapes)
    for call in sorted(account.close_calls, key=lambda shape: -shape.log_odds):
        n_calls = len(told) - len(account.shapes)
        if n_calls == _MOST_CALLS or call.chance < (_WORTH_LISTING if n_calls else _CLOSE):
            return
        if not any(_repeats(call, shape, account.n_steps) for shape in told):
            rival = account.with_shape(call._replace(log_odds=min(call.log_odds, 0)))
            (claim,) = account_claims(ruler_for(rival), rival, len(account.shapes))
            lower, upper = claim.size.interval(0.05, False)
            if lower < 1 < upper:  # the values proposed it, and the events do not show it
                continue
            replaces = account.sloped and not call.sloped
            told.append(call)
            yield claim._replace(aside="in place of the trend" * replaces)


def _least_ratios(ruler: Ruler) -> tuple[float, ...]:
    """Of a fall and a rise half way through the record. A trend doubles a step's error."""
    fitted, rate = ruler.fitted, ruler.response.rate
    information = float((fitted.information * fitted.n_observed / fitted.level_steps).sum())
    error = (2 if fitted.baseline.slope is None else 4) * math.sqrt(
        fitted.spread.inflation / information
    )
    predictor = ruler.predictor(scattered(fitted.baseline.n_steps, 200))
    reach = min(_FOUND_AT * error, 30)
    lower, usual, higher = (np.sum(rate(predictor + s)) + 1e-300 for s in (-reach, 0, reach))
    return min(max(float(lower / usual), 0.0), 1.0), min(max(float(higher / usual), 1.0), 1e30)


def trend_of(ruler: Ruler, index: object) -> str | None:
    """A slope that has turned is no steady trend."""
    baseline = ruler.fitted.baseline
    if baseline.slope is None or baseline.has_turned:
        return None
    if ruler.response.amount is not ruler.response.rate:
        return f"a steady {'rise' if baseline.slope > 0 else 'fall'}"
    pull = ruler.fitted.rate_share
    if baseline.noise == Noise.NORMAL:
        pull = ruler.response.pull(ruler.predictor(scattered(baseline.n_steps, 200)))
    return f"a steady {name_pace(baseline.slope * pull, baseline.n_steps, index)}"


def gather(findings: Iterable[Claim], spread: Spread) -> Claims:
    ordered = sorted(findings, key=lambda claim: (claim.start, claim.end))
    return Claims(tuple(ordered), freedom=spread.freedom)


def qualified(ruler: Ruler, index: object, claims: Claims, calls: Iterable[Claim]) -> Claims:
    lasting = any(claim.shape != "spike" for claim in claims.findings)
    return claims._replace(
        close_calls=tuple(calls),
        trend=trend_of(ruler, index),
        least_ratios=() if lasting else _least_ratios(ruler),
    )
