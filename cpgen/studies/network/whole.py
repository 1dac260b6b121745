"""The network as a single series: a change at every station does not show against neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpgen._native.engine import LEAST_CYCLES
from cpgen._native.networks import ENOUGH_YEARS, Search
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.answer import search as search_record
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
from cpgen.studies.network.stations import Stations


class Whole(NamedTuple):
    claims: list[Claim]  # whose ratios are of the first layer's amounts
    trend: str | None
    remarks: tuple[str, ...]
    freedom: float
    datings: dict[int, tuple[float, ...]]  # the quantiles of each date


def _scores(search: Search, layer: int, stations: Stations) -> Series:
    """Over the usual. They lie so near to 1 that they are as good as their logarithms."""
    amounts, sizes, usual = search.totals(layer)
    return checked_series(amounts / np.where(sizes > 0, usual, np.nan), stations.index)


def _record(search: Search, stations: Stations, context: Context, allowance: Allowance) -> Record:
    holidays = holidays_of(context.holidays, stations.index)
    stations.notes[:0] = holidays.notes if holidays else ()
    has_threshold = stations.thresholds[0] is not None
    if stations.is_plain:
        series = _scores(search, 0, stations)
        record = record_of(series, Noise.NORMAL, allowance)
        record.is_scaled = True
        if context.covariates is not None:
            record.covariates = encode_covariates(context.covariates, series)
    else:
        amounts, sizes, usual = search.totals(0)
        are_shares = context.trials is not None or (has_threshold and context.exposure is None)
        is_even = np.ptp(usual[sizes > 0]) < 1e-9 * usual.max()
        beside = {"trials": sizes} if are_shares else {"exposure": None if is_even else usual}
        own = Context(covariates=context.covariates, **beside)
        series = checked_series(np.where(sizes > 0, amounts, np.nan), stations.index)
        record = events_record(series, own, None, "above", allowance)[1]
        if are_shares and not is_even:
            shares = np.where(sizes > 0, usual / sizes.clip(1), 0.5).clip(1e-9, 1 - 1e-9)
            odds = np.log(shares / (1 - shares))
            record.reference = odds - odds[sizes > 0].mean()
    has_values = stations.values is not None and not stations.is_plain
    date_record(
        record, _scores(search, 1, stations) if has_values else series, holidays, has_values
    )
    return record


def _remarks(record: Record, fitted: Levels, context: Context) -> tuple[str, ...]:
    """The total's exposure, trials and dispersion only say how many stations were open."""
    baseline = replace(fitted.baseline, trials=None)
    shared = allowances(replace(record, exposure=None), baseline, fitted.spread, (), None)
    phrases = ["the weather that stations share", "each station's own good and bad years"]
    phrases += [name for name in ("exposure", "trials") if getattr(context, name) is not None]
    phrases += [each for each in shared if not each.startswith(("overdispersion", "spells"))]
    sentences = remarks(record, phrases)
    year = record.periods.get("year", 0)
    if year and LEAST_CYCLES <= round(record.n_steps / year) < ENOUGH_YEARS:
        sentences.append(
            f"With under {ENOUGH_YEARS} years, a very good or bad one may pass for a change of the"
            " whole network."
        )
    return tuple(sentences)


def explain_whole(
    search: Search, stations: Stations, context: Context, allowance: Allowance
) -> Whole:
    false_alarms = allowance.false_alarms
    record = _record(search, stations, context, allowance)
    record.is_pooled = True
    answer = search_record(record)
    fitted = fit_levels(record, answer, answer.model, stations.index, answer.change_points)
    unit = search.unit()  # paces were of the amounts
    fitted = replace(fitted, trend_pace=unit * fitted.trend_pace)
    claims = qualified(answer.claims, fitted, stations.index, stations.is_signed)
    told = [
        claim._replace(paces=tuple(unit * pace for pace in claim.paces))
        for claim in claims.findings
        if (claim.shape != "spike" or stations.thresholds[0] is None)
        and not search.may_be_weather(claim.until - claim.start, claim.probability, false_alarms)
    ]
    return Whole(
        told, claims.trend, _remarks(record, fitted, context), claims.freedom, answer.quantiles()
    )
