"""Numbered weeks: ISO's, from Monday, and the US epidemiological ones, from Sunday."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError

WEEK = r"(\d{4})[-/ _]?(?:w|wk|kw|week) ?(\d\d?)"
WEEK_NAME = re.compile(r"week|semana|semaine|settimana|woche|^(?:wk|kw)$")
_NAMES = {"iso": "ISO's, from Monday", "us": "US epidemiological ones, from Sunday"}
_DAYS_TO_THURSDAY = {"iso": 3, "us": 4}  # from the week's start; 1970 began on one


def _first_weeks(years: Any, system: str) -> Any:
    """In both systems, the first week is that of 4 January."""
    days = (years - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + 3
    return days - (days + _DAYS_TO_THURSDAY[system]) % 7


def _has(years: Any, weeks: Any, system: str) -> Any:
    return _first_weeks(years, system) + 7 * weeks <= _first_weeks(years + 1, system)


def _system(years: Any, weeks: Any, name: str, options: Options) -> str:
    if options.weeks:
        return options.weeks
    fitting = [system for system in _NAMES if _has(years, weeks, system).all()]
    system, reason = "us" if re.search("mmwr|cdc|epi", name) else "iso", "; --weeks overrides"
    if len(fitting) == 1:
        system, reason = fitting[0], ", as week 53 shows"
    options.note(f"weeks are {_NAMES[system]}{reason}")
    return system


def week_starts(stamps: Any, name: str, options: Options) -> Any:
    """For lower-case cells such as 2018w03; NaT where one is no week."""
    fields = stamps.str.extract(f"^{WEEK}$").dropna().astype(np.int64)
    fields = fields[fields[1].between(1, 53)]
    years, weeks = fields[0].to_numpy(), fields[1].to_numpy()
    options.inferred["weeks"] = system = _system(years, weeks, name, options)
    if not (has := _has(years, weeks, system)).all():
        raise ReadError(
            f"row {fields.index[has.argmin()]:.0f} has week 53 of {years[has.argmin()]}, which has"
            f" 52 weeks if they are {_NAMES[system]}; correct it, or leave it out"
        )
    days = (_first_weeks(years, system) + 7 * (weeks - 1)).astype("M8[D]").astype("M8[us]")
    return pd.Series(days, fields.index).reindex(stamps.index)
