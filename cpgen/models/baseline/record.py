"""A series with all that its baseline may be made of, in the compiled core's terms."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cpgen._native import fits, rate_fits
from cpgen.models.baseline.account import Account
from cpgen.models.baseline.calendar import Calendar
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.timetable import Tally, learn_calendar
from cpgen.series.calendar import CYCLE_SECONDS, DAY
from cpgen.series.covariates import Covariates
from cpgen.series.holidays import Holidays
from cpgen.series.local_times import LocalTimes, Timing
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps, repeated
from cpgen.support.settings import one_of, real_number

NEVER, ALWAYS, IF_IT_PAYS = range(3)  # is there a trend; as in the compiled core
ONE_CYCLE = 0.99  # is enough for a record that is taken to be mostly steady
_YEARS = 12, 52.18, 365.25  # months, weeks and days


class Allowance(NamedTuple):
    """The user's checked say in what is allowed for."""

    cycles: tuple[str | float, ...] | None  # None is whichever the dates imply
    trend: int
    false_alarms: float
    least_cycles: float = rate_fits.LEAST_CYCLES  # that the series must cover for one to be fitted
    keeps_cycle: bool = False  # the first that is fitted, whether or not it pays
    shapes: bool = True

    def covers(self, period: float, n_steps: int) -> bool:
        return n_steps >= self.least_cycles * period

    def periods(self, series: Series) -> dict[str, float]:
        """Each cycle's period in steps, by name."""
        implied = series.timing.cycles
        if self.cycles is None:
            return implied
        for cycle in self.cycles:
            if isinstance(cycle, str) and cycle not in implied:
                raise ValueError(
                    f"a {cycle}'s cycle needs dates with at least two steps to the {cycle}; "
                    "without dates, give its period in steps"
                )
        return {
            cycle if isinstance(cycle, str) else f"{cycle:g} steps": implied.get(cycle, cycle)  # type: ignore[arg-type]
            for cycle in self.cycles
        }


def check_allowance(cycles: Any, trend: Any, false_alarms: Any, shapes: Any = True) -> Allowance:
    named: tuple[str | float, ...] | None = None
    if not (isinstance(cycles, str) and cycles == "auto"):
        if cycles is None or cycles is False:
            cycles = ()
        named = tuple(
            one_of("a cycle's name", cycle, CYCLE_SECONDS)
            if isinstance(cycle, str)
            else real_number("a cycle's period in steps", cycle, 2, math.inf)
            for cycle in ([cycles] if isinstance(cycles, str | numbers.Number) else cycles)
        )
        if len(named) > rate_fits.MOST_CYCLES:
            raise ValueError(f"cycles has {len(named)}; the most is {rate_fits.MOST_CYCLES}")
    if isinstance(trend, bool | np.bool_ | None):
        choice = ALWAYS if trend else NEVER
    elif isinstance(trend, str) and trend == "auto":
        choice = IF_IT_PAYS
    else:
        raise ValueError(f"trend must be 'auto', True or False, not {trend!r}")
    chance = real_number("false_alarms", false_alarms, *rate_fits.FALSE_ALARM_RANGE)
    if not isinstance(shapes, bool | np.bool_):
        raise TypeError(f"shapes must be True or False, not {shapes!r}")
    return Allowance(named, choice, chance, shapes=bool(shapes))


