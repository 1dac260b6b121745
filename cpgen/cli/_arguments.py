"""The command's options, and the search that they describe."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from cpgen._version import __version__
from cpgen.models.intensities import FAMILIES
from cpgen.models.ladder.model import ThresholdLadder
from cpgen.models.nhpp.model import NHPP
from cpgen.searches.base import CANDIDATES, Search
from cpgen.searches.exact import ExactChangePointSearch
from cpgen.searches.genetic import GeneticChangePointSearch

from ..reading._options import AGGREGATES, DATE_ORDERS

READER_OPTIONS = (
    *("column", "time", "where", "by", "resample", "aggregate", "missing", "events"),
    *("date_order", "timezone", "decimal", "separator", "encoding", "sheet"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _add_reading(detect: argparse.ArgumentParser) -> None:
    detect.add_argument("file", help="a CSV, TSV, xlsx or Parquet file; - is standard input")
    add = detect.add_argument_group("what to read").add_argument
    add("--column", help="the column of values")
    add("--time", action="append", help="the column of times, or none; repeat for date and hour")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep only such rows; repeatable")
    add("--by", metavar="COLUMN", help="give a result for each value of this column")
    add("--resample", metavar="STEP", help="combine rows into steps: 15min, h, D, W, M, Q or Y")
    add("--aggregate", choices=AGGREGATES, default="mean", help="how (mean)")
    add("--missing", action="append", metavar="MARKER", help="one more marker for no value")
    add("--events", action="store_true", help="rows are event times: count them by --resample")
    add = detect.add_argument_group("when a file is ambiguous").add_argument
    add("--date-order", choices=DATE_ORDERS, help="the order in dates like 01/02/03")
    add("--timezone", metavar="ZONE", help="the zone of local times, such as Europe/London")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--separator", metavar="CHARACTER", help="between cells; also 'tab' or 'space'")
    add("--encoding", help="of a text file, such as cp1251")
    add("--sheet", help="of a workbook")


def _add_method(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the model and the search").add_argument
    add(
        "--threshold",
        help="a number, mean (default), 95%%, 'seasonal 95%%', or none for counts; "
        "for the ladder, numbers joined by commas",
    )
    add("--side", choices=("above", "below"), help="of the threshold that events lie on (above)")
    add("--decluster", type=int, metavar="STEPS", help="quiet steps that end a cluster of events")
    add("--model", choices=("nhpp", "ladder"), default="nhpp", help="one threshold, or several")
    add("--intensity", choices=tuple(FAMILIES), help="the rate's form within a regime (weibull)")
    add("--search", choices=("genetic", "exact"), default="genetic", help="(genetic)")
    add("--paper", action="store_true", help="the paper's prior, candidates and operators")
    add("--candidates", choices=CANDIDATES, help="where a change may fall (edges)")
    add("--min-size", type=int, metavar="STEPS", help="the shortest regime (1)")
    add("--max-changes", type=int, metavar="N", help="the most changes to report")
    add("--seed", type=int, default=0, help="of the genetic search (0)")
    add = command.add_argument_group("output").add_argument
    add("--level", type=float, default=0.9, help="of the intervals (0.9)")
    add("--json", action="store_true", help="print JSON instead of tables")
    add("--output", metavar="FILE", help="also write a .json or .csv file")
    add("--plot", metavar="FILE", help="also draw a .png, .svg or .pdf picture")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cpgen", description="Find when the rate of exceedances changed.")
    parser.add_argument("--version", action="version", version=f"cpgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    detect = commands.add_parser("detect", help="find the changes in a file", allow_abbrev=False)
    _add_reading(detect)
    _add_method(detect)
    _add_method(commands.add_parser("demo", help="try a simulated series", allow_abbrev=False))
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    words: list[str] = []
    for word in sys.argv[1:] if argv is None else argv:
        # argparse would take a marker such as ---- or -9,9 for an option.
        if words[-1:] in (["--missing"], ["--threshold"]) and not re.match(r"--[a-z]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    arguments = build_parser().parse_args(words)
    conditions, arguments.where = getattr(arguments, "where", None) or [], {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not equals:
            raise ValueError(f"--where takes COLUMN=VALUE, not {condition!r}")
        arguments.where.setdefault(column, []).append(value)
    return arguments


def _threshold(text: str | None, events: bool) -> Any:
    if text is None:
        return None if events else "mean"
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


def build_search(arguments: argparse.Namespace) -> Search:
    settings = _given(
        candidates=arguments.candidates or ("exceedances" if arguments.paper else None),
        min_size=arguments.min_size,
        max_change_points=arguments.max_changes,
    )
    if arguments.model == "ladder":
        settings["model"] = _ladder(arguments)
    else:
        settings["model"] = NHPP(
            _threshold(arguments.threshold, getattr(arguments, "events", False)),
            prior="paper" if arguments.paper else "auto",
            **_given(
                intensity=arguments.intensity, side=arguments.side, decluster=arguments.decluster
            ),
        )
    if arguments.search == "exact":
        return ExactChangePointSearch(**settings)
    build = GeneticChangePointSearch.paper if arguments.paper else GeneticChangePointSearch
    return build(random_state=arguments.seed, **settings)
