"""The paper's model in the compiled core's terms."""

from __future__ import annotations

from cpgen._native import fits
from cpgen.models.intensities import FAMILIES, Gamma, Intensity, compiled
from cpgen.support.arrays import Floats

PAIRS, EXPECTED_PAIRS, PARAMETERS = 2, 3, 4  # columns of the core's regime rows


def compile_fit(
    values: Floats,
    threshold: float | None,
    side: str,
    intensity: str | Intensity,
    priors: dict[int, Gamma],
    n_observed: int,
    n_events: int,
) -> fits.NhppFit:
    """A threshold of None means that the values are each step's events."""
    return fits.NhppFit(
        values,
        threshold,
        1.0 if side == "above" else -1.0,
        0 if isinstance(intensity, Intensity) else list(FAMILIES).index(intensity),
        n_observed,
        n_events,
        priors,
        compiled(intensity) if isinstance(intensity, Intensity) else None,
    )
