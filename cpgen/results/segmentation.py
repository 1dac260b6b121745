"""The result of a search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from cpgen.results.canvas import drawing
from cpgen.results.figures import Change, Details, Figures
from cpgen.results.opening import loads
from cpgen.results.outline import page_of
from cpgen.results.page import as_document, as_fragment, titled, with_heading
from cpgen.results.pictures import plot_result
from cpgen.results.report import summarize
from cpgen.results.rows import regime_rows
from cpgen.results.saving import dumps
from cpgen.support.extras import require

__all__ = ["Change", "Details", "Segmentation"]


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Figures):
    """Change points and the regimes between them. Immutable.

    A change point is the 0-based position of a new regime's first value. Time t runs from 1,
    so step t is `x[t - 1]`.
    """

    def summary(self, level: float = 0.9, *, unit: str = "") -> str:
        """The findings in sentences, and short tables."""
        return summarize(self, level, unit)

    def to_html(self, level: float = 0.9, *, title: str | None = None, unit: str = "") -> str:
        """A page to hand on, which needs no other file."""
        return as_document(titled(page_of(self, level, unit), title, unit))

    def _repr_html_(self) -> str:
        return as_fragment(page_of(self, 0.9))

    def to_frame(self, level: float = 0.9) -> Any:
        """A pandas DataFrame with a row for each regime, and the change that began it."""
        label = int if self.index is None else self.index.__getitem__
        return require("pandas", "cli").DataFrame(regime_rows(self, level, label))

    def to_json(self) -> str:
        """All of this result but the series' raw values, as strict JSON."""
        return dumps(self)

    @staticmethod
    def from_json(text: str | bytes, intensity: Any = None) -> Segmentation:
        """Open what `to_json` wrote. A result of your own `intensity` needs it for its curves."""
        return loads(Segmentation, text, intensity)

    @drawing()
    def plot(
        self, level: float = 0.9, ax: Any = None, *, title: str | None = None, unit: str = ""
    ) -> Any:
        """Draw the series with its changes, and under a baseline its rate; return the figure."""
        return with_heading(plot_result(self, level, ax), title, unit, ax)
