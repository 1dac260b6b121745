"""Values that were observed, but are not plain numbers: traces, limits and flagged numbers."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from cpgen.reading.cells.kinds import FLAG, TRACES
from cpgen.reading.options import Options, as_typed, fold, quote
from cpgen.support.text import plural


class Qualifiers:
    """Takes the qualifiers off lower-case cells, and later applies them to the numbers."""

    def __init__(self, cells: Any, given: Any, options: Options) -> None:
        self.given, self.options = given, options
        self.traces = cells.isin(TRACES)
        self.under, self.over = (
            cells.str.match(f"[{marks}]=? ?[-+.\\d]") for marks in ("<≤", ">≥")
        )
        if self.under.any() or self.over.any():
            cells = cells.str.replace("^[<>≤≥]=? ?", "", regex=True)
        self.invalid = self._flagged(cells, self._invalid_flags(cells))
        if self.invalid.any():
            options.warn(
                f"took {self._examples(self.invalid)} to be flagged as invalid; --flags keeps those"
                " with a given flag"
            )
        flags = "|".join([FLAG, *(f" ?{re.escape(fold(flag))}" for flag in options.flags)])
        cells = cells.mask(self.invalid, "0")
        flagged = cells.str.fullmatch(f"[-+]?[\\d.,]*\\d(?:{flags})")
        if flagged.any():
            flag = re.sub(r"^.*\d ?", "", given[flagged.idxmax()])
            cells = cells.mask(flagged, cells.str.replace(f"(\\d)(?:{flags})$", r"\1", regex=True))
            tell = options.note if options.flags else options.warn
            advice = f"--invalid={as_typed(flag)} drops them"
            tell(f"took the flag off {self._examples(flagged)}; {advice}")
        self.bare = cells.mask(self.traces, "0")

    def _flagged(self, cells: Any, flags: list[str]) -> Any:
        pattern = "|".join(map(re.escape, flags))
        return cells.str.fullmatch(f"[-+]?[\\d.,]*\\d ?(?:{pattern})") & bool(flags)

    def _invalid_flags(self, cells: Any) -> list[str]:
        """Agencies that mark failed checks with # or x use * and A for others."""
        kept, told = set(map(fold, self.options.flags)), list(map(fold, self.options.invalid))
        usual = ["#", "x", "*", "a"] if self._flagged(cells, ["#", "x"]).any() else []
        return told + [flag for flag in usual if flag not in kept]

    def _examples(self, chosen: Any) -> str:
        return f"{plural(int(chosen.sum()), 'value')} such as {quote(self.given[chosen.idxmax()])}"

    def apply(self, numbers: Any) -> Any:
        choice, limits = self.options.censored, numbers.copy()
        tiny = np.finfo(float).tiny
        stand_ins = {
            "under": {"zero": np.minimum(limits, 0), "limit": limits}.get(
                choice or "", limits - abs(limits) / 2
            ),
            "over": np.nextafter(limits, np.inf) if choice in (None, "half", "zero") else limits,
            "trace": 0.0 if choice in (None, "zero") else tiny,
        }
        for kind, chosen in (("under", self.under), ("over", self.over), ("trace", self.traces)):
            if not chosen.any():
                continue
            numbers = numbers.mask(chosen, np.nan if choice == "missing" else stand_ins[kind])
            if choice is None:  # a threshold on the wrong side of the limit is refused later
                row = limits[chosen].idxmin() if kind == "over" else limits[chosen].idxmax()
                self.options.limits[kind] = [float(limits[row]), str(self.given[row])]
                meaning = {
                    "under": "half their limit",
                    "over": "just over their limit",
                    "trace": "0",
                }[kind]
                self.options.note(f"took {self._examples(chosen)} as {meaning}; see --censored")
        return numbers.mask(self.invalid)
