"""The command's options."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from cpgen._native.engine import FALSE_ALARMS
from cpgen._version import __version__
from cpgen.models.intensities import FAMILIES
from cpgen.reading.options import (
    ABSENT,
    ACROSS,
    AGGREGATES,
    CENSORED,
    CORRECTIONS,
    DATE_ORDERS,
    WEEKS,
)
from cpgen.searches.base import CANDIDATES

READER_OPTIONS = (
    *("column", "time", "where", "by", "resample", "aggregate", "missing", "events"),
    *("date_order", "timezone", "decimal", "separator", "encoding", "sheet"),
    *("across", "censored", "flags", "keep", "invalid", "weeks", "cumulative", "corrections"),
    "absent",
)
METHOD_OPTIONS = (
    *("threshold", "side", "decluster", "model", "intensity", "search", "paper", "candidates"),
    *("min_size", "max_changes", "seed"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _add_reading(detect: argparse.ArgumentParser) -> None:
    detect.add_argument("file", help="a table, a log or a grid; - is standard input")
    add = detect.add_argument_group("what to read").add_argument
    add("--column", help="the column of values")
    add("--time", action="append", help="the column of times, or none; repeat for date and hour")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows, or as in mag>4.5 or line~error",
    )
    add("--by", metavar="COLUMN", help="give a result for each value of this column")
    add("--resample", metavar="STEP", help="combine rows into steps: 15min, h, D, W, M, Q or Y")
    add("--aggregate", choices=AGGREGATES, default="mean", help="how (mean)")
    add("--missing", action="append", metavar="MARKER", help="one more marker for no value")
    add("--events", action="store_true", help="rows are event times: count them by --resample")
    add("--cumulative", action="store_true", help="values are running totals: take differences")
    add("--corrections", choices=CORRECTIONS, help="what negative counts are to be")
    add("--absent", choices=ABSENT, help="what a step without a row is (missing)")
    add = detect.add_argument_group("when a file is ambiguous").add_argument
    add("--date-order", choices=DATE_ORDERS, help="the order in dates like 01/02/03")
    add("--timezone", metavar="ZONE", help="the zone of local times, such as Europe/London")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--separator", metavar="CHARACTER", help="between cells; also 'tab' or 'space'")
    add("--encoding", help="of a text file, such as cp1251")
    add("--sheet", help="of a workbook, or the file in an archive")
    add("--across", choices=ACROSS, help="what runs across columns without a header that says so")
    add("--censored", choices=CENSORED, help="what <31, >500 and a trace stand for")
    add("--flags", action="append", metavar="SUFFIX", help="one more to take off numbers")
    add("--invalid", action="append", metavar="FLAG", help="one whose values are to be missing")
    add("--weeks", choices=WEEKS, help="numbered weeks start on Monday, or on Sunday")
    add("--keep", action="append", metavar="NUMBER", help="a real value that looks like a marker")


def _add_method(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the model and the search").add_argument
    add(
        "--threshold",
        help="a number, mean (default), 95%%, 'seasonal 95%%', or none for counts; "
        "for the ladder, numbers joined by commas",
    )
    add("--side", choices=("above", "below"), help="of the threshold that events lie on (above)")
    add("--decluster", type=int, metavar="STEPS", help="quiet steps that end a cluster of events")
    add("--model", choices=("nhpp", "ladder"), help="one threshold, or several")
    add("--intensity", choices=tuple(FAMILIES), help="the rate's form within a regime (weibull)")
    add("--search", choices=("genetic", "exact"), help="(genetic)")
    add("--paper", action="store_true", help="the paper's prior, candidates and operators")
    add("--candidates", choices=CANDIDATES, help="where a change may fall (edges)")
    add("--min-size", type=int, metavar="STEPS", help="the shortest regime (1)")
    add("--max-changes", type=int, metavar="N", help="the most changes to report")
    add("--seed", type=int, help="of the genetic search (0)")


def _add_baseline(command: argparse.ArgumentParser, threshold: str) -> Any:
    add = command.add_argument_group("events and their baseline").add_argument
    add("--threshold", help=f"a number, mean, 95%%, or none for counts{threshold}")
    add("--side", choices=("above", "below"), default="above", help="where events lie (above)")
    add("--exposure", metavar="COLUMN", help="what events are out of, such as a population")
    add("--trials", metavar="COLUMN", help="the known total that each count is a share of")
    add(
        "--holidays",
        metavar="WHICH",
        help="a country such as DE or US-CA, or ISO dates with commas",
    )
    add("--cycles", default="auto", help="auto, none, or any of year,week,day and periods in steps")
    add("--trend", choices=("auto", "yes", "no"), default="auto", help="a steady one (auto)")
    return add


def _add_output(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("output").add_argument
    add("--level", type=float, default=0.9, help="of the intervals (0.9)")
    add("--json", action="store_true", help="print JSON instead of tables")
    add("--output", metavar="FILE", help="also write a .json or .csv file")
    add("--plot", metavar="FILE", help="also draw a .png, .svg or .pdf picture")
    add("--report", metavar="FILE", help="also write an .html page to hand on")
    add("--title", help="of the picture and the page")
    add("--unit", default="", help="of the values, such as ms")


def _add_covariates(add: Callable[..., Any]) -> None:
    add("--covariates", "--covariate", action="append", metavar="COLUMNS", help="such as wind,temp")


def _add_effect(command: argparse.ArgumentParser) -> None:
    add = _add_baseline(command, "; without it, the ratio is of mean values")
    _add_covariates(add)
    add("--controls", action="append", metavar="NAMES", help="untreated columns or groups, or all")
    add(
        "--treated",
        metavar="GROUP",
        help="the one group of --by to estimate; the rest are controls",
    )
    add = command.add_argument_group("the date").add_argument
    add("--at", required=True, metavar="DATE", help="when the policy began; a step without dates")
    add("--transition", metavar="UNTIL", help="leave out the time up to a date, or steps, or 30D")
    add("--end", metavar="DATE", help="the last to use")
    add("--sensitivity", action="store_true", help="also print the ratio under other choices")


def _add_watch(command: argparse.ArgumentParser) -> None:
    _add_baseline(command, "; without it, the values are watched")
    add = command.add_argument_group("watching").add_argument
    add("--state", required=True, metavar="FILE", help="made on the first run, and then updated")
    add("--start", metavar="DATE", help="on the first run, learn only from the rows before this")
    add("--steps-between-false-alarms", type=float, metavar="STEPS", help="(10000)")
    add("--direction", choices=("both", "rise", "fall"), help="the changes to tell (both)")
    add("--min-change", type=float, metavar="SHARE", help="raise no alarm for less, as in 0.05")
    add(
        "--hold",
        type=int,
        metavar="STEPS",
        help="the last steps, which a source may yet revise (0)",
    )
    add("--json", action="store_true", help="print each alarm as a line of JSON")
    command.set_defaults(aggregate=None, side=None, cycles=None, trend=None)  # the state has them


def _add_changes(command: argparse.ArgumentParser) -> None:
    add = _add_baseline(command, "; without it, any change in the values is sought")
    _add_covariates(add)
    add("--shared", action="store_true", help="ask of the groups of --by, or the columns, at once")
    add("--false-alarms", type=float, default=FALSE_ALARMS, metavar="CHANCE", help="(%(default)s)")
    add("--findings", metavar="FILE", help="also write a .csv file with a row for each finding")
    add("--min-change", type=float, default=0.0, metavar="SHARE", help="leave out less, as in 0.05")
    add("--step", choices=("row",), help="each row is a step, and --time only labels it")
    add("--adjusted", metavar="FILE", help="also write the series without calendar and covariates")
    add(
        "--coefficients", metavar="FILE", help="also write what each covariate and holiday is worth"
    )


def _add_demo(command: argparse.ArgumentParser) -> None:
    command.add_argument("--data", metavar="FILE", help="also write the record as a .csv file")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cpgen", description="Find when the rate of exceedances changed.")
    parser.add_argument("--version", action="version", version=f"cpgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, *parts: Callable[[Any], Any]) -> None:
        own = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for add in parts:
            add(own)

    command("changes", "find when the rate changed", _add_reading, _add_changes, _add_output)
    command("effect", "estimate the change at a date", _add_reading, _add_effect, _add_output)
    command("watch", "raise an alarm when new rows change", _add_reading, _add_watch)
    command("detect", "find changes by the paper's method", _add_reading, _add_method, _add_output)
    command("demo", "try a simulated record", _add_demo, _add_method, _add_output)
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    words: list[str] = []
    for word in sys.argv[1:] if argv is None else argv:
        # argparse would take a marker such as ---- or -9,9 for an option.
        if words[-1:] in (["--missing"], ["--keep"], ["--threshold"]) and not re.match(
            r"--[a-z]", word
        ):
            words[-1] += f"={word}"
        else:
            words.append(word)
    arguments = build_parser().parse_args(words)
    arguments.typed = ["cpgen", *(sys.argv[1:] if argv is None else argv)]
    conditions, arguments.where = getattr(arguments, "where", None) or [], {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if compared := re.fullmatch(r"([^=]+?)\s*((?:[<>]=?|!=)\s*[-+.\d][^=]*)", condition):
            column, value = compared.groups()
        elif contained := re.fullmatch(r"([^=~]*)(~.+)", condition):
            column, value = contained[1] or "line", contained[2]
        elif not equals:
            raise ValueError(
                f"--where takes COLUMN=VALUE, or such as mag>4.5 or line~error, not {condition!r}"
            )
        arguments.where.setdefault(column, []).append(value)
    return arguments
