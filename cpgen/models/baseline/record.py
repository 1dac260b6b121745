"""A series with all that its baseline may be made of, ready for the engine."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import Engine
from cpgen._native.helpers import pack, survey
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.noise import Noise
from cpgen.series.calendar import DAY
from cpgen.series.covariates import Covariates
from cpgen.series.holidays import Holidays
from cpgen.series.local_times import LocalTimes, Timing
from cpgen.series.values import Series
from cpgen.support.arrays import Floats

_YEARS = 12, 52.18, 365.25  # months, weeks and days
_LONGEST_WORKDAY = 1.5 * DAY  # five steps a week


class Dates(NamedTuple):
    """What a calendar is learnt from."""

    times: LocalTimes
    step: float  # in seconds
    holidays: Holidays | None

    @classmethod
    def of(cls, timing: Timing, holidays: Holidays | None) -> Dates | None:
        step = timing.step
        return cls(timing.local, step, holidays) if step and timing.has_dates else None


@dataclass(eq=False, slots=True)
class Record:
    noise: Noise
    n_steps: int
    n_observed: int
    n_events: int
    allowance: Allowance
    periods: dict[str, float]
    amounts: Floats | None = None  # counts or values
    bits: bytes = b""  # or else of the steps with an event, and of those observed
    extent: tuple[float, float] = (0.0, 1.0)  # of the values
    values: Floats | None = (
        None  # behind the events; the caller's own, so only until it is searched
    )
    limit: float | None = None  # that those pass, if that is all that makes an event
    sign: int = 1  # -1 if the events are the low values
    stuck: tuple[int, ...] = ()  # the start and stop of each stretch in which those said nothing
    is_scaled: bool = False  # whether plain values must keep their scale
    exposure: Floats | None = None
    exposure_given: bool = False  # or only implied by the steps
    follows_lengths: bool = False  # whether it includes the steps' own lengths
    covariates: Covariates | None = None
    trials: Floats | None = None  # or for plain values their precisions
    reference: Floats | None = None  # a known part of the predictor, or for plain values of them
    dates: Dates | None = None
    n_threads: int = 1
    is_pooled: bool = False  # of many stations

    def counts(self) -> Floats:
        if self.amounts is not None:
            return self.amounts
        words = np.frombuffer(self.bits, np.uint64).astype("<u8").reshape(2, -1)
        events, observed = np.unpackbits(
            words.view(np.uint8), axis=1, count=self.n_steps, bitorder="little"
        )
        if self.n_observed == self.n_steps:
            return events.astype(np.float64)
        return np.where(observed, events, np.nan)

    @property
    def covered(self) -> dict[str, float]:
        """The cycles that come round often enough to be fitted."""
        most = self.n_steps / self.allowance.least_cycles
        return {name: period for name, period in self.periods.items() if period <= most}

    @property
    def year(self) -> float:
        """In steps, from the dates or from a period that can only mean one; else 0."""
        return self.periods.get("year") or next(
            (p for p in self.periods.values() if any(abs(p / y - 1) < 0.005 for y in _YEARS)), 0.0
        )

    @property
    def unit_exposure(self) -> float:
        """What the core's levels are for, so that they start near their answer."""
        return 1.0 if self.exposure is None else float(self.exposure[self.exposure > 0].mean())

    @property
    def relative_exposure(self) -> Floats | None:
        if self.exposure is None:
            return None
        return np.where(self.exposure > 0, self.exposure / self.unit_exposure, 1).clip(1e-100)

    def before(self, stop: int) -> Record:
        """The first steps."""
        cut = copy(self)
        for name in "amounts", "values", "exposure", "trials", "reference":
            if (part := getattr(self, name)) is not None:
                setattr(cut, name, part[:stop])
        cut.n_steps, cut.covariates = stop, self.covariates and self.covariates.before(stop)
        if self.dates:
            cut.dates = self.dates._replace(times=self.dates.times.before(stop))
        cut.retally(None if self.limit is not None and self.values is not None else self.counts())
        return cut

    def without(self, steps: Any) -> Record:
        """With some steps missing."""
        rest, counts = copy(self), self.counts().copy()
        counts[steps] = np.nan
        rest.amounts = None if self.amounts is None else counts
        rest.values = (
            None if self.values is None else np.where(np.isnan(counts), np.nan, self.values)
        )
        rest.retally(counts)
        return rest

    def retally(self, counts: Floats | None) -> None:
        """Without counts, the events are the values beyond the limit."""
        values = self.values if counts is None else counts[: self.n_steps]
        assert values is not None
        lowest, highest, self.n_observed = survey(values)
        if self.values is not None and counts is not None:
            lowest, highest, _ = survey(self.values)
        self.extent, self.n_events = (lowest, highest), self.n_observed
        if self.bits:
            sign, limit = (self.sign, self.limit or 0.0) if counts is None else (1, 0.0)
            self.bits, self.n_events = pack(values, sign, limit)
        elif self.noise != Noise.NORMAL:
            self.n_events = int(
                values.sum() if self.n_observed == values.size else np.nansum(values)
            )

    def engine(self, listener: Any = None, seed: int = 0) -> Engine:
        allowance, cycles, values = self.allowance, self.periods and self.covered, self.values
        limit: tuple[float, int] | None
        if values is not None and self.limit is not None:
            amounts, limit = values, (self.limit, self.sign)
        else:  # a sign and a threshold that turn events into themselves
            amounts, limit = self.counts(), (0.5 * self.sign, self.sign) if self.bits else None
            amounts = -amounts if limit and self.sign < 0 else amounts
        engine = Engine(
            self.noise,
            amounts,
            limit,
            values,
            self.extent,
            self.is_scaled,
            self.trials,
            self.relative_exposure,
            self.reference,
            self.stuck,
            allowance.trend,
            allowance.false_alarms,
            allowance.min_change,
            self.n_threads,
            listener,
            seed,
        )
        if self.is_pooled:
            engine.set_pooled()
        if self.bits:
            engine.set_bits(self.bits)
        if self.dates is not None:
            times, step, holidays = self.dates
            is_fine = step < _LONGEST_WORKDAY
            has_hours = is_fine and bool(cycles.pop("day", 0))
            has_weekdays = is_fine and bool(cycles.pop("week", 0))
            parts = has_hours, has_weekdays, is_fine and "year" in self.periods, "year" in cycles
            engine.set_calendar(times.ticks, times.per_second, times.is_even, step, parts, holidays)
        if cycles or self.covariates:
            rows, n_required = None, 0
            if self.covariates and self.covariates.names:
                rows, n_required = self.covariates.rows.ravel(), self.covariates.n_required
            periods = list(cycles.values())
            engine.set_terms(periods, self.year, allowance.keeps_cycle, rows, n_required)
        return engine


