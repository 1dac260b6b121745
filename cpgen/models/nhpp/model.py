"""The paper's model: a non-homogeneous Poisson process in each regime."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen.models.base import Binder, BoundModel, Context, Model, no_events
from cpgen.models.baseline.cautions import unallowed_cycles, unallowed_dispersion
from cpgen.models.intensities import FAMILIES, Gamma, Intensity, as_gamma, family_of
from cpgen.models.nhpp.compiling import EXPECTED_PAIRS, PAIRS, PARAMETERS, compile_fit
from cpgen.models.nhpp.process import PoissonProcess
from cpgen.results.uncertainty import Reading
from cpgen.series.exposure import as_whole_steps, implied_exposure
from cpgen.series.thresholds import check_side, decluster, exceeds, threshold_rule
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps
from cpgen.support.exceptions import ClusteringWarning
from cpgen.support.settings import one_of, whole_number

_PAPER_PRIORS = (Gamma(2, 1), Gamma(1.2, 3), Gamma(2, 1))


class NHPP(Model):
    """Exceedances of one threshold, scored by the paper's Bayesian-MDL.

    Parameters
    ----------
    threshold
        A number, "mean", a percentile such as "95%", a day-of-year percentile such as
        "seasonal 95%", one value a step, or None when the series already holds counts.
    intensity
        "weibull", "musa-okumoto", "goel-okumoto", "generalized-goel-okumoto", "constant",
        or an `Intensity` of your own.
    prior
        "auto" (scaled to the series), "paper", or a `Gamma` for any parameters by name.
    side
        Whether an event is a value strictly "above" or "below" the threshold.
    decluster
        Count only the first event of each cluster; this many quiet steps end a cluster.
    """

    def __init__(
        self,
        threshold: Any = "mean",
        intensity: str | Intensity = "weibull",
        prior: str | Mapping[str, Any] = "auto",
        side: str = "above",
        decluster: int = 0,
    ) -> None:
        self.threshold = threshold
        self.intensity = intensity
        self.prior = prior
        self.side = side
        self.decluster = decluster

    def _binder(self) -> Binder:
        intensity = self.intensity
        is_own = isinstance(intensity, Intensity)
        name = family_of(intensity).name if is_own else one_of("intensity", intensity, FAMILIES)
        priors, find_threshold = _own_priors(self.prior, intensity), threshold_rule(self.threshold)
        settings = {
            "name": "nhpp",
            "intensity": name,
            "prior": self.prior if isinstance(self.prior, str) else "own",
            "side": check_side(self.side, self.threshold),
            "decluster": whole_number("decluster", self.decluster, 0),
        }
        counted = self.threshold is None

        def bind(series: Series, context: Context) -> BoundModel:
            series = series if counted else as_whole_steps(series)
            return BoundNHPP(series, find_threshold(series), intensity, priors, settings)

        return bind


def _own_priors(prior: Any, intensity: str | Intensity) -> dict[int, Gamma]:
    """The priors that replace the automatic ones, by parameter number."""
    given: dict[str, Any]
    if isinstance(intensity, Intensity):
        names, given = tuple(intensity.priors), dict(intensity.priors)
    else:
        names, given = FAMILIES[intensity].parameters, {}
    if isinstance(prior, Mapping):
        given |= prior
    elif one_of("prior", prior, ("auto", "paper")) == "paper":
        if given:
            raise ValueError("prior='paper' does not apply to an Intensity, which has its own")
        given = dict(zip(names, _PAPER_PRIORS, strict=False))
    for name in given:
        if name not in names:
            raise ValueError(f"prior names {name!r}, but the intensity's parameters are {names}")
    return {names.index(name): as_gamma(name, gamma) for name, gamma in given.items()}


class BoundNHPP(BoundModel):
    def __init__(
        self,
        series: Series,
        threshold: float | Floats | None,
        intensity: str | Intensity,
        priors: dict[int, Gamma],
        settings: dict[str, Any],
    ) -> None:
        super().__init__(series, threshold, settings["side"])
        self.series, self.settings = series, settings
        self.intensity, self.priors, self.side = intensity, priors, settings["side"]

        # The core applies a single threshold itself, which saves a copy of a long series.
        self.stored_counts: Floats | None = series.values if self.threshold is None else None
        if settings["decluster"]:
            self.stored_counts = decluster(self.counts(), settings["decluster"])
        elif isinstance(self.threshold, np.ndarray):
            self.stored_counts = self.counts()
        if self.stored_counts is None:
            self.n_events = int(np.count_nonzero(self._exceeds()))
        else:
            self.n_events = int(np.nansum(self.stored_counts))

        # The model has no exposure, so counts in unequal steps are scaled to equal ones.
        self.levelled = self.stored_counts
        if threshold is None and not settings["decluster"] and series.highest > 1:
            exposure = implied_exposure(series)
            self.levelled = series.values if exposure is None else series.values / exposure
            self.warnings += unallowed_dispersion(self.levelled)
        self.warnings += unallowed_cycles(
            series, lambda: self.counts() if self.levelled is None else self.levelled
        )
        if self.n_events == 0:
            self.warnings.append(no_events(series, threshold, self.side))
        if settings["prior"] == "paper" and intensity != "weibull":
            self.warnings.append(
                UserWarning(
                    f"the paper gives priors for the Weibull intensity only, and they suit "
                    f"{intensity} poorly; prefer prior='auto'"
                )
            )

    def _exceeds(self) -> Any:
        return exceeds(self.series.values, self.threshold, self.side)

    def counts(self) -> Floats:
        if self.stored_counts is not None:
            return self.stored_counts
        return self.series.blank_missing(self._exceeds())

    def compile(self) -> fits.NhppFit:
        counts = self.levelled
        values, threshold = (
            (self.series.values, self.threshold) if counts is None else (counts, None)
        )
        totals = self.series.n_observed, self.n_events
        return compile_fit(values, threshold, self.side, self.intensity, self.priors, *totals)

    def process(self, change_points: Steps, rows: Callable[[], Floats]) -> PoissonProcess:
        priors = [Gamma(*prior[:2]) for prior in self.compile().priors]
        family = family_of(self.intensity)
        return PoissonProcess(self, change_points, family, rows()[:, PARAMETERS:], priors)

    def reading(self) -> Reading:
        return Reading()

    def learn(self, fit: fits.Fit, rows: Floats) -> None:
        pairs, expected = (sum(rows[:, k].tolist()) for k in (PAIRS, EXPECTED_PAIRS))
        if pairs > 1.2 * expected and math.sqrt(pairs) - math.sqrt(expected) > 1.5:  # 3 sigma
            self.warnings.append(
                ClusteringWarning(
                    f"events cluster: {pairs:,.0f} pairs lie within a step of each other, where "
                    f"the model expects {expected:,.0f}, so some changes may be mere episodes. "
                    "Count each cluster once with decluster=1 or more, or use cpgen.find_changes"
                )
            )
