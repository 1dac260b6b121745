"""Logs, whose lines are events: Apache's two, syslog and log4j."""

from __future__ import annotations

import calendar
import re
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.cells.kinds import HEAD_ROWS, TEXT
from cpgen.reading.formats.grids import ColumnGrid, fields_of
from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH, _DAY = f"(?P<month>{'|'.join(_MONTHS)})", r"(?P<day>\d\d?)"
_YEAR, _CLOCK = r"(?P<year>\d{4})", r"(?P<clock>\d\d:\d\d:\d\d)(?:[.,]\d+)?"
_ISO = rf"\[?{_YEAR}-(?P<month>\d\d)-{_DAY}[T ]{_CLOCK}(?P<zone>Z|[-+]\d\d:?\d\d)?\]?"
_LEVEL = r"\b(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|CRITICAL|FATAL)\b"
_FORMS = {
    "an Apache access log": (
        rf"\S.* \[{_DAY}/{_MONTH}/{_YEAR}:{_CLOCK} (?P<zone>[-+]\d{{4}})\]"
        r'(?: ".*?" (?P<status>\d{3})\b)?'
    ),
    "an Apache error log": rf"\[\w{{3}} {_MONTH} +{_DAY} {_CLOCK} {_YEAR}\] ",
    "a syslog": rf"(?:<\d+>)?{_MONTH} +{_DAY} {_CLOCK} +[^\s,;]*[A-Za-z]",
    "a log": rf"{_ISO} (?:.*{_LEVEL}|\S+ [^\s:]+: )",
}


def _years(months: Any, days: Any, options: Options) -> Any:
    """The latest that put no line in the future, and any 29 February in a leap year."""
    passed = np.append(0, np.cumsum((np.diff(months) < -6) * 1 - (np.diff(months) > 6)))
    passed, soon = passed - passed.max(), pd.Timestamp.now() + pd.Timedelta(days=2)
    last = soon.year - int((months * 32 + days)[passed == 0].max() > soon.month * 32 + soon.day)
    for leap in passed[(months == 2) & (days == 29)][:1]:
        last = next(year for year in range(last, 0, -1) if calendar.isleap(year + leap))
    options.note(f"the log has no years, so its last is taken to be {last}")
    return last + passed


def _grid(text: str, pattern: str, options: Options) -> ColumnGrid:
    fields = fields_of(text, f"^(?P<line>{pattern}.*)")
    months = fields.month.replace({name: f"{k:02}" for k, name in enumerate(_MONTHS, 1)})
    if "year" not in fields:
        years = _years(months.to_numpy(int), fields.day.to_numpy(int), options)
        fields["year"] = pd.array(years.astype(str), TEXT)
    date = fields.year + "-" + months + "-" + fields.day.str.pad(2, fillchar="0")
    fields["time"] = date + "T" + fields.clock + fields.get("zone", "")
    if (others := text.count("\n") + (not text.endswith("\n")) - len(fields)) > 0:
        options.note(f"skipped {plural(others, 'line')} without a time, such as stack traces")
    options.time = ["time"]
    return ColumnGrid(fields[[name for name in ("time", "status", "line") if name in fields]])


def open_log(text: str, options: Options) -> ColumnGrid | None:
    lines = [line[:2000] for line in text[:200_000].split("\n", HEAD_ROWS)[:HEAD_ROWS]]
    timed = [line for line in lines if re.search(r"\d\d:\d\d:\d\d", line)]
    for name, pattern in _FORMS.items() if options.column is None else ():
        if timed and sum(bool(re.match(pattern, line)) for line in timed) > len(timed) / 2:
            if name == "a log" and not options.events:  # which a table may look like
                continue
            if not options.events:
                raise ReadError(f"the file is {name}; count its lines with --events --resample h")
            options.note(f"the file is {name}")
            return _grid(text, _ISO if name == "a log" else pattern, options)
    return None
