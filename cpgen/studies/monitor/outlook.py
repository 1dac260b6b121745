"""What a history says of the steps to come, as it is saved."""

from __future__ import annotations

from typing import Any, NamedTuple

from cpgen._native.monitors import MOST_RECENT, MOST_SWINGS, MOST_WAVES
from cpgen.models.baseline.noise import Noise
from cpgen.support.fields import integer, number, numbers


class Outlook(NamedTuple):  # as in the compiled core
    noise: int
    level: float
    pace: float
    horizon: float
    waves: list[list[float]]
    dispersion: float
    typical: float
    memory: float
    bar: float
    swings: list[list[float]]
    # Of plain values alone:
    scale: Any = (0, 1, 0, 0, 0, 1)
    is_signed: bool = False
    run: int = 0
    usual_move: float = 1.0

    def save(self) -> dict[str, Any]:
        unused = () if self.noise == Noise.NORMAL else self._field_defaults
        return {name: own for name, own in self._asdict().items() if name not in unused}

    @classmethod
    def restore(cls, saved: Any, is_plain: bool) -> Outlook:
        kinds = (Noise.NORMAL, Noise.NORMAL) if is_plain else (Noise.BINARY, Noise.COUNTS)
        noise, swings = integer(saved, "noise", *kinds), {"swings": []} | saved
        outlook = cls(
            noise,
            number(saved, "level"),
            number(saved, "pace"),
            number(saved, "horizon", 0),
            numbers(saved, "waves", min(len(saved["waves"]), MOST_WAVES), 3).tolist(),
            number(saved, "dispersion", 1e-300 * is_plain),
            number(saved, "typical", 1e-300, 1 - 1e-13 if noise == Noise.BINARY else 1e300),
            number(saved, "memory", 4, 2.0**26),
            number(saved, "bar", 0),
            numbers(
                swings, "swings", min(len(swings["swings"]), MOST_SWINGS), 2, low=1e-300
            ).tolist(),
        )
        if not is_plain:
            return outlook
        scale = numbers(saved, "scale", 6, low=-1.8e308, high=1.8e308).tolist()
        if abs(scale[1]) != 1 or not scale[5] or (scale[0] and scale[3] <= 0):
            raise ValueError("its scale is impossible")
        return outlook._replace(
            scale=[int(scale[0] != 0), *scale[1:]],
            is_signed=saved["is_signed"] is True,
            run=integer(saved, "run", 1, MOST_RECENT),
            usual_move=number(saved, "usual_move", 1e-9),
        )
