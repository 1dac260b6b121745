"""The model and the search that the options describe."""

from __future__ import annotations

import argparse
import re
from typing import Any

from cpgen.models.ladder.model import ThresholdLadder
from cpgen.models.nhpp.model import NHPP
from cpgen.searches.base import Search
from cpgen.searches.exact import ExactChangePointSearch
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.studies.changes import Unset, front_model


def threshold_of(arguments: argparse.Namespace, default: Any) -> Any:
    text = arguments.threshold
    if text is None:
        counted = getattr(arguments, "events", False) or getattr(arguments, "trials", None)
        return None if counted else default
    if re.fullmatch(r"[-+]?\d+,\d+", text):
        raise ValueError(f"--threshold {text}: use a decimal point, or --model ladder for several")
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _ladder(arguments: argparse.Namespace) -> ThresholdLadder:
    for name in ("side", "decluster", "intensity", "paper"):
        if getattr(arguments, name):
            raise ValueError(f"--{name} does not apply to --model ladder")
    if arguments.threshold is None:
        return ThresholdLadder()
    try:
        return ThresholdLadder(thresholds=[float(part) for part in arguments.threshold.split(",")])
    except ValueError:
        raise ValueError(
            f"the ladder's --threshold is numbers joined by commas, not {arguments.threshold!r}"
        ) from None


def paper_search(arguments: argparse.Namespace) -> Search:
    settings = _given(
        candidates=arguments.candidates or ("exceedances" if arguments.paper else None),
        min_size=arguments.min_size,
        max_change_points=arguments.max_changes,
    )
    if arguments.model == "ladder":
        settings["model"] = _ladder(arguments)
    else:
        settings["model"] = NHPP(
            threshold_of(arguments, "mean"),
            prior="paper" if arguments.paper else "auto",
            **_given(
                intensity=arguments.intensity, side=arguments.side, decluster=arguments.decluster
            ),
        )
    if arguments.search == "exact":
        return ExactChangePointSearch(**settings)
    build = GeneticChangePointSearch.paper if arguments.paper else GeneticChangePointSearch
    return build(random_state=arguments.seed or 0, **settings)


def allowance_of(arguments: argparse.Namespace) -> dict[str, Any]:
    cycles: Any = arguments.cycles.lower()
    if cycles != "auto":
        names = [] if cycles == "none" else [name.strip() for name in cycles.split(",")]
        cycles = [float(name) if re.fullmatch(r"\d+(\.\d*)?", name) else name for name in names]
    return {"cycles": cycles, "trend": {"yes": True, "no": False}.get(arguments.trend, "auto")}


def front_search(arguments: argparse.Namespace, default: Any = Unset.THRESHOLD) -> Search:
    """What `find_changes` runs."""
    threshold, allowance = threshold_of(arguments, default), allowance_of(arguments)
    allowance |= {"false_alarms": arguments.false_alarms, "min_change": arguments.min_change}
    model = front_model(threshold, arguments.side, **allowance)
    return GeneticChangePointSearch(model, random_state=0)
