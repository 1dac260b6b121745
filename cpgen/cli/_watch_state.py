"""What `cpgen watch` keeps between runs, and the options that it holds later runs to."""

from __future__ import annotations

import argparse
import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cpgen.cli._arguments import READER_OPTIONS
from cpgen.cli._files import remove_partials, write_atomically
from cpgen.cli._following import Place
from cpgen.cli._models import threshold_of
from cpgen.reading.options import fold
from cpgen.studies.monitor.monitor import Monitor, resumed, state_of, terms_of
from cpgen.studies.monitor.saving import FORMAT_VERSIONS
from cpgen.support.extras import require
from cpgen.support.fields import opening, texts

_LONGEST_WAIT = 300  # seconds, for another run
DEFAULTS: dict[str, Any] = {
    **dict.fromkeys((*READER_OPTIONS, "threshold", "exposure", "trials", "holidays", "start")),
    **{"aggregate": "mean", "events": False, "where": {}, "side": "above", "cycles": "auto"},
    **{"trend": "auto", "direction": "both", "steps_between_false_alarms": 10_000.0, "hold": 0},
    **{"cumulative": False, "min_change": 0.0},
}
_ADDED_TO = "missing", "keep", "flags", "invalid"  # which settle what a later file brings
_FREE = "corrections", "encoding", "hold", "start"


@dataclass
class State:
    options: dict[str, Any] | None = None  # None if an earlier release made it, or no run did
    inferred: dict[str, Any] = field(default_factory=dict)  # by the reader
    notes: list[str] = field(default_factory=list)  # the kinds that were shown
    monitors: dict[Any, Monitor] = field(default_factory=dict)  # the one key is None without --by
    places: dict[Any, Place] = field(default_factory=dict)
    by: str | None = None

    @classmethod
    def _parse(cls, content: bytes) -> State:
        with opening("monitor"):
            saved, state = json.loads(content), cls()
            each = saved.get("monitors", {None: saved})
            state.by = saved["by"] if "monitors" in saved else None
            if (watch := saved.get("watch")) is not None:
                state.options = DEFAULTS | watch["options"]
                state.inferred, state.notes = dict(watch["inferred"]), list(texts(watch, "notes"))
                state.places = {name: Place.restore(own) for name, own in watch["places"]}
            state.monitors = {name: resumed(own) for name, own in each.items()}
        return state

    @classmethod
    def open(cls, path: str) -> State:
        try:
            return cls._parse(Path(path).read_bytes()) if Path(path).exists() else cls()
        except ValueError as error:
            raise ValueError(f"--state {path}: {error}") from None

    def save(self, path: str) -> None:
        each = {name: state_of(monitor) for name, monitor in self.monitors.items()}
        whole = each.get(None) or {
            "format": "cpgen monitors",
            "format_version": FORMAT_VERSIONS[-1],
            "by": self.by,
            "monitors": each,
        }
        whole["watch"] = {name: getattr(self, name) for name in ("options", "inferred", "notes")}
        whole["watch"]["places"] = [[name, asdict(place)] for name, place in self.places.items()]
        write_atomically(path, json.dumps(whole, separators=(",", ":")).encode())

    def name_of(self, group: Any) -> Any:
        """As it was first spelt."""
        known = (name for name in self.monitors if group and name and fold(name) == fold(group))
        return next(known, group)

    def _shown_by_monitors(self, arguments: argparse.Namespace) -> dict[str, list[Any]]:
        """All that a state of the first format says of its options."""
        terms = terms_of(next(iter(self.monitors.values())))
        known: dict[str, list[Any]] = {"side": [terms.side], "by": [self.by], "direction": ["both"]}
        if not isinstance(threshold_of(arguments, ""), str):  # it kept a percentile's value alone
            known["threshold"] = [terms.threshold]
        return known

    def _known(self, arguments: argparse.Namespace) -> dict[str, list[Any]]:
        """Each option's values that agree with the state; the first is the one to use."""
        if self.options is None:
            known = self._shown_by_monitors(arguments) if self.monitors else {}
        else:
            known = {name: [value] for name, value in self.options.items()}
            for name in ("column", "date_order", "decimal", "separator", "weeks"):
                known[name].append(self.inferred.get(name))
            known["time"].append(list(self.inferred.get("times", {}).values()))
        wanted = str(threshold_of(arguments, ""))
        terms = map(terms_of, self.monitors.values())
        if any(wanted == str(each.threshold) and not each.is_plain for each in terms):
            known.get("threshold", []).append(arguments.threshold)  # the same, however it is put
        return known

    def settle(self, arguments: argparse.Namespace) -> None:
        """Fill in the options that were left out, and refuse any that conflicts."""
        known = self._known(arguments)
        options = DEFAULTS | {name: values[0] for name, values in known.items()}
        for name in DEFAULTS:
            if (given := getattr(arguments, name)) in (None, {}) or given is False:
                continue
            if name in _ADDED_TO:
                options[name] = list(dict.fromkeys([*(options[name] or ()), *given]))
            elif name in _FREE or name not in known:
                options[name] = given
            elif _plain(given) not in (_plain(x) for x in known[name] if x is not None):
                option, saved = "--" + name.replace("_", "-"), known[name]
                was = next((f"{option} {_plain(x)}" for x in saved if x), f"no {option}")
                raise ValueError(f"--state was made with {was}; a new one needs a new state")
        self.options, self.by = options, options["by"]
        vars(arguments).update(options)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(sorted(f"{fold(name)}={_plain(own)}" for name, own in value.items()))
    if isinstance(value, list):
        return ",".join(map(_plain, value))
    return f"{value:g}" if isinstance(value, float) else fold(str(value)) or str(value)


@contextlib.contextmanager
def only_run(path: str) -> Iterator[None]:
    """Waits for any other run on this state. The system frees the lock of one that was killed."""
    filelock, state = require("filelock", "cli"), Path(path).resolve()
    try:
        with filelock.FileLock(state.with_name(f".{state.name}.lock"), timeout=_LONGEST_WAIT):
            remove_partials(state)
            yield
    except filelock.Timeout:
        raise ValueError(f"another run has had --state {path} for {_LONGEST_WAIT} s") from None


class Journal:
    """The alarms that a run set out to tell, in case it is killed before its state is saved."""

    def __init__(self, path: str) -> None:
        state = Path(path).resolve()
        self.path = state.with_name(f".{state.name}.told")

    def read(self) -> list[dict[str, Any]]:
        lines = self.path.read_text().splitlines(keepends=True) if self.path.exists() else []
        with opening("journal of alarms"):
            return [json.loads(line) for line in lines if line.endswith("}\n")]

    def add(self, messages: list[dict[str, Any]]) -> None:
        if messages:
            with self.path.open("a") as file:
                file.write("\n" + "".join(json.dumps(message) + "\n" for message in messages))

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
