"""Whether a pandas index holds times, and those in one of a few plain types."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from cpgen.series.calendar import last_days

ROW_NAMES = re.compile(r"index|level_0|row(_?(id|number|names?))?|id|unnamed: \d+", re.IGNORECASE)
_MOST_ROWS = 10**8


class TimelineError(ValueError):
    """An index that is no timeline. `position` is where the culprit stands in it as given."""

    def __init__(self, message: str, kind: str = "", position: int = 0) -> None:
        super().__init__(message)
        self.kind = kind
        self.position = position


def look_like_years(lowest: float, highest: float) -> bool:
    return lowest >= 1000 and highest <= 2200


def are_row_numbers(index: Any) -> bool:
    """Whole numbers without a name are what is left of a frame's rows after a sort or a filter.

    They are times if they are years, too large for rows, or ascending in strides.
    """
    if index.dtype.kind not in "iu" or not ROW_NAMES.fullmatch(str(index.name or "index")):
        return False
    numbers = index.to_numpy(np.int64)
    if (
        numbers.min() < 0
        or numbers.max() >= _MOST_ROWS
        or look_like_years(numbers.min(), numbers.max())
    ):
        return False
    gaps = np.diff(numbers)
    return not (gaps.size and gaps.min() > 1 and np.all(gaps % gaps.min() == 0))


def _from_stamps(stamps: list[Any], name: Any) -> Any:
    """Where the UTC offset changes, days follow the local clock and hours follow UTC."""
    if any(stamp is None or stamp is pd.NaT for stamp in stamps):
        return pd.to_datetime(stamps, utc=True)
    zones = {getattr(stamp, "tzinfo", None) for stamp in stamps}
    if zones == {None}:
        precise = any(getattr(stamp, "nanosecond", 0) for stamp in stamps)
        return pd.DatetimeIndex(stamps if precise else np.array(stamps, "M8[us]"), name=name)
    if None in zones:
        raise TimelineError("only some of the index's times have a UTC offset")
    if len(zones) > 1 and len({stamp.time() for stamp in stamps}) == 1:
        return pd.DatetimeIndex([stamp.replace(tzinfo=None) for stamp in stamps], name=name)
    return pd.to_datetime(stamps, utc=len(zones) > 1).rename(name)


def _from_text(index: Any) -> Any:
    if not index.str.match(r"\d{4}-\d\d").all():
        if index.str.match(r"\d+[-/.]\d+[-/.]\d+").all():
            raise TimelineError(
                f"the index holds dates as text, such as {index[0]!r}; convert them with "
                "pandas.to_datetime"
            )
        return index
    if index.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[-+]\d\d(?::?\d\d)?)$").any():
        return _from_stamps([pd.Timestamp(label) for label in index], index.name)
    try:
        return pd.to_datetime(index, format="ISO8601")
    except pd.errors.OutOfBoundsDatetime:  # before pandas 3, years outside 1677 to 2262
        return pd.DatetimeIndex(np.array(index, "M8[us]"), name=index.name)


def _from_model_calendar(index: Any) -> Any:
    """cftime's dates. A year of 360 days is spread over a real one, which leaves five missing."""
    fields = np.array(
        [(d.year, d.month, d.day, d.dayofyr, d.hour, d.minute, d.second) for d in index]
    )
    year, month, day, day_of_year, *clock = fields.T
    years = (year - 1970).astype("M8[Y]")
    months = years.astype("M8[M]") + (month - 1).astype("m8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    if np.unique(months).size == len(index):
        days = np.minimum(days, last_days(months))
    elif index[0].calendar == "360_day":
        days = years.astype("M8[D]") + ((day_of_year - 1) * 365 // 360).astype("m8[D]")
    elif (days.astype("M8[M]") != months).any():
        raise TimelineError(
            f"the {index[0].calendar} calendar has days that do not exist; drop them with xarray's"
            " convert_calendar('standard')"
        )
    seconds = np.array([3600, 60, 1]) @ clock
    return pd.DatetimeIndex(days.astype("M8[us]") + seconds.astype("m8[s]"), name=index.name)


def as_times(index: Any) -> Any:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        raise TimelineError("the index has several levels; keep only the one that is time")
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype if not index.hasnans else object)
    if isinstance(index.dtype, pd.ArrowDtype):
        import pyarrow as pa

        index = pd.Index(pa.array(index.array).to_pandas(date_as_object=False), name=index.name)
    if index.dtype.kind in "Mm" or index.hasnans:
        return index
    if len(index) and type(index[0]).__module__.startswith("cftime"):
        return _from_model_calendar(index)
    if index.inferred_type in ("date", "datetime"):
        return _from_stamps(list(index), index.name)
    if index.inferred_type in ("integer", "floating"):
        return index.astype(np.int64 if index.inferred_type == "integer" else float)
    return _from_text(index) if index.inferred_type == "string" else index
