"""A synthetic control: a mix of untreated series, tried on each of them as a placebo."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpgen.series.alignment import rows_by_step, take
from cpgen.series.tables import named_columns
from cpgen.series.values import Series, as_floats
from cpgen.studies.effect.moves import MOVED, has_moved
from cpgen.studies.effect.subject import Subject
from cpgen.studies.effect.swings import slow_power
from cpgen.studies.neighbours import cell_starts, filled, mix, mixes
from cpgen.support.arrays import Floats

_LEAST_COVERAGE = 0.25  # of the series' own steps, on each side of the date
_FEWEST_EVENTS = 5  # before the date
_EVENTS_A_CELL = 3  # for 10% of days a month, in which a spell of weather is over
_MOST_CELLS = 120  # that the weights are fitted on
_FLOOR = 0.02  # of the mean rate, which a cell keeps though no control had an event in it
_FEWEST_TO_OUTVOTE = 3
_FEWEST_PLACEBOS = 5  # that say anything of how stations drift apart

Columns = dict[str, Floats]  # each control's values, step by step


class SyntheticControl(NamedTuple):
    rates: Floats  # at each step, for one unit of exposure or one trial
    width: float  # of the cells in which they are constant
    weights: dict[str, float]  # largest first
    dropped: dict[str, str]  # why
    noise: float  # the variance that a usual placebo's noise gives its log ratio
    drift: float  # what they have beyond that
    n_placebos: int
    has_moved: bool  # whether the mix itself did at the date


def control_columns(controls: Any, series: Series) -> Columns:
    columns: Columns = {}
    for name, given in named_columns(controls, "control"):
        title = f"the control {name!r}"
        if name in columns:
            raise ValueError(f"two controls are named {name!r}")
        values = take(as_floats(given, title), rows_by_step(given, series, title))
        if np.isinf(values).any():
            raise ValueError(f"{title} is infinite at {series.locate(np.isinf(values).argmax())}")
        columns[name] = np.array(values)
    if not columns:
        raise ValueError("controls has no columns")
    return columns


def _as_events(values: Floats, subject: Subject, events: Floats) -> Floats:
    """Beyond a threshold of its own, passed as often before the date as the series' own was."""
    values = values if subject.side == "above" else -values
    seen = ~np.isnan(values[: events.size])
    before = values[: events.size][seen]
    share = max(events[seen].mean(), min(2 * _FEWEST_EVENTS / before.size, 0.5))
    limit = np.quantile(before, 1 - share, method="nearest")
    above, from_it = np.mean(before > limit), np.mean(before >= limit)
    takes_ties = from_it < 1 and from_it * above <= share**2
    return np.where(np.isnan(values), np.nan, values >= limit if takes_ties else values > limit)


def _usable(controls: Columns, subject: Subject, at: int) -> Iterator[tuple[str, Floats | str]]:
    """Each control's amounts, or why it has none."""
    amounts, own = subject.amounts, ~np.isnan(subject.series.values)
    for name, given in controls.items():
        values = np.where(own, given[: own.size], np.nan)
        seen = ~np.isnan(values)
        if min(seen[s].sum() / own[s].sum() for s in np.s_[:at, at:]) < _LEAST_COVERAGE:
            yield name, "too few values"
        elif np.array_equal(values[seen], subject.series.values[seen]):
            yield name, "it is the series itself"
        else:
            if subject.threshold is not None:
                values = _as_events(values, subject, amounts[:at])
            yield name, values if np.nansum(values[:at]) > 0 else "nothing before the date"


class _Placebos(NamedTuple):
    """Each control's log ratio against its neighbours, and the variance that its noise gives it."""

    logs: Floats
    variances: Floats

    @classmethod
    def of(cls, cells: Floats, rivals: Floats, after: Floats, share: float) -> _Placebos:
        """`after` has two rows of means; `share` is the steps before over those after."""
        power, _ = slow_power(cells - rivals)
        logs = np.log(np.maximum(after[0], _FLOOR) / np.maximum(after[1], _FLOOR))
        return cls(logs, power / cells.shape[1] * (1 + share) + 1e-12)

    def outliers(self) -> Any:
        """Those that moved further than their noise and the others' spread can explain."""
        apart = self.logs - np.median(self.logs)
        spread = np.median(apart**2) / 0.455  # the median of a squared normal
        variances = np.maximum(self.variances, np.median(self.variances))
        return apart**2 > MOVED**2 * (variances + max(spread - np.median(self.variances), 0))

    def drift(self) -> float:
        weights = 1 / (self.variances + np.mean(self.logs**2))
        return max(float(np.average(self.logs**2 - self.variances, weights=weights)), 0.0)


