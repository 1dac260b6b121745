"""`cpgen watch`."""

from __future__ import annotations

import argparse
import json
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from cpgen.cli._files import check_writable
from cpgen.cli._following import Follower, Place, history_of
from cpgen.cli._input import context_of, each_group, read_file, say_troubles
from cpgen.cli._models import allowance_of, threshold_of
from cpgen.cli._terminal import say
from cpgen.cli._watch_state import Journal, State, only_run
from cpgen.series.calendar import DAY
from cpgen.series.labels import short_label
from cpgen.series.moments import as_timestamp
from cpgen.studies.changes import Unset
from cpgen.studies.monitor.monitor import LateRevisionWarning, Monitor, terms_of
from cpgen.studies.monitor.progress import Alarm
from cpgen.support.exceptions import ModelWarning, NoRows
from cpgen.support.settings import whole_number
from cpgen.support.text import figure, plural, printable

ALARM_STATUS = 3
_MOST_NOTES = 200
Message = dict[str, Any]


def _time(monitor: Monitor, position: int) -> str:
    return short_label(monitor.label(position))


def _message(name: Any, monitor: Monitor, alarm: Alarm, withdrawn: bool = False) -> Message:
    labels = {"label": _time(monitor, alarm.step), "started_label": _time(monitor, alarm.started)}
    measure = "level" if terms_of(monitor).is_plain else "rate"
    return alarm._asdict() | labels | {"group": name, "withdrawn": withdrawn, "measure": measure}


def _key(message: Message) -> tuple[Any, ...]:
    return message["group"], message["step"], message["rate_ratio"] > 1


def _in_words(message: Message) -> str:
    prefix, ratio = _prefix(message["group"]), message["rate_ratio"]
    kind = "rise" if ratio > 1 else "fall"
    if message["withdrawn"]:
        return printable(
            f"{prefix}withdrawn: revised rows no longer show the {kind} told at {message['label']}"
        )
    return printable(
        f"{prefix}alarm at {message['label']}: a {kind} to {figure(ratio)} times the"
        f" {message.get('measure', 'rate')}, which began about {message['started_label']}"
    )


def _prefix(name: Any) -> str:
    return "" if name is None else f"{name}: "


