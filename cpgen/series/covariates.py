"""Covariates of any kind, as standardised columns of numbers."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import MOST_COVARIATES
from cpgen._native.helpers import encode
from cpgen.series.alignment import rows_by_step, take
from cpgen.series.frames import labelled
from cpgen.series.tables import named_columns
from cpgen.series.values import Series, as_floats
from cpgen.support.arrays import Floats
from cpgen.support.exceptions import ModelWarning

_DIRECTION = re.compile(
    r"(?:^|[^a-z])(?:wd|wdir|dir|winddir|(?:wind)?direction|bearing|azimuth|heading)(?:$|[^a-z])"
)
_MOST_CATEGORIES = 32
NUMBER, PART, EXTRA, GAPS, BEND, RUN = range(6)  # a column's role, as in the compiled core


class Meaning(NamedTuple):
    name: str  # of the covariate
    per: str  # "unit", "cosine", "sine" or a contrast; nothing for a bend or a gap


class Column(NamedTuple):
    name: str  # of the covariate that it comes from
    values: Floats
    role: int
    per: str = ""


class Covariates(NamedTuple):
    names: tuple[str, ...]  # a row each
    rows: Floats  # each with mean 0 and variance 1, and 0 where it is unknown
    n_required: int  # these come first
    cautions: tuple[Warning, ...]
    n_plain: int = 0  # the first of those hold the covariates' own values, and not their gaps
    meanings: tuple[Meaning, ...] = ()
    spreads: tuple[float, ...] = ()

    def before(self, stop: int) -> Covariates:
        return self._replace(rows=np.ascontiguousarray(self.rows[:, :stop]))

    def without(self, name: str) -> Covariates | None:
        kept = [k for k, own in enumerate(self.names) if own != name]
        n_required, n_plain = (
            sum(k < size for k in kept) for size in (self.n_required, self.n_plain)
        )
        names = tuple(self.names[k] for k in kept)
        meanings = tuple(self.meanings[k] for k in kept)
        spreads = tuple(self.spreads[k] for k in kept)
        rest = Covariates(names, self.rows[kept], n_required, (), n_plain, meanings, spreads)
        return rest if kept else None


def is_direction(name: str, values: Floats) -> bool:
    """Whether a column is compass degrees, going by its name and its range."""
    known = values[~np.isnan(values)]
    named = bool(_DIRECTION.search(name.lower())) and known.size > 0
    return named and known.min() >= -180 and 7 < known.max() <= 360


def _category_codes(column: Any) -> tuple[Floats, list[str]] | None:
    """Each item's number or NaN, and the categories; None if the column holds numbers."""
    categorical = getattr(getattr(column, "dtype", None), "name", "") == "category"
    items = np.asarray(column)
    if not categorical and items.dtype.kind not in "OUST":
        return None
    labels = [
        None if str(item) in ("nan", "None", "<NA>", "NaT", "") else item for item in items.tolist()
    ]
    if not categorical and all(isinstance(item, numbers.Number | None) for item in labels):
        return None
    texts = sorted({str(item) for item in labels if item is not None})
    codes = {text: k for k, text in enumerate(texts)}
    return np.array([np.nan if item is None else codes[str(item)] for item in labels], float), texts


def _encode(name: str, values: Floats, categories: list[str] | None) -> Iterator[Column]:
    unknown = np.isnan(values)
    if categories is not None:
        codes = np.unique(values[~unknown])
        if codes.size > _MOST_CATEGORIES:
            raise ValueError(
                f"the covariate {name!r} has {codes.size:,} categories, and the most is "
                f"{_MOST_CATEGORIES}; if it holds numbers or dates, convert it"
            )
        for code in codes[1:].astype(int):
            per = f"{categories[code]} against {categories[int(codes[0])]}"
            yield Column(name, np.where(unknown, np.nan, values == code), PART, per)
    elif is_direction(name, values):
        for turns in (1, 2):
            for wave, per in ((np.cos, "cosine"), (np.sin, "sine")):
                own = wave(turns * np.radians(values))
                yield Column(name, own, PART, per) if turns == 1 else Column(name, own, EXTRA)
    else:
        yield Column(name, values, NUMBER, "unit")
    yield Column(name, values, GAPS)


def _columns(covariates: Any, series: Series) -> Iterator[Column]:
    for name, given in named_columns(covariates, "covariate"):
        title, given = f"the covariate {name!r}", labelled(given)
        if not hasattr(given, "__len__") or isinstance(given, str):
            raise TypeError(f"{title} must have a value for each step, not be {given!r}")
        codes, categories = _category_codes(given) or (as_floats(given, title), None)
        values = take(codes, rows_by_step(given, series, title))
        values = np.where(np.isnan(series.values), np.nan, values)
        if np.isinf(values).any():
            raise ValueError(f"{title} is infinite at {series.locate(np.isinf(values).argmax())}")
        if np.isnan(values).all():
            raise ValueError(f"{title} has no value at any observed step")
        yield from _encode(name, values, categories)


def _while_they_fit(columns: Iterator[Column]) -> Iterator[Column]:
    """Up to the first that is one too many, since categories can take much memory."""
    n_needed = 0
    for column in columns:
        yield column
        if column.role in (NUMBER, PART):
            n_needed += bool(np.nanmin(column.values) < np.nanmax(column.values))
        if n_needed > MOST_COVARIATES:
            return


def _caution(column: Column, where: str) -> Warning:
    fault = "is missing on one side of" if column.role == GAPS else "is itself a step at"
    return ModelWarning(
        f"the covariate {column.name!r} {fault} {where}, so it hides any change there; leave it out"
        " to test for one"
    )


def encode_covariates(covariates: Any, series: Series) -> Covariates:
    given = list(_while_they_fit(_columns(covariates, series)))
    rows, columns, n_required, n_taken = encode(series.values, [each[1:3] for each in given])
    if n_taken < len(given):
        raise ValueError(
            f"the covariates up to {given[n_taken].name!r} already need {len(columns) + 1} columns,"
            f" one for each number or category; the most is {MOST_COVARIATES}, or half the"
            f" {series.n_observed:,} observed steps"
        )
    sources = [(given[column["source"]], column) for column in columns]
    cautions = {
        source.name: _caution(source, series.locate(column["step"]))
        for source, column in sources[:n_required]
        if column["step"]
    }
    return Covariates(
        tuple(source.name for source, _ in sources),
        np.frombuffer(rows).reshape(len(columns), series.values.size),
        n_required,
        tuple(cautions.values()),
        sum(column["role"] in (NUMBER, PART) for column in columns),
        tuple(Meaning(own.name, own.per * (column["role"] != BEND)) for own, column in sources),
        tuple(column["spread"] for column in columns),
    )