def _against_mixes(cells: Floats, after: Floats, share: float) -> _Placebos:
    weights = mixes(cells)
    return _Placebos.of(cells, weights @ cells, np.array([after, weights @ after]), share)


def _steady(cells: Floats, after: Floats, share: float) -> tuple[Any, _Placebos | None]:
    """Which controls did not move on their own; and those as placebos, if they are enough.

    The median comes first, since among few a mix is swayed by the very one that moved.
    """
    middle = np.full(after.size, np.median(after))
    kept = ~_Placebos.of(cells, cells.mean(axis=0), np.array([after, middle]), share).outliers()
    if kept.sum() < _FEWEST_PLACEBOS:
        return kept, None
    placebos = _against_mixes(cells[kept], after[kept], share)
    if (outliers := placebos.outliers()).any() and (~outliers).sum() >= _FEWEST_PLACEBOS:
        kept[np.flatnonzero(kept)[outliers]] = False
        placebos = _against_mixes(cells[kept], after[kept], share)
    return kept, placebos


def _means(table: Floats, starts: Any, weights: Floats) -> Floats:
    """Over each cell's observed steps."""
    totals = np.add.reduceat(table * weights, starts, axis=-1)
    return totals / np.maximum(np.add.reduceat(weights, starts), 1e-300)


def _width(table: Floats, subject: Subject, at: int) -> float:
    """The steps in which a usual control has a few events."""
    before = table[:, :at]
    if subject.is_plain or np.nansum(before % 1):
        return 1.0
    return float(np.clip(_EVENTS_A_CELL / np.median(np.nanmean(before, axis=1)), 1, max(at / 8, 1)))


def synthetic_control(controls: Columns, subject: Subject, at: int) -> SyntheticControl:
    given = dict(_usable(controls, subject, at))
    dropped = {name: why for name, why in given.items() if isinstance(why, str)}
    names = np.array([name for name in given if name not in dropped], object)
    if not names.size:
        why = "; ".join(f"{name!r}: {why}" for name, why in list(dropped.items())[:5])
        raise ValueError(f"no control can be used ({why})")
    record, table = subject.record, np.array([given[name] for name in names])
    width, periods = _width(table, subject, at), list(record.covered.values())
    table, seen = filled(table, at, max(periods, default=None)), ~np.isnan(subject.amounts)
    sizes = next((s for s in (record.trials, record.exposure) if s is not None), 1.0)
    rates = np.where(seen, subject.amounts / np.where(seen, sizes, 1), 0)
    usual = rates[:at][seen[:at]].mean()
    if usual < 0:
        raise ValueError(f"controls need values whose mean is above 0, not {usual:.3g}")
    usual = usual or 0.5 / at  # half an event

    before = np.flatnonzero(seen[:at])
    starts = cell_starts(0, before.size, max(width, before.size / _MOST_CELLS))
    own, cells = (_means(x[..., before], starts, np.ones(before.size)) for x in (rates, table))
    cells /= (levels := table[:, before].mean(axis=1))[:, None]
    after = table[:, at:][:, seen[at:]].mean(axis=1) / levels
    if names.size >= _FEWEST_TO_OUTVOTE and starts.size > 2:
        kept, placebos = _steady(cells, after, before.size / seen[at:].sum())
    else:
        kept, placebos = ~has_moved(np.where(seen, table, np.nan), at, periods), None
        kept |= not kept.any()
    dropped |= dict.fromkeys(names[~kept], "it moved on its own")
    weights = mix(own / usual, cells[kept])
    synthetic = weights / levels[kept] @ table[kept]

    starts = np.append(cell_starts(0, at, width), cell_starts(at, seen.size, width))
    smooth = np.repeat(_means(synthetic, starts, seen + 1e-9), np.diff(starts, append=seen.size))
    return SyntheticControl(
        usual * np.maximum(smooth, _FLOOR),
        width,
        {names[kept][k]: float(weights[k]) for k in np.argsort(-weights, kind="stable")},
        dropped,
        float(np.median(placebos.variances)) if placebos else 0.0,
        placebos.drift() if placebos else 0.0,
        placebos.logs.size if placebos else 0,
        bool(has_moved(np.where(seen, synthetic, np.nan)[None], at, periods)[0]),
    )
