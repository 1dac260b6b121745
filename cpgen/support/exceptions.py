"""The library's own warnings and errors."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any


class NoExceedanceWarning(UserWarning):
    """The series has no events, so there is no change to find."""


class ClusteringWarning(UserWarning):
    """Events follow each other more than the model allows, so some changes may be spurious."""


class ModelWarning(UserWarning):
    """The model may not suit the series, or part of what was passed could not be used."""


class ReadWarning(UserWarning):
    """The reader made a guess that decides which step later values fall on."""


class ReadError(ValueError):
    """A file that cannot be read as a series, or that could be read in more than one way."""


class NoRows(ReadError):
    """A file with no row of data, as one is just after it was rotated."""


class SeriesError(ValueError):
    """Stands in the results of `find_many` and `fit_many` for a series that could not be fitted."""

    def __init__(self, column: Any, reason: str) -> None:
        super().__init__(column, reason)
        self.column, self.reason = column, reason

    def __str__(self) -> str:
        return f"column {self.column!r}: {self.reason}"


def warn_all(cautions: Iterable[Warning], stacklevel: int) -> None:
    for caution in cautions:
        warnings.warn(caution, stacklevel=stacklevel + 1)
