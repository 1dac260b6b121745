"""A move against the neighbours: its shape, its dates to the step, and its size at each station."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.baseline.allowance import NEVER, Allowance
from cpgen.models.baseline.answer import search
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import record_of
from cpgen.models.baseline.shapes import EPISODE, GRADUAL, STEP, Shape
from cpgen.series.values import checked_series
from cpgen.studies.network.moves import Boxes, Departures
from cpgen.studies.network.panel import Cells, Panel
from cpgen.support.arrays import Floats, Steps

_REACH = 2  # cells on either side of an edge, within which it is dated
_ALIKE = 0.8  # the correlation from which two shapes are readings of one change
_RAMP_PRICE = 5  # nats over the step: about the log of the cells, for its further date
_PRIOR_EVENTS = 0.5  # on each side, which keep a ratio finite


def heights_of(shape: Shape, edges: Steps) -> Floats:
    """A shape's mean over each cell."""
    if shape.is_ramp:
        middles = (edges[:-1] + edges[1:]) / 2
        return np.clip((middles - shape.start) / (shape.end - shape.start), 0, 1)
    return np.diff(edges.clip(shape.start, shape.end)) / np.diff(edges)


class Fit(NamedTuple):
    """A shape at some stations. Tables have a row for each, and a column for each cell."""

    cells: Cells
    heights: Floats
    logs: Floats  # each station's log ratio at the shape's full height
    variances: Floats  # of those, were the events independent
    without: Floats  # the events that would have been

    @classmethod
    def of(cls, cells: Cells, heights: Any) -> Fit:
        """Poisson regression, by Newton's method from the ratio of totals."""
        x = np.append(heights, [0, 1])
        observed, expected = (
            np.pad(table, ((0, 0), (0, 2)), constant_values=_PRIOR_EVENTS) for table in cells[1:]
        )
        sides = np.column_stack([1 - x, x])
        logs = np.log((observed @ sides) / (expected @ sides))
        pairs = (sides[:, :, None] * sides[:, None]).reshape(-1, 4)
        for _ in range(8 * bool((x % 1).any())):
            means = expected * np.exp(logs @ sides.T)
            slopes = ((observed - means) @ sides)[..., None]
            logs += np.linalg.solve((means @ pairs).reshape(-1, 2, 2), slopes)[..., 0].clip(-1, 1)
        without = expected * np.exp(logs[:, :1])
        weights = 2 * without / (1 + np.exp((logs[:, :1] - logs[:, 1:]) * x))  # both are noisy
        centres = weights @ x / weights.sum(axis=1)
        variances = 1 / (weights * (x - centres[:, None]) ** 2).sum(axis=1)
        return cls(cells, heights, logs[:, 1] - logs[:, 0], variances, without[:, :-2])


class Proposal(NamedTuple):
    log_odds: float
    box: Boxes
    rows: Steps
    layer: int  # that shows it


class Shift(NamedTuple):
    shape: Shape
    rows: Steps
    inflations: Floats  # of each station's variance
    likeness: float  # the further one of their mean
    freedom: float
    factors: Floats  # by which it multiplies what each station expects in each cell


def _ramp(cells: Cells, box: Shape) -> Shape | None:
    """The engine says whether a lasting move was gradual."""
    edges, (observed,), (expected,) = cells
    if np.count_nonzero(expected) < 4 * _REACH:
        return None
    events = np.where(expected > 0, observed + expected, np.nan)
    shares = (observed - expected) / events
    allowance = Allowance((), NEVER, FALSE_ALARMS)
    record = record_of(checked_series(shares), Noise.NORMAL, allowance)
    record.trials = np.nan_to_num(events / np.nanmean(events), nan=1).clip(0.1, 10)
    record.is_scaled = True
    own, seen = heights_of(box, edges), ~np.isnan(shares)

    def squares(heights: Floats) -> float:
        fit = np.polyfit(heights[seen], shares[seen], 1, w=events[seen] ** 0.5, full=True)
        return float(np.sum(fit[1])) + 1e-300

    for shape in search(record).model.shapes:
        ramp = Shape(GRADUAL, int(edges[shape.start]), int(edges[shape.end]))
        heights = heights_of(ramp, edges)
        is_long = shape.is_ramp and shape.end - shape.start > 2 * _REACH  # or a step within a cell
        if is_long and np.corrcoef(own, heights)[0, 1] > _ALIKE:
            return (
                ramp
                if seen.sum() * np.log(squares(own) / squares(heights)) > 2 * _RAMP_PRICE
                else None
            )
    return None