def record_of(
    series: Series,
    noise: Noise,
    allowance: Allowance,
    periods: dict[str, float] | None = None,
    trials: Floats | None = None,
) -> Record:
    """Of amounts that it may keep: plain values, counts, or counts out of trials."""
    periods, values = allowance.periods(series) if periods is None else periods, series.values
    record = Record(noise, values.size, series.n_observed, series.n_observed, allowance, periods)
    record.extent, record.n_threads = (series.lowest, series.highest), series.n_threads
    if noise == Noise.BINARY and trials is None:
        record.bits, record.n_events = pack(values, 1, 0)
        return record
    record.amounts = values
    if noise != Noise.NORMAL:
        record.n_events = int(
            values.sum() if series.n_observed == values.size else np.nansum(values)
        )
    if trials is not None:
        record.trials = np.where(np.isnan(values), 0, trials)
    return record


def exceedances_of(series: Series, threshold: float, sign: int, allowance: Allowance) -> Record:
    bits, n_events = pack(series.values, sign, threshold, series.n_threads)
    sizes = series.values.size, series.n_observed, n_events
    record = Record(Noise.BINARY, *sizes, allowance, allowance.periods(series), None, bits)
    record.limit, record.sign, record.n_threads = threshold, sign, series.n_threads
    return record
