"""The network as a single series: a change at every station does not show against neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.answer import search
from cpgen.models.baseline.claims import qualified
from cpgen.models.baseline.levels import Levels, fit_levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record, record_of
from cpgen.models.baseline.words import allowances, remarks
from cpgen.models.rate.records import date_record, events_record
from cpgen.results.findings import Claim
from cpgen.series.covariates import encode_covariates
from cpgen.series.holidays import holidays_of
from cpgen.series.values import Series, checked_series
from cpgen.studies.network.panel import Panel
from cpgen.studies.network.stations import Stations
from cpgen.support.arrays import Floats


class Whole(NamedTuple):
    claims: list[Claim]  # whose ratios are of the first layer's amounts
    trend: str | None
    remarks: tuple[str, ...]
    freedom: float


def _totals(panel: Panel) -> tuple[Floats, Floats, Floats]:
    """Each step's amount, size and usual amount, over the stations that are not aside there.

    A station's level is set against the others' while it was open, so its closing is no change.
    """
    kept = ~panel.aside | panel.aside.all(axis=0)
    observed, sizes, levels = panel.observed * kept, panel.sizes * kept, panel.levels
    for _ in range(20):
        weather = observed.sum(axis=0) / (levels @ sizes).clip(1e-300)
        levels = (observed.sum(axis=1) / (sizes @ weather).clip(1e-300)).clip(1e-3 * panel.levels)
    totals, lengths = np.zeros((3, panel.edges[-1])), np.diff(panel.edges)
    for amounts, own, level, cells in zip(*panel.layer, levels, kept, strict=True):
        steps = cells.repeat(lengths)
        own = np.multiply(own, steps, dtype=float)
        totals += amounts * steps, own, level * own
    return np.where(totals[1] > 0, totals[0], np.nan), totals[1], totals[2]


def _scores(panel: Panel, stations: Stations) -> Series:
    """Over the usual. They lie so near to 1 that they are as good as their logarithms."""
    amounts, _, usual = _totals(panel)
    return checked_series(amounts / usual.clip(1e-300), stations.index)


def _record(
    panels: list[Panel], stations: Stations, context: Context, allowance: Allowance
) -> Record:
    holidays = holidays_of(context.holidays, stations.index)
    has_threshold = stations.thresholds[0] is not None
    if stations.scorings:
        series = _scores(panels[0], stations)
        record = record_of(series, Noise.NORMAL, allowance)
        record.is_scaled = True
        if context.covariates is not None:
            record.covariates = encode_covariates(context.covariates, series)
    else:
        amounts, sizes, usual = _totals(panels[0])
        are_shares = context.trials is not None or (has_threshold and context.exposure is None)
        is_even = np.ptp(usual[sizes > 0]) < 1e-9 * usual.max()
        beside = {"trials": sizes} if are_shares else {"exposure": None if is_even else usual}
        own = Context(covariates=context.covariates, **beside)
        series = checked_series(amounts, stations.index)
        record = events_record(series, own, None, "above", allowance)[1]
        if are_shares and not is_even:
            shares = np.where(sizes > 0, usual / sizes.clip(1), 0.5).clip(1e-9, 1 - 1e-9)
            odds = np.log(shares / (1 - shares))
            record.reference = odds - odds[sizes > 0].mean()
    has_values = len(panels) > 1
    date_record(
        record, _scores(panels[1], stations) if has_values else series, holidays, has_values
    )
    return record


def _remarks(record: Record, fitted: Levels, context: Context) -> tuple[str, ...]:
    """The total's exposure, trials and dispersion only say how many stations were open."""
    baseline = replace(fitted.baseline, trials=None)
    shared = allowances(replace(record, exposure=None), baseline, fitted.spread, (), None)
    phrases = ["the weather that stations share", "each station's own good and bad years"]
    phrases += [name for name in ("exposure", "trials") if getattr(context, name) is not None]
    phrases += [each for each in shared if not each.startswith(("overdispersion", "spells"))]
    return tuple(remarks(record, phrases))


def explain_whole(
    panels: list[Panel], stations: Stations, context: Context, allowance: Allowance
) -> Whole:
    record = _record(panels, stations, context, allowance)
    answer = search(record)
    fitted = fit_levels(record, answer, answer.model, stations.index, answer.change_points)
    claims = qualified(answer.claims, fitted, stations.index)
    told = [c for c in claims.findings if c.shape != "spike" or stations.thresholds[0] is None]
    return Whole(told, claims.trend, _remarks(record, fitted, context), claims.freedom)