def _dated(panel: Panel, expected: Floats, rows: Steps, box: Shape) -> Shape:
    """Each edge goes to the step that suits the sizes best."""
    n_steps, reach = int(panel.edges[-1]), int(_REACH * panel.width)
    near = np.add.outer(box.dates(n_steps), np.arange(-reach, reach + 1)).clip(0, n_steps)
    cells = panel.cut(expected, rows, near.ravel()).pooled()
    edges, (start, end) = cells.edges, box[1:3]
    for _ in range(2):
        fit = Fit.of(cells, 1.0 * ((start <= edges[:-1]) & (edges[:-1] < end)))
        gains = fit.logs * cells.observed[0] - np.expm1(fit.logs) * fit.without[0]
        before = np.append(0, gains.cumsum())
        if box.start > 0:
            allowed = (np.abs(edges - box.start) <= reach) & (edges > 0) & (edges < end)
            start = int(edges[np.where(allowed, before, np.inf).argmin()])
        if box.end < n_steps:
            allowed = (np.abs(edges - box.end) <= reach) & (edges > start) & (edges < n_steps)
            end = int(edges[np.where(allowed, before, -np.inf).argmax()])
    return box._replace(start=start, end=end)


def _shaped(panel: Panel, cells: Cells, rows: Steps, box: Boxes) -> Shape:
    edges = panel.edges
    start, end = int(edges[box.starts[0]]), int(edges[box.ends[0]])
    if start == 0:
        start, end = end, int(edges[-1])
    shape = Shape(STEP if end == edges[-1] else EPISODE, start, end)
    own = cells.pooled(rows)
    ramp = _ramp(own, shape) if shape.kind == STEP else None
    return ramp or _dated(panel, cells.expected, rows, shape)


def fit_shape(panel: Panel, expected: Floats, rows: Steps, shape: Shape) -> Fit:
    cells = panel.cut(expected, rows, np.array(shape[1:3]))
    return Fit.of(cells, heights_of(shape, cells.edges))


def _factors(fit: Fit, edges: Steps) -> Floats:
    starts = fit.cells.edges.searchsorted(edges[:-1])
    within = fit.without * np.exp(np.outer(fit.logs, fit.heights))
    return np.divide(*(np.add.reduceat(x + 1e-100, starts, axis=1) for x in (within, fit.without)))


def _repeats(shape: Shape, rows: Steps, known: Sequence[Shift], edges: Steps) -> bool:
    """What is left of a finding, where its shape fits poorly, is no other."""
    heights = heights_of(shape, edges)
    return any(
        np.isin(rows, shift.rows).all()
        and abs(np.corrcoef(heights, heights_of(shift.shape, edges))[0, 1]) > _ALIKE
        for shift in known
        if rows[0] in shift.rows
    )


def take_out(panels: list[Panel], found: Sequence[Proposal], known: Sequence[Shift]) -> list[Shift]:
    if not found:
        return []
    edges, shifts = panels[0].edges, []
    for _, box, rows, _ in found:
        heights = heights_of(Shape(EPISODE, *edges[[box.starts[0], box.ends[0]]]), edges)
        for panel in panels:
            panel.aside = panel.with_aside(rows, heights)
    cells = [panel.cells() for panel in panels]
    # The noise is that of the comparison which gives the size: against those that did not move.
    moved = np.isin(np.arange(len(cells[0].observed)), np.concatenate([own.rows for own in found]))
    noise = Departures(panels[0].cells(panels[0].aside | moved[:, None]))
    for log_odds, box, rows, layer in found:
        shape = _shaped(panels[layer], cells[layer], rows, box)
        if _repeats(shape, rows, known, edges):
            continue
        fits = [fit_shape(p, c.expected, rows, shape) for p, c in zip(panels, cells, strict=True)]
        factors = [_factors(fit, edges) for fit in fits]
        for panel, own in zip(panels, factors, strict=True):
            panel.factors[rows] *= own
            panel.aside = panel.with_aside(rows, heights_of(shape, edges))
        moves = noise.moves(box)
        shared = noise.likeness(rows, box)
        shape = shape._replace(log_odds=log_odds, size=float(fits[0].logs.mean()))
        freedom = float(np.median(moves.freedom[rows]))
        shifts.append(Shift(shape, rows, moves.inflation[rows, 0], shared, freedom, factors[0]))
    return shifts
