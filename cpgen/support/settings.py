"""Settings: scikit-learn's habits without scikit-learn, and checks that name the culprit."""

from __future__ import annotations

import functools
import inspect
import numbers
from collections.abc import Collection
from typing import Any, Self


class Configurable:
    """An object whose constructor only stores its arguments. They are checked when used."""

    @classmethod
    @functools.cache  # every fit records its own repr
    def _defaults(cls) -> dict[str, Any]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items()}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments; with `deep`, also a model's, as `model__threshold`."""
        params = {name: getattr(self, name) for name in self._defaults()}
        for name, value in list(params.items()):
            if deep and isinstance(value, Configurable):
                params |= {f"{name}__{key}": inner for key, inner in value.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change arguments by the names that `get_params` gives."""
        known = self._defaults()
        for key in params:
            if key.partition("__")[0] not in known:
                raise ValueError(
                    f"{type(self).__name__} has no parameter {key!r}; it has {', '.join(known)}"
                )
        for key in sorted(params, key=lambda key: "__" in key):
            name, _, inner = key.partition("__")
            if inner:
                self._nested(name).set_params(**{inner: params[key]})
            else:
                setattr(self, name, params[key])
        return self

    def _nested(self, name: str) -> Configurable:
        value = getattr(self, name)
        if not isinstance(value, Configurable):
            raise ValueError(f"{name} has no parameters of its own")
        return value

    def clone(self) -> Self:
        """An unfitted copy with the same settings."""
        params = self.get_params(deep=False)
        return type(self)(
            **{k: v.clone() if isinstance(v, Configurable) else v for k, v in params.items()}
        )

    def __sklearn_clone__(self) -> Self:
        return self.clone()

    def __repr__(self) -> str:
        shown = []
        for name, default in self._defaults().items():
            value = getattr(self, name)
            if type(value) is not type(default) or value != default:
                long = getattr(value, "ndim", isinstance(value, list)) and len(value) > 12
                shown.append(f"{name}={f'<{len(value)} values>' if long else repr(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"


def whole_number(name: str, value: Any, low: int, high: int = 2**31 - 2) -> int:
    if type(value) is not int and (
        isinstance(value, bool) or not isinstance(value, numbers.Integral)
    ):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be between {low:,} and {high:,}, not {value}")
    return int(value)


def real_number(name: str, value: Any, low: float, high: float, *, ends: bool = True) -> float:
    """Check a number against an interval, which includes its ends unless told otherwise."""
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (low <= number <= high if ends else low < number < high):
        strictly = "" if ends else "strictly "
        raise ValueError(f"{name} must be {strictly}between {low:g} and {high:g}, not {value}")
    return number


def tail_probability(level: Any) -> float:
    """What an interval of this level leaves out on each side."""
    return (1 - real_number("level", level, 0, 1, ends=False)) / 2


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
