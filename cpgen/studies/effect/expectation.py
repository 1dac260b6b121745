"""What would have happened after the date, beside what did."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.noise import Noise
from cpgen.results.totals import UNKNOWN, Comparison, Total
from cpgen.studies.effect.carried import Reading
from cpgen.studies.effect.controls import SyntheticControl
from cpgen.studies.effect.subject import Subject, ValuesSubject
from cpgen.studies.swings import SLOW_WAVES, TELLING_WAVES, as_shown, measured_inflation
from cpgen.support.arrays import Floats, Steps, scattered

_NUDGE = 1e-4  # of a predictor, for a central difference
_MOST_SAMPLED = 2000  # steps, over which readings are compared and variances summed


@dataclass(eq=False)
class Expectation:
    subject: Subject
    readings: list[Reading]  # the first is reported
    control: SyntheticControl | None

    def __post_init__(self) -> None:
        self.reading, self.amounts = self.readings[0], self.subject.amounts
        self.is_values = isinstance(self.subject, ValuesSubject)
        seen = np.flatnonzero(~np.isnan(self.amounts))
        self.after: Steps = seen[seen >= self.reading.at]
        usual = seen[seen < self.reading.trusted_until]
        self.before: Steps = np.delete(usual, np.isin(usual, self.reading.fitted.spikes))
        self.predictor = self.reading.predictor(np.arange(self.amounts.size))

    @cached_property
    def means(self) -> Floats:
        """At each observed step.

        Values' means are not those of their scores, and controls are a noisy measure. Either way
        the level is set so that the time before has its true total.
        """
        means = self.subject.means(self.predictor, slice(None))
        if self.is_values or self.control:
            seen, fitted = self.amounts[self.before].sum(), means[self.before].sum()
            means = means * (seen / fitted if seen > 0 and fitted > 0 else 1)
        if not self.is_values:
            # No rate can be learnt that would not have brought half an event in the time before.
            least = 0.5 / max(self.before.size, 1)
            means[self.after] += max(least - means[self.after].mean(), 0)
        if (most := self.subject.most) is not None:
            means = np.minimum(means, most)
        return np.where(np.isnan(self.amounts), np.nan, means)

    def _pulls(self, predictor: Floats, steps: Steps) -> Floats:
        """How fast each step's mean grows with its predictor."""
        up, down = (self.subject.mean(predictor + s) for s in (_NUDGE, -_NUDGE))
        trials = self.subject.record.trials
        return (up - down) / (2 * _NUDGE) * (1 if trials is None else trials[steps])

    @cached_property
    def _tails(self) -> float:
        """How many times as much values vary as their scores imply."""
        steps = self.before
        if not self.is_values or steps.size < SLOW_WAVES:
            return 1.0
        predictor, scores = self.predictor[steps], self.subject.record.counts()[steps]
        implied = np.sum((self._pulls(predictor, steps) * (scores - predictor)) ** 2)
        return max(float(np.sum((self.amounts - self.means)[steps] ** 2) / (implied + 1e-300)), 1)

    def _variances(self, steps: Steps, ratio: float = 1.0) -> Floats:
        """Of steps taken as independent. Counts at another `ratio` are scaled back to these."""
        fitted, record = self.reading.fitted, self.reading.taught.record
        pulls, dispersion = self._pulls(self.predictor[steps], steps), fitted.spread.dispersion
        if self.is_values:
            return dispersion * pulls**2
        return pulls * (1 + dispersion * (1 if record.noise == Noise.BINARY else ratio * pulls))

    @property
    def _residuals(self) -> tuple[Baseline, Floats, float, int]:
        """Before the date, as `measured_inflation` takes them."""
        reading, steps = self.reading, self.before
        variance, n_fitted = (
            float(self._variances(steps).mean()),
            reading.is_sloped + reading.regime,
        )
        return reading.fitted.baseline, (self.amounts - self.means)[steps], variance, n_fitted

    @cached_property
    def spread(self) -> Spread:
        spread, taught = self.reading.fitted.spread, self.reading.taught
        if self.control and self.before.size > SLOW_WAVES:
            # Controls take out spells that neighbouring steps still show.
            inflation, freedom = measured_inflation(*self._residuals, SLOW_WAVES)
            if self.after.size < self.control.width:  # too few for their cells to do so
                inflation = max(inflation, spread.inflation)
            return spread._replace(inflation=inflation, freedom=freedom, swings=())
        if self.before.size > 4 * TELLING_WAVES:
            spread = as_shown(spread, *self._residuals)
        most = math.inf
        if self.is_values:  # which has no variance but what it shows
            most = max(taught.record.n_observed - 1 - taught.points.size, 1)
        return spread._replace(freedom=min(max(spread.freedom, 3), most))

    def comparisons(self, after: Steps, as_reported: bool = False) -> Iterator[Comparison]:
        """Of some observed steps: one for each reading, but for the bold if `as_reported`."""
        subject, spread = self.subject, self.spread
        steps = after[scattered(after.size, _MOST_SAMPLED)]
        most = math.inf if subject.most is None else float(subject.most[after].sum())
        seen, expected = float(self.amounts[after].sum()), float(self.means[after].sum())
        sampled = subject.means(self.predictor[steps], steps).sum()
        each = expected / max(sampled, 1e-30 * expected)  # sampled steps stand for all
        own = self._variances(steps, seen / expected).sum() * each
        own *= each * steps.size / after.size if self.is_values else 1
        own *= self._tails * spread.over(after.size)
        if isinstance(subject, ValuesSubject) and subject.scale.is_logarithmic:
            own *= (seen / expected) ** 2
        for reading in (r for r in self.readings if not (as_reported and r.is_bold)):
            predictor = reading.predictor(steps)
            total = max(each * subject.means(predictor, steps).sum(), expected / UNKNOWN**2)
            variance = reading.variance(steps, each * self._pulls(predictor, steps), spread)
            variance, freedom = variance * self._tails, spread.freedom
            if self.control:
                added, freedom = self.control.widened((variance + own) / total**2, freedom)
                variance += added * total**2
            total = min(total, most)
            # A reading that is less likely need not leave out as little of its tails. At the usual
            # levels that comes to the same as this share of its variance.
            share = reading.chance
            observed = Total.of(seen, seen if self.is_values else expected, share * own, most)
            yield Comparison(observed, Total.of(total, total, share * variance, most), freedom)
