"""From shifts and the whole network's changes to findings, with a size for each station."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpgen.models.baseline.shapes import EPISODE, GRADUAL, STEP, Shape
from cpgen.results.findings import SHAPES, Claim, Size
from cpgen.studies.network.findings import SharedClaim
from cpgen.studies.network.moves import Boxes, Departures
from cpgen.studies.network.panel import Panel
from cpgen.studies.network.shifts import Fit, Shift, fit_shape, heights_of
from cpgen.studies.network.stations import SCORE_UNIT, Stations
from cpgen.studies.network.whole import Whole
from cpgen.support.arrays import Floats, Steps, scattered

_SAME_TIME = 4  # cells, about as near as a weak change can be dated
_NEARLY_ALL = 0.75  # of the stations that were open, from which a finding is the network's
_PRIOR_STATIONS = 4  # that are taken to have joined in a change of the whole, and half a one not
_AGAINST = 1.5  # times the whole's move; a station that only stayed put has 1
_SHOWN = 0.1  # the one-sided level at which events must show a shift once it is dated
_MOST_SAMPLED = 1000  # values


def _size(totals: Floats, log: float, variance: float) -> Size:
    """From `Measure._totals`, and the log ratio behind them."""
    within, without, extra, difference = map(float, totals)
    ratio = min(max(within / max(without, 1e-300), 1e-30), 1e30)
    variance *= (np.log(ratio) / log) ** 2 if abs(log) > 1e-12 else 1
    # The side with fewer events has the more of the variance.
    events = (1 + ratio) / max(variance, 1e-12)
    return Size(ratio, events, events / ratio, extra, difference)


@dataclass(eq=False)
class Measure:
    stations: Stations
    panel: Panel
    block: int

    def _of_values(self, row: int, shape: Shape, log: float, until: int) -> list[Any]:
        (amounts, sizes), scoring = self.panel.layer, self.stations.scorings[row]
        steps = shape.start + np.flatnonzero(sizes[row, shape.start : until])
        size, steps = steps.size, steps[scattered(steps.size, _MOST_SAMPLED)]
        if not size:
            return [0.0] * 4
        heights = ((steps + 0.5 - shape.start) / (shape.end - shape.start)).clip(0, 1)
        base = amounts[row, steps] / np.exp(log * (heights if shape.is_ramp else 1))
        moved = base * np.exp(log)
        seen, within, without = map(scoring.plain, (amounts[row, steps], moved, base))
        totals = [max(each.mean(), 1e-3 * abs(seen.mean()), 1e-200) for each in (within, without)]
        if not self.stations.has_ratios:
            # As for one series, the ratio is then of the shares above the median.
            middle, width = np.median(base), np.std(amounts[row][sizes[row] > 0]) / 2
            totals = [np.mean(1 + np.tanh((x - middle) / width / 2)) for x in (moved, base)]
        return [*totals, size * np.mean(seen - without), np.mean(within - without)]

    def _totals(self, fit: Fit, rows: Steps, shape: Shape, until: int, shared: float) -> Floats:
        """For each station: the amount with the shape and without, the extra, and that a step.

        `shared` is the log ratio that its neighbours have too.
        """
        logs = fit.logs + shared
        if self.stations.scorings:
            return np.array(
                [self._of_values(k, shape, x, until) for k, x in zip(rows, logs, strict=True)]
            )
        edges = fit.cells.edges
        span = np.diff(edges.clip(shape.start, until)) / np.diff(edges)
        without = fit.without * np.exp(-shared * fit.heights) @ span
        n_steps = np.count_nonzero(self.panel.layer.sizes[rows, shape.start : until], axis=1)
        extra, within = fit.cells.observed @ span - without, without * np.exp(logs)
        return np.column_stack([within, without, extra, (within - without) / n_steps.clip(1)])

    def _claim(
        self,
        claim: Claim,
        scope: str,
        rows: Steps,
        totals: Floats,
        logs: Any,
        variances: Any,
        freedom: float,
    ) -> SharedClaim:
        """The last of `logs` and `variances` are of the stations together."""
        together = np.append(totals[:, :3].sum(axis=0), totals[:, 3].mean())
        *sizes, size = map(_size, [*totals, together], logs, variances)
        measure = "level" if self.stations.scorings else "rate"
        claim = claim._replace(size=size, measure=measure, observed=None, level=None)
        return SharedClaim(claim, scope, tuple(rows.tolist()), tuple(sizes), freedom)

    def of_shift(self, shift: Shift, expected: Floats, until: int) -> SharedClaim:
        shape, rows = shift.shape, shift.rows
        expected[rows] /= shift.factors
        fit = fit_shape(self.panel, expected, rows, shape)
        expected[rows] *= shift.factors
        totals, variances = (
            self._totals(fit, rows, shape, until, 0),
            shift.inflations * fit.variances,
        )
        weights = 1 / fit.variances / np.sum(1 / fit.variances)
        shared = shift.likeness * weights**2 @ variances
        name = (
            "spike"
            if shape.kind == EPISODE and shape.end == shape.start + 1
            else SHAPES[shape.kind]
        )
        end = shape.start if shape.kind == STEP else shape.end
        return self._claim(
            Claim(name, shape.start, end, shape.chance, Size(1, 0, 0, 0, 0), until),
            "group" if rows.size > 1 else "station",
            rows,
            totals,
            [*fit.logs, weights @ fit.logs],
            [*variances, shared],
            shift.freedom,
        )

    def of_whole(self, claim: Claim, expected: Floats, freedom: float) -> SharedClaim | None:
        """At the stations whose own data do not speak against it."""
        panel, shape = self.panel, shape_of(claim, self.stations.n_steps)
        shared = float(np.log(claim.size.ratio))
        doubt = 1 / claim.size.events_with + 1 / claim.size.events_without
        sizes = panel.layer.sizes
        inside = sizes[:, shape.start : claim.until].any(axis=1)
        outside = sizes[:, : max(shape.start, 1)].any(axis=1) | sizes[:, shape.end :].any(axis=1)
        rows = np.flatnonzero(inside & outside)
        if not rows.size:
            return None
        fit = fit_shape(panel, expected, rows, shape)
        heights = heights_of(shape, panel.edges)
        cells = np.flatnonzero(heights >= heights.max() / 2)
        box = Boxes(cells[:1], cells[-1:] + 1, min(cells.size, self.block))
        noise = Departures(panel.cells_of(expected)).moves(box)
        variances = noise.inflation[rows, 0] * fit.variances
        totals = self._totals(fit, rows, shape, claim.until, shared)
        joined = _joined(fit.logs + shared, variances, shared) & (totals[:, 2] * shared > 0)
        if not joined.any():
            return None
        totals = totals[joined]
        logs, scope = fit.logs[joined] + shared, "group" if joined.sum() > 1 else "station"
        weights = totals[:, 1] / totals[:, 1].sum()
        if self.stations.scorings:  # a turn's paces were of the scores
            within, without, _, difference = totals.mean(axis=0)
            moved = np.log(within / without) if self.stations.has_ratios else difference
            unit = float(SCORE_UNIT * moved / (weights @ logs))
            claim = claim._replace(paces=tuple(unit * pace for pace in claim.paces))
        return self._claim(
            claim,
            "network" if joined.mean() >= _NEARLY_ALL else scope,
            rows[joined],
            totals,
            [*logs, weights @ logs],
            [
                *(variances[joined] + doubt),
                doubt + (1 - joined.mean()) * weights**2 @ variances[joined],
            ],
            freedom,
        )


def _joined(logs: Floats, variances: Floats, shared: float) -> Any:
    """Whether each station moved with the whole rather than not at all. More is as good."""
    logs = logs.clip(min(shared, 0), max(shared, 0))
    factors, share = (2 * logs - shared) * shared / (2 * variances + 1e-300), 0.9
    for _ in range(20):
        chances = (1 + np.tanh((factors + np.log(share / (1 - share))) / 2)) / 2
        share = (chances.sum() + _PRIOR_STATIONS) / (logs.size + _PRIOR_STATIONS + 0.5)
    return chances > 0.5


def shape_of(claim: Claim, n_steps: int) -> Shape:
    """A turn counts as a step of its mean size."""
    if claim.shape in ("step", "turn"):
        return Shape(STEP, claim.start, n_steps)
    return Shape(GRADUAL if claim.shape == "gradual" else EPISODE, claim.start, claim.end)


def _is_at_once(shift: Shift, claim: Claim, width: float) -> bool:
    shape, is_brief = shift.shape, claim.shape in ("episode", "spike")
    end, reach = shape.start if shape.kind == STEP else shape.end, width * (is_brief or _SAME_TIME)
    is_near = claim.start - reach <= shape.start and end <= claim.end + reach
    return is_near and (shape.kind == EPISODE) == is_brief


def shared_claims(measure: Measure, shifts: Sequence[Shift], whole: Whole) -> Iterator[SharedClaim]:
    """A shift that only says that some stations moved more or less with the whole is part of it."""
    panel, own = measure.panel, dict(enumerate(shifts))
    expected = panel.expected()
    for claim in whole.claims:
        parts = {k: shift for k, shift in own.items() if _is_at_once(shift, claim, panel.width)}
        without = expected.copy()
        for shift in parts.values():
            without[shift.rows] /= shift.factors
        if found := measure.of_whole(claim, without, whole.freedom):
            yield found
            for k, shift in parts.items():
                if shift.shape.size / np.log(claim.size.ratio) > -_AGAINST:
                    del own[k]
    for shift in own.values():
        shape = shift.shape
        until = shape.end if shape.kind == EPISODE else measure.stations.n_steps
        found = measure.of_shift(shift, expected, until)
        lower, upper = found.claim.size.interval(_SHOWN, False)
        if not lower < 1 < upper:  # or the values dated it to where the events do not show it
            yield found