def _duration(seconds: float) -> str:
    units = (DAY, "day"), (3600, "hour"), (60, "minute"), (1, "second")
    size, unit = next((unit for unit in units if seconds >= 2 * unit[0]), units[-1])
    return plural(int(seconds // size), unit)


class Run:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.state = arguments, State.open(arguments.state)
        self.state.settle(arguments)
        self.hold, self.fresh = whole_number("--hold", arguments.hold, 0), set[Any]()
        if arguments.cumulative:
            raise ValueError("watch takes no --cumulative; give it each step's own count")
        if arguments.events and arguments.resample is None:
            raise ValueError("--events needs --resample, the step to count them in, such as D or h")

    def _totals(self, read: Any, values: Any) -> dict[str, Any]:
        """The exposure or the trials of some steps."""
        name = "exposure" if self.arguments.trials is None else "trials"
        return {name: None if read.exposure is None else read.exposure.reindex(values.index)}

    def _learn(self, rows: Any, place: Place) -> Monitor:
        arguments, read = self.arguments, history_of(rows, place, self.hold)
        series = read.series.rename_axis("time" if rows.is_timed else None)
        if arguments.start is not None:
            order, index = series.attrs.get("date_order"), series.index
            start = (
                as_timestamp(arguments.start, index.tz, "--start", order)
                if index.dtype.kind == "M"
                else float(arguments.start)
            )
            series = series[index < start]
        monitor = Monitor(
            series,
            threshold_of(arguments, Unset.THRESHOLD),
            arguments.steps_between_false_alarms,
            direction=arguments.direction,
            **self._totals(read, series),
            holidays=context_of(read, arguments).holidays,
            side=arguments.side,
            min_change=arguments.min_change,
            **allowance_of(arguments),
        )
        place.cut = monitor.n_steps
        return monitor

    def _say_new_notes(self, name: Any, notes: list[str]) -> None:
        """One that differs from an earlier only in its numbers is not new, unless a row waits."""
        for note in notes:
            kind, shown = re.sub(r"\d[\d,.:-]*", "0", note), self.state.notes
            if kind not in shown or "waits" in note:
                self.state.notes = [*(each for each in shown if each != kind), kind][-_MOST_NOTES:]
                say("note", f"{_prefix(name)}{note}")

    def _take(self, name: Any, rows: Any) -> list[Message]:
        state, prefix, doubts = self.state, _prefix(name), list[str]()
        monitor = state.monitors.get(name)
        place = Place(
            **vars(state.places.get(name) or Place(cut=monitor.n_steps if monitor else 0))
        )
        with warnings.catch_warnings(record=True, action="ignore") as cautions:
            warnings.simplefilter("always", ModelWarning)
            if monitor is None:
                monitor = self._learn(rows, place)
                steps = plural(monitor.n_steps, "step")
                say("note", f"{prefix}learnt from {steps}. {' '.join(monitor.remarks)}")
            follower, n_before = Follower(monitor, place, self.hold, doubts.append), monitor.n_steps
            read = follower.ready(rows)
            series = read.series.rename_axis("time")
            raised = monitor.update(series, **self._totals(read, series), revise=True)
        doubts += (str(caution.message) for caution in cautions)
        is_told = any(caution.category is LateRevisionWarning for caution in cautions)
        if follower.check_digest(series, monitor.revisable_from) and not is_told:
            oldest = _time(monitor, monitor.revisable_from)
            doubts.append(f"steps before {oldest} were revised too late to change any alarm")
        self._say_new_notes(name, rows.options.notes)
        for doubt in doubts:
            say("warning", prefix + doubt)
        news = plural(monitor.n_steps - n_before, "new step")
        say("note", f"{prefix}{news}, up to {_time(monitor, monitor.n_steps - 1)}")
        state.monitors[name], state.places[name] = monitor, place
        self.fresh |= {name} if follower.has_new else set()
        undone = [_message(name, monitor, alarm, True) for alarm in monitor.withdrawn]
        return undone + [_message(name, monitor, alarm) for alarm in raised]

    def take_file(self) -> dict[Any, Any]:
        """Each group's messages, or its error."""
        state, inferred = self.state, dict[str, Any]()
        try:
            pinned = state.inferred if state.inferred else None
            groups = read_file(self.arguments, growing=True, pinned=pinned, inferred=inferred)
        except NoRows:
            if not state.monitors:
                raise
            say("note", "the file has no whole row yet")
            return {}
        groups = {state.name_of(name): rows for name, rows in groups.items()}
        results = each_group(groups, self._take, "watching")
        state.inferred = inferred | state.inferred
        return results

    def say_silences(self) -> None:
        for name, monitor in self.state.monitors.items():
            clock, last = terms_of(monitor).clock, monitor.n_steps - 1
            step = (
                (clock.label(1) - clock.label(0)).total_seconds()
                if clock and clock.has_dates
                else 0
            )
            place = self.state.places.setdefault(name, Place(cut=monitor.n_steps))
            if waited := place.silence(name in self.fresh, step):
                say(
                    "warning",
                    f"{_prefix(name)}no new rows for {_duration(waited)}, which is unusually long;"
                    f" nothing after {_time(monitor, last)} is being watched",
                )

    def corrections(self, told: list[Message], messages: list[Message]) -> Iterator[Message]:
        """For what a killed run may have told, and is not so now."""
        for key, message in {_key(message): message for message in told}.items():
            monitor = self.state.monitors.get(message["group"])
            if monitor and key not in map(_key, messages) and key[1] >= monitor.revisable_from:
                stands = key[1:] in [(alarm.step, alarm.rate_ratio > 1) for alarm in monitor.alarms]
                if stands == message["withdrawn"]:
                    yield message | {"withdrawn": not stands}


def watch(arguments: argparse.Namespace) -> int:
    check_writable("--state", arguments.state, arguments.file)
    with only_run(arguments.state):
        run, journal = Run(arguments), Journal(arguments.state)
        results = run.take_file()
        failed = say_troubles(results)
        run.say_silences()
        messages = [each for own in results.values() if isinstance(own, list) for each in own]
        messages[:0] = list(run.corrections(journal.read(), messages))
        # Alarms go out before the state moves past them: a kill may repeat one, but cannot lose it.
        journal.add(messages)
        for message in messages:
            print(json.dumps(message) if arguments.json else _in_words(message))
        sys.stdout.flush()
        run.state.save(arguments.state)
        journal.clear()
    return ALARM_STATUS if any(not message["withdrawn"] for message in messages) else int(failed)
