"""Covariates of any kind, as standardised columns of numbers."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import MOST_COVARIATES
from cpgen.series.alignment import rows_by_step, take
from cpgen.series.tables import named_columns
from cpgen.series.values import Series, as_floats
from cpgen.support.arrays import Floats
from cpgen.support.exceptions import ModelWarning

_DIRECTION = re.compile(
    r"(?:^|[^a-z])(?:wd|wdir|dir|winddir|(?:wind)?direction|bearing|azimuth|heading)(?:$|[^a-z])"
)
_MOST_CATEGORIES = 32
_FURTHEST = 8  # standard deviations; a wild value would swamp a log-linear fit
_STEP_LIKE = 0.8  # of a column's variance, explained by one cut; a straight line has 0.75
_ONE_WAY = 0.5  # the same, for a running mean
_RUN_LIKE = 2  # times the variance that a running mean of independent values has


class Meaning(NamedTuple):
    name: str  # of the covariate
    per: str  # "unit", "cosine", "sine" or a contrast; nothing for a bend or a gap


class Column(NamedTuple):
    name: str  # of the covariate that it comes from
    values: Floats
    required: bool = True  # if not, it is kept only if it pays
    marks_gaps: bool = False
    per: str = ""
    spread: float = 1.0  # of what it measures, that 1 in its values stands for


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


def _standardised(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    if known.min() == known.max():
        return 0 * values
    known, values = known / np.abs(known).max(), values / np.abs(known).max()  # against overflow
    scores = np.clip((values - known.mean()) / known.std(), -_FURTHEST, _FURTHEST)
    return (scores - np.nanmean(scores)) / np.nanstd(scores)


def _spread(values: Floats, scores: Floats) -> float:
    """Of the values, that 1 in their scores stands for, though wild ones were cut short."""
    apart = np.nan_to_num(scores - np.nanmedian(scores))
    usual = (apart != 0) & (
        np.abs(apart) <= np.median(np.abs(apart[apart != 0]) if apart.any() else 0)
    )
    if not usual.any():
        return 1.0
    return float(np.median((values[usual] - np.nanmedian(values)) / apart[usual]))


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
            yield Column(name, np.where(unknown, np.nan, values == code), per=per)
    elif is_direction(name, values):
        for turns in (1, 2):
            for wave, per in ((np.cos, "cosine"), (np.sin, "sine")):
                own = wave(turns * np.radians(values))
                yield Column(name, own, turns == 1, per=per * (turns == 1))
    else:
        scores = _standardised(values)
        yield Column(name, scores, per="unit", spread=_spread(values, scores))
        curve = scores**2
        if (
            np.nanmin(values) >= 0 and np.nanmean(scores**3) > 1
        ):  # skewed amounts act by their ratios
            curve = _standardised(np.log(np.maximum(values, values[values > 0].min() / 2)))
        bend = curve - np.nanmean(curve) - scores * np.nanmean(curve * scores)
        if np.nanstd(bend) > 0.1:
            yield Column(name, bend, False)


def _step_in(values: Floats, share: float = _STEP_LIKE) -> int | None:
    """Where one cut explains this share of a centred column, if one does."""
    sizes = np.arange(1, values.size)
    explained = values.cumsum()[:-1] ** 2 * values.size / (sizes * (values.size - sizes * 1.0))
    return int(explained.argmax()) + 1 if explained.max() > share * values @ values else None


def _columns(covariates: Any, series: Series, seen: Any) -> Iterator[Column]:
    for name, given in named_columns(covariates, "covariate"):
        title = f"the covariate {name!r}"
        if not hasattr(given, "__len__") or isinstance(given, str):
            raise TypeError(f"{title} must have a value for each step, not be {given!r}")
        codes, categories = _category_codes(given) or (as_floats(given, title), None)
        values = take(codes, rows_by_step(given, series, title))[seen]
        if np.isinf(values).any():
            step = np.flatnonzero(seen)[np.isinf(values).argmax()]
            raise ValueError(f"{title} is infinite at {series.locate(step)}")
        if np.isnan(values).all():
            raise ValueError(f"{title} has no value at any observed step")
        yield from _encode(name, values, categories)
        # Without its value, the usual rate may differ from that at the covariate's mean.
        yield Column(name, np.isnan(values) * 1.0, np.isnan(values).sum() >= 20, True)


def _runs(columns: list[Column]) -> Iterator[Column]:
    """Each column's running mean, where it has runs.

    A coarse or noisy measure of the weather understates a long run of it, and the rest would pass
    for a change. Its mean over the steps nearby is the truer measure there. A mean that mostly
    moves one way is left out, since it would hide a real step.
    """
    from scipy.ndimage import uniform_filter1d

    for column in columns:
        if column.required and not column.marks_gaps:
            width = 2 * int(np.sqrt(column.values.size) / 2) + 1
            means = uniform_filter1d(column.values, width)
            if means.var() * width > _RUN_LIKE and not _step_in(means - means.mean(), _ONE_WAY):
                own = _standardised(means)
                spread = column.spread * _spread(means, own)
                yield column._replace(values=own, required=False, spread=spread)


def _within_limit(columns: Iterator[Column], n_observed: int) -> list[Column]:
    """The covariates' own columns, and then as many of their gaps, bends and runs as fit."""
    most, kept = min(MOST_COVARIATES, n_observed // 2), []
    for column in columns:
        values = np.nan_to_num(_standardised(column.values))
        if values.any():
            spread = column.spread * _spread(column.values, _standardised(column.values))
            kept.append(column._replace(values=values, spread=spread))
            kept.sort(key=lambda c: (not c.required, c.marks_gaps))
        if len(kept) > most and kept[most].required and not kept[most].marks_gaps:
            raise ValueError(
                f"the covariates up to {column.name!r} already need {most + 1} columns, one for"
                f" each number or category; the most is {MOST_COVARIATES}, or half the"
                f" {n_observed:,} observed steps"
            )
        del kept[most:]
    return [*kept, *_runs(kept)][:most]


def encode_covariates(covariates: Any, series: Series) -> Covariates:
    seen = ~np.isnan(series.values)
    columns = _within_limit(_columns(covariates, series, seen), series.n_observed)
    rows, cautions = np.zeros((len(columns), seen.size)), {}
    for row, column in zip(rows, columns, strict=True):
        row[seen] = column.values
        if column.required and (step := _step_in(column.values)):
            fault = "is missing on one side of" if column.marks_gaps else "is itself a step at"
            cautions[column.name] = ModelWarning(
                f"the covariate {column.name!r} {fault} {series.locate(np.flatnonzero(seen)[step])}"
                ", so it hides any change there; leave it out to test for one"
            )
    names, n_required = tuple(c.name for c in columns), sum(c.required for c in columns)
    n_plain = sum(c.required and not c.marks_gaps for c in columns)
    meanings, spreads = (
        tuple(Meaning(c.name, c.per) for c in columns),
        tuple(c.spread for c in columns),
    )
    return Covariates(names, rows, n_required, tuple(cautions.values()), n_plain, meanings, spreads)
