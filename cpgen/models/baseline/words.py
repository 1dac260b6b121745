"""What was allowed for, in plain words."""

from __future__ import annotations

import numpy as np

from cpgen.models.baseline.calendar import FIRST_WEEKDAY, N_DATES, Calendar
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.results.sentences import MONTHS

_ADJECTIVES = {"year": "yearly", "week": "weekly", "day": "daily"}
_MOST_DATES = 8
_NOTICEABLE = 1.25  # a factor in variance


def times(factor: float) -> str:
    return f"{factor:,.0f}" if factor >= 2.95 else f"{factor:.1f}"


def cycles_found(record: Record, baseline: Baseline) -> list[str]:
    """The cycles that have a wave in the baseline. A wave belongs to the shortest that has it."""
    by_length = sorted(record.periods.items(), key=lambda item: item[1])
    owners = {
        next(name for name, period in by_length if abs((turns * period + 0.5) % 1 - 0.5) < 1e-6)
        for turns, _, _ in baseline.waves
    }
    owners.update(baseline.calendar.cycles if baseline.calendar else ())
    return [name for name in record.periods if name in owners]


def name_cycle(name: str) -> str:
    return f"a {_ADJECTIVES[name]} cycle" if name in _ADJECTIVES else f"a cycle of {name}"


def _name_dates(dates: list[int]) -> str:
    names = [f"{date % 31 + 1} {MONTHS[date // 31]}" for date in dates[:_MOST_DATES]]
    more = f" and {len(dates) - _MOST_DATES} more" if len(dates) > _MOST_DATES else ""
    return f"dates that stand out every year ({', '.join(names)}{more})"


def _name_days(calendar: Calendar) -> list[str]:
    dates, of_months, weekdays = np.split(calendar.days, [N_DATES, FIRST_WEEKDAY])
    return [
        *["holidays"] * bool(calendar.holidays.size),
        *[_name_dates(dates.nonzero()[0].tolist())] * bool(dates.any()),
        *["days that stand out every month"] * bool(of_months.any()),
        *["holidays on a set weekday of their month"] * bool(weekdays.any()),
    ]


def allowances(
    record: Record, baseline: Baseline, spread: Spread, spikes: tuple[int, ...], trend: str | None
) -> list[str]:
    """A phrase for each thing that the baseline and the penalty allow for."""
    phrases = (
        []
        if record.exposure is None
        else ["exposure" if record.exposure_given else "unequal steps"]
    )
    dispersion, inflation = spread.dispersion, spread.inflation
    if baseline.trials is not None:
        phrases.append("the number of trials")
    phrases += map(name_cycle, cycles_found(record, baseline))
    phrases += _name_days(baseline.calendar) if baseline.calendar else []
    if record.covariates and record.covariates.names:
        phrases.append("the effects of " + ", ".join(dict.fromkeys(record.covariates.names)))
    counted = record.noise == Noise.COUNTS
    spiked = 0.0 if record.amounts is None else record.amounts[list(spikes)].sum()
    excess = 1 + dispersion * ((record.n_events - spiked) / record.n_observed if counted else 1)
    if excess > _NOTICEABLE and record.noise != Noise.NORMAL:
        law = "Poisson" if counted else "binomial"
        phrases.append(f"overdispersion, with {times(excess)} times a {law}'s variance")
    if inflation > _NOTICEABLE:
        what = "long means" if record.noise == Noise.NORMAL else "counts"
        phrases.append(f"spells, which make {what} vary {times(inflation)} times as much")
    return phrases if trend is None else [*phrases, trend]


def remarks(record: Record, phrases: list[str]) -> list[str]:
    """The sentences of a summary."""
    found = "; ".join(phrases) or "nothing, as no cycle, trend or spells were found"
    sentences = [f"Allowed for: {found}."]
    for name, period in record.periods.items():
        told = record.allowance.cycles is not None
        if not record.allowance.covers(period, record.n_steps) and (
            told or record.n_steps > period / 8
        ):
            sentences.append(
                f"The series has too few cycles of {'a ' * (name in _ADJECTIVES)}{name}, so "
                f"{'a season' if name == 'year' else 'that cycle'} cannot be told from a change."
            )
    return sentences
