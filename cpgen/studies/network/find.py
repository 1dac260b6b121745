"""The front door for many stations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cpgen._native.engine import FALSE_ALARM_RANGE, FALSE_ALARMS
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import check_allowance
from cpgen.results.process import describe_condition
from cpgen.series.thresholds import check_side
from cpgen.studies.changes import Unset, check_plain_values
from cpgen.studies.network.findings import Details, SharedClaim
from cpgen.studies.network.moves import block_of
from cpgen.studies.network.panel import Panel
from cpgen.studies.network.result import SharedChanges
from cpgen.studies.network.search import find_shifts
from cpgen.studies.network.shifts import heights_of
from cpgen.studies.network.sizes import Measure, shape_of, shared_claims
from cpgen.studies.network.stations import Stations, read_stations
from cpgen.studies.network.whole import Whole, explain_whole
from cpgen.support.arrays import Floats
from cpgen.support.calls import Origin, call_of
from cpgen.support.exceptions import ModelWarning, warn_all

_MOST_NOTES = 5


def _departures(panel: Panel, whole: Whole, claims: Sequence[SharedClaim]) -> Floats:
    """Over each cell and the two beside it: from the baseline, in the station's usual errors."""
    _, observed, expected = panel.cells()
    left = (observed - expected) ** 2 / (observed + expected).clip(1e-300)
    variances = left.sum(axis=1, keepdims=True) / np.count_nonzero(expected, axis=1)[:, None].clip(
        1
    )
    baseline, starts = expected / panel.factors, {each.claim.start for each in claims}
    for claim in (claim for claim in whole.claims if claim.start in starts):
        heights = heights_of(shape_of(claim, int(panel.edges[-1])), panel.edges)
        baseline /= 1 + heights * (claim.size.ratio - 1) + 1e-9
    padded = np.pad([observed - baseline, observed + baseline], ((0, 0), (0, 0), (1, 1)))
    excess, events = padded[..., :-2] + padded[..., 1:-1] + padded[..., 2:]
    return np.where(expected > 0, excess / np.sqrt(variances * events + 1e-100), np.nan).round(1)


def _events(stations: Stations, side: str, context: Context) -> str | None:
    if stations.scorings:
        return None
    first, *others = stations.thresholds
    if first is None:
        return "events" if context.trials is None else "successes"
    if isinstance(first, float) and all(isinstance(x, float) and x == first for x in others):
        return f"events {describe_condition(first, side)}"
    return f"events {side} the threshold"


def find_shared_changes(
    table: Any,
    threshold: Any = Unset.THRESHOLD,
    *,
    exposure: Any = None,
    covariates: Any = None,
    holidays: Any = None,
    trials: Any = None,
    side: str = "above",
    cycles: Any = "auto",
    trend: bool | str = "auto",
    false_alarms: float = FALSE_ALARMS,
) -> SharedChanges:
    """Find the changes that stations share, by whom, and those that are one station's own.

    Parameters
    ----------
    table
        A DataFrame, array or xarray with time down the rows, and NaN where a station has no value.
        Or a dict of Series, such as `read_series` gives with `by`.
    threshold
        As for `find_changes`, where a percentile is each station's own; or one for each station.
    exposure, trials
        One column for all, or a table like `table`.
    covariates, holidays, trend
        Of the network as a whole. A station is set against its neighbours, who share them.
    false_alarms
        The chance of any finding in a network where nothing changed.
    side, cycles
        As for `find_changes`.
    """
    call = call_of(find_shared_changes, locals())
    allowance = check_allowance(cycles, trend, false_alarms)
    context, side = Context(exposure, covariates, holidays, trials), check_side(side, threshold)
    if threshold is Unset.THRESHOLD:
        check_plain_values(context, side)
    stations = read_stations(table, threshold, side, context, allowance)
    periods = [p for p in stations.periods.values() if allowance.covers(p, stations.n_steps)]
    panels = [Panel(layer, periods) for layer in stations.layers]
    block = block_of(panels[0].edges.size - 1, stations.periods.get("year", 0) / panels[0].width)

    half = allowance.false_alarms / 2  # for moves against neighbours, and for the whole
    shifts, own = find_shifts(panels, block, half), max(half, FALSE_ALARM_RANGE[0])
    whole = explain_whole(panels, stations, context, allowance._replace(false_alarms=own))
    found = shared_claims(Measure(stations, panels[0], block), shifts, whole)
    claims = sorted(found, key=lambda each: (each.claim.start, each.rows))

    notes = stations.notes[:_MOST_NOTES]
    if n_more := len(stations.notes) - len(notes):
        notes.append(f"there are {n_more:,} more such notes")
    result = SharedChanges(
        tuple(stations.names),
        stations.left_out,
        stations.n_steps,
        stations.index,
        whole.trend,
        whole.remarks,
        tuple(map(ModelWarning, notes)),
        Details(
            tuple(claims),
            _events(stations, side, context),
            stations.has_ratios,
            panels[0].edges,
            _departures(panels[0], whole, claims),
            Origin(call, stations.assumed),
        ),
    )
    warn_all(result.warnings, 2)
    return result
