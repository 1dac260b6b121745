"""The front door for many stations."""

from __future__ import annotations

from typing import Any

from cpgen._native.engine import FALSE_ALARMS, LEAST_CYCLES
from cpgen._native.networks import Search
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance, check_allowance
from cpgen.results.process import describe_condition
from cpgen.series.thresholds import check_side
from cpgen.studies.changes import Unset, check_plain_values
from cpgen.studies.network.findings import Details
from cpgen.studies.network.result import SharedChanges
from cpgen.studies.network.sizes import shared_claims
from cpgen.studies.network.stations import Stations, read_stations
from cpgen.studies.network.whole import explain_whole
from cpgen.support.calls import Origin, call_of
from cpgen.support.exceptions import ModelWarning, warn_all
from cpgen.support.threads import resolve_threads

# Of the false alarms. The whole is allowed them all, and its wider noise raises about this share.
# The rest are for groups and for single stations.
_WHOLE_SHARE = 0.45
_MOST_NOTES = 5
_ENOUGH_STEPS = 32  # which give each of eight blocks four parts


def _search(stations: Stations, side: str, allowance: Allowance) -> Search:
    periods = [p for p in stations.periods.values() if allowance.covers(p, stations.n_steps)]
    return Search(
        stations.amounts,
        stations.sizes,
        stations.values,
        stations.is_plain,
        stations.is_signed,
        1 if side == "above" else -1,
        max(periods, default=0),
        stations.periods.get("year", 0),
        allowance.false_alarms * (1 - _WHOLE_SHARE),
        resolve_threads(None),
    )


def _notes(stations: Stations) -> list[str]:
    notes = stations.notes[:_MOST_NOTES]
    if n_more := len(stations.notes) - len(notes):
        notes.append(f"there are {n_more:,} more such notes")
    if stations.n_steps < _ENOUGH_STEPS:
        notes.append(
            f"{stations.n_steps} steps are too few to tell a modest change from noise, so only a"
            " very large one can be found"
        )
    year = stations.periods.get("year", 0)
    if year / 4 < stations.n_steps < LEAST_CYCLES * year:
        notes.append("under two years are too few to tell a season, which may pass for a change")
    return notes


def _events(stations: Stations, side: str, context: Context) -> str | None:
    if stations.is_plain:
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
    search = _search(stations, side, allowance)
    whole = explain_whole(search, stations, context, allowance)
    result = SharedChanges(
        tuple(stations.names),
        stations.left_out,
        stations.n_steps,
        stations.index,
        whole.trend,
        whole.remarks,
        tuple(map(ModelWarning, _notes(stations))),
        Details(
            shared_claims(search, stations, whole),
            _events(stations, side, context),
            not stations.is_signed,
            *search.picture(),
            Origin(call, stations.assumed),
        ),
    )
    warn_all(result.warnings, 2)
    return result