@dataclass(eq=False, slots=True)
class Record:
    noise: Noise
    n_steps: int
    n_observed: int
    n_events: int
    bits: bytes  # of the steps with events, and of those observed
    allowance: Allowance
    periods: dict[str, float]
    amounts: Floats | None = None  # None if no step has more than one event
    exposure: Floats | None = None
    exposure_given: bool = False  # or only implied by the steps
    follows_lengths: bool = False  # whether it includes the steps' own lengths
    covariates: Covariates | None = None
    trials: Floats | None = None  # the amounts are then shares of these
    precisions: Floats | None = None  # of NORMAL steps, where they differ
    calendar: Calendar | None = None
    calendar_effects: Floats | None = None  # at each step, or until they repeat
    reference: Floats | None = None  # a further known part of the baseline, such as controls give
    lender: Account | None = None  # that of the values behind the events
    sign: int = 1  # -1 if the events are their low ones
    price: float = 0.0  # added to that of a change
    calibration: tuple[bytes, bytes] | None = None  # what the core learnt; it fixes the objective
    account: Account | None = None  # what `calibrate` found
    n_threads: int = 1

    def counts(self, steps: Any = slice(None)) -> Floats:
        if self.amounts is not None:
            amounts = self.amounts[steps]
            return amounts if self.trials is None else np.round(amounts * self.trials[steps])
        words = np.frombuffer(self.bits, np.uint64).astype("<u8").reshape(2, -1)
        events, observed = np.unpackbits(
            words.view(np.uint8), axis=1, count=self.n_steps, bitorder="little"
        )
        if self.n_observed == self.n_steps:
            return events[steps].astype(np.float64)
        return np.where(observed[steps], events[steps], np.nan)

    @property
    def covered_periods(self) -> list[float]:
        return [p for p in self.periods.values() if self.allowance.covers(p, self.n_steps)]

    @property
    def year(self) -> float:
        """In steps, from the dates or from a period that can only mean one; else 0."""
        given = (p for p in self.periods.values() if any(abs(p / y - 1) < 0.005 for y in _YEARS))
        return self.periods.get("year") or next(given, 0.0)

    @property
    def unit_exposure(self) -> float:
        """What the core's levels are for, so that they start near their answer."""
        return 1.0 if self.exposure is None else float(self.exposure[self.exposure > 0].mean())

    @property
    def log_exposure(self) -> Floats | None:
        if self.exposure is None:
            return None
        return np.log(np.where(self.exposure > 0, self.exposure / self.unit_exposure, 1))

    @property
    def offsets(self) -> Floats | None:
        """The part of the baseline that the core takes as known; it may repeat."""
        parts = self.log_exposure, self.calendar_effects, self.reference
        known = [part for part in parts if part is not None]
        if len(known) < 2:
            return known[0] if known else None
        return np.sum([repeated(part, self.n_steps) for part in known], axis=0)

    def before(self, stop: int) -> Record:
        """The first steps of a record of events, of which nothing has been learnt yet."""
        counts, names = self.counts()[:stop], ("amounts", "exposure", "trials", "reference")
        parts = {name: getattr(self, name) for name in names}
        cut: dict[str, Any] = {k: part[:stop] for k, part in parts.items() if part is not None}
        cut["bits"], _, cut["n_observed"] = rate_fits.pack(counts, 1, 0)
        covariates = self.covariates and self.covariates.before(stop)
        return replace(
            self, n_steps=stop, n_events=int(np.nansum(counts)), covariates=covariates, **cut
        )

    @property
    def share_telling(self) -> float:
        if self.noise == Noise.NORMAL:
            return self.n_observed / self.n_steps
        out_of = self.n_observed if self.trials is None else self.trials.sum()
        rest = out_of - self.n_events if self.noise == Noise.BINARY else self.n_observed
        return min(self.n_events, rest, self.n_observed) / self.n_steps

    def tally(self, steps: Any = slice(None)) -> Tally:
        """Of some steps, each for one unit of exposure or for one trial."""
        amounts = self.counts(steps) if self.amounts is None else self.amounts[steps]
        weights = np.ones(amounts.size) if self.trials is None else self.trials[steps]
        if self.n_observed < self.n_steps:
            missing = np.isnan(amounts)
            amounts, weights = np.where(missing, 0, amounts), np.where(missing, 0, weights)
        if self.exposure is not None:
            exposure = np.where(
                self.exposure[steps] > 0, self.exposure[steps] / self.unit_exposure, 1
            )
            amounts, weights = amounts / exposure, weights * exposure
        return Tally(self.noise, amounts, weights)

    def totals(self, starts: Steps, lengths: Steps) -> Tally:
        add = partial(np.add.reduceat, indices=starts)
        if starts.size == self.n_steps:
            return self.tally()
        if self.n_observed == self.n_steps and self.trials is self.exposure is None:
            return Tally(self.noise, add(self.counts()) / lengths, lengths.astype(np.float64))
        return self.tally().by(add)

    def learn_calendar(self, timing: Timing, holidays: Holidays | None, finds_dates: bool) -> None:
        step = timing.step
        if timing.has_dates and step and self._calendar_parts(step, holidays, finds_dates):
            self.learn_times(timing.local, step, holidays, finds_dates)

    def _calendar_parts(self, step: float, holidays: Holidays | None, finds_dates: bool) -> Any:
        """The cycles that it may use, and whether it seeks dates; None if it has nothing to do."""
        cycles = [
            name for name, p in self.periods.items() if self.allowance.covers(p, self.n_steps)
        ]
        finds_dates = finds_dates and "year" in cycles and step <= 7 * DAY
        has_hours = {"day", "week"} & set(cycles) and step <= DAY / 2
        return (cycles, finds_dates) if holidays or finds_dates or has_hours else None

    def learn_times(
        self, times: LocalTimes, step: float, holidays: Holidays | None, finds_dates: bool
    ) -> None:
        """The calendar, from the steps' times and their length in seconds."""
        if (parts := self._calendar_parts(step, holidays, finds_dates)) is None:
            return
        if calendar := learn_calendar(self, times, step, parts[0], holidays, parts[1]):
            self.calendar, self.calendar_effects = calendar, calendar.repeating_effects(times)

    def calibrate(self) -> rate_fits.RateFit:
        """Learn the baseline, the noise and the account, without a search."""
        fit = self.compile()
        fit.plan_calibration()
        fits.run([fit], self.n_threads)
        fit.check()
        self.calibration, self.account = fit.calibration, self.account_in(fit)
        return fit

    def account_in(self, fit: rate_fits.RateFit) -> Account | None:
        """None if there are more changes than an account holds."""
        account = Account.of(fit, self.n_steps)
        return account.crediting(self.lender) if account and self.lender else account

    def compile(self) -> rate_fits.RateFit:
        covariates = self.covariates if self.covariates and self.covariates.names else None
        fit = rate_fits.RateFit(
            self.bits,
            self.noise,
            self.n_steps,
            self.n_observed,
            self.n_events,
            self.amounts,
            self.offsets,
            self.covered_periods,
            self.allowance.keeps_cycle,
            self.allowance.trend,
            covariates.rows.ravel() if covariates else None,
            covariates.n_required if covariates else 0,
            self.allowance.false_alarms,
            self.calibration,
            self.precisions if self.trials is None else self.trials,
            self.price,
            self.year,
        )
        if self.lender:
            loan = [(*shape[:3], self.sign * shape.size) for shape in self.lender.shapes]
            fit.borrow(self.lender.sloped, loan)
        return fit


def record_from(
    values: Floats,
    noise: Noise,
    allowance: Allowance,
    periods: dict[str, float],
    limit: float = 0,
    sign: float = 1,
    trials: Floats | None = None,
) -> Record:
    """Events are the values beyond the limit. Amounts count, unless BINARY without trials."""
    bits, n_events, n_observed = rate_fits.pack(values, sign, limit)
    record = Record(noise, values.size, n_observed, n_events, bits, allowance, periods)
    if trials is not None:
        record.trials = np.where(np.isnan(values), 0, trials)
        record.amounts = values / np.maximum(record.trials, 1)
    elif noise != Noise.BINARY:
        record.amounts = values
    if noise == Noise.COUNTS or trials is not None:
        record.n_events = int(values.sum() if n_observed == values.size else np.nansum(values))
    return record


def record_of(
    series: Series,
    values: Floats,
    noise: Noise,
    allowance: Allowance,
    limit: float,
    sign: float = 1,
) -> Record:
    record = record_from(values, noise, allowance, allowance.periods(series), limit, sign)
    record.n_threads = series.n_threads
    return record
