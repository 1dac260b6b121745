"""The result of a search among many stations."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from typing import Any

from cpgen.results.canvas import drawing
from cpgen.results.findings import Finding
from cpgen.results.limits import limits_of
from cpgen.results.page import Page, as_document, as_fragment, as_points, titled, with_heading
from cpgen.studies.network import saving, words
from cpgen.studies.network.findings import DATE_COLUMNS, Network
from cpgen.studies.network.picture import plot_network
from cpgen.support.extras import require
from cpgen.support.fields import opening

COLUMNS = ["finding", "scope", "station", *(field.name for field in fields(Finding)), *DATE_COLUMNS]


@dataclass(frozen=True, eq=False)
class SharedChanges(Network):
    """Which changes are shared, by whom, and which are one station's own. Immutable."""

    def summary(self, level: float = 0.9) -> str:
        """The findings in sentences, and a short table."""
        return words.summarize(self, level)

    def to_html(self, level: float = 0.9, *, title: str | None = None) -> str:
        """A page to hand on, which needs no other file."""
        return as_document(titled(network_page(self, level), title))

    def _repr_html_(self) -> str:
        return as_fragment(network_page(self, 0.9))

    def to_frame(self, level: float = 0.9) -> Any:
        """A pandas DataFrame with a row for each finding and station."""
        return require("pandas", "cli").DataFrame(list(self.rows(level)), columns=COLUMNS)

    def to_json(self) -> str:
        return json.dumps(saving.save(self), allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> SharedChanges:
        with opening("network"):
            return cls(**vars(saving.restore(json.loads(text))))

    @drawing()
    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw each station's departures from its baseline, and the findings; return the figure."""
        return with_heading(plot_network(self, ax), title, "", ax)


def network_page(result: SharedChanges, level: float) -> Page:
    details, voice = result._details, result.voice
    limits = list(limits_of([each.claim for each in details.claims], voice, bool(result.trend)))
    if any(each.scope != "network" for each in details.claims):
        limits.append(
            "The sizes of a group or a station are against the neighbours, who may be the ones that"
            " moved. A station that moved only a little may be missing from its group."
        )
    return Page(
        words.title(result),
        f"{result.n_steps:,} steps from {voice.period(0, result.n_steps)}",
        list(words.sentences(result)),
        words.finding_table(result, level),
        result.plot,
        "A row for each station: orange where it was above its baseline, purple where below, and"
        " grey where it has no data. The baseline has the weather of its neighbours. A black bar is"
        " the start of a finding, and a frame one that ends.",
        {
            "The stations of each finding, and their own sizes": list(words.members(result)),
            "What was allowed for": [*as_points(result.remarks), *words.left_out(result)],
            "Limits": [*map(str, result.warnings), *limits],
        },
        details.origin,
    )
