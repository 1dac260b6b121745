"""`cpgen watch`."""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import Any

from cpgen.cli._files import check_writable, write_atomically
from cpgen.cli._input import context_of, each_group, read_file, say_notes, say_troubles
from cpgen.cli._models import allowance_of, required_threshold, threshold_of
from cpgen.cli._terminal import say
from cpgen.series.moments import as_timestamp
from cpgen.studies.monitor.monitor import Alarm, Monitor
from cpgen.support.exceptions import ModelWarning, NoExceedanceWarning
from cpgen.support.fields import opening
from cpgen.support.text import figure, plural, printable

ALARM_STATUS = 3


def _open_state(arguments: argparse.Namespace) -> dict[Any, Monitor]:
    path = Path(arguments.state)
    if not path.exists():
        return {}
    try:
        with opening("monitor"):
            saved = json.loads(path.read_bytes())
            by, each = (
                (saved["by"], saved["monitors"].items())
                if "monitors" in saved
                else (None, [(None, saved)])
            )
        monitors = {name: Monitor.from_json(json.dumps(state)) for name, state in each}
    except ValueError as error:
        raise ValueError(f"--state {arguments.state}: {error}") from None
    if by != arguments.by:
        raise ValueError(f"--state was made with {'no --by' if by is None else f'--by {by}'}")
    wanted = threshold_of(arguments, "as saved")
    for monitor in monitors.values():
        if not isinstance(wanted, str) and wanted != monitor.threshold:
            raise ValueError(
                f"--state watches the threshold {monitor.threshold}; a new one needs a new state"
            )
    return monitors


def _save_state(monitors: dict[Any, Monitor], arguments: argparse.Namespace) -> None:
    each = {name: json.loads(monitor.to_json()) for name, monitor in monitors.items()}
    whole = {
        "format": "cpgen monitors",
        "format_version": max((state["format_version"] for state in each.values()), default=1),
        "by": arguments.by,
        "monitors": each,
    }
    write_atomically(
        arguments.state, json.dumps(each[None] if arguments.by is None else whole).encode()
    )


def _settled(series: Any, arguments: argparse.Namespace) -> Any:
    """Without the last steps, if later rows may still fill them in."""
    series = series.iloc[:-1] if arguments.resample else series
    last = series.last_valid_index()
    return series.iloc[:0] if last is None else series.loc[:last]


def _totals_of(read: Any, values: Any, arguments: argparse.Namespace) -> dict[str, Any]:
    """The exposure or the trials of some steps."""
    name = "exposure" if arguments.trials is None else "trials"
    return {name: None if read.exposure is None else read.exposure.reindex(values.index)}


def _learn(read: Any, series: Any, prefix: str, arguments: argparse.Namespace) -> Monitor:
    if arguments.start is not None:
        dated = series.index.dtype.kind == "M"
        start = (
            as_timestamp(
                arguments.start, series.index.tz, "--start", series.attrs.get("date_order")
            )
            if dated
            else float(arguments.start)
        )
        series = series[series.index < start]
    with warnings.catch_warnings(record=True, action="ignore") as cautions:
        for ours in (ModelWarning, NoExceedanceWarning):
            warnings.simplefilter("always", ours)
        monitor = Monitor(
            series,
            required_threshold(arguments),
            arguments.steps_between_false_alarms,
            **_totals_of(read, series, arguments),
            holidays=context_of(read, arguments).holidays,
            side=arguments.side,
            **allowance_of(arguments),
        )
    steps = plural(monitor.n_steps, "step")
    say("note", f"{prefix}learnt from {steps}. {' '.join(monitor.remarks)}")
    for caution in cautions:
        say("warning", f"{prefix}{caution.message}")
    return monitor


def _time(monitor: Monitor, position: int) -> str:
    return str(monitor.label(position)).replace(" 00:00:00", "")


def _describe(name: Any, monitor: Monitor, alarm: Alarm, as_json: bool) -> str:
    raised, began = _time(monitor, alarm.step), _time(monitor, alarm.started)
    if as_json:
        return json.dumps(
            alarm._asdict() | {"label": raised, "started_label": began, "group": name}
        )
    return printable(
        f"{'' if name is None else f'{name}: '}alarm at {raised}: a"
        f" {'rise' if alarm.rate_ratio > 1 else 'fall'} to {figure(alarm.rate_ratio)} times the"
        f" rate, which began about {began}"
    )


def watch(arguments: argparse.Namespace) -> int:
    if arguments.events and arguments.resample is None:
        raise ValueError("--events needs --resample, the step to count them in, such as D or h")
    check_writable("--state", arguments.state, arguments.file)
    monitors, groups = _open_state(arguments), read_file(arguments)

    def one(name: Any, read: Any) -> list[Alarm]:
        series, prefix = _settled(read.series, arguments), "" if name is None else f"{name}: "
        monitor = monitors.get(name)
        if monitor is None:
            monitor = _learn(read, series, prefix, arguments)
        elif (
            read.series.index.dtype.kind != "M"
            and read.series.index[0] == 0
            and len(read.series) < monitor.n_steps
        ):
            raise ValueError(
                f"the file has no times, so it must keep all {monitor.n_steps:,} rows that were"
                " seen"
            )
        fresh = monitor.unseen(series)
        alarms = monitor.update(fresh, **_totals_of(read, fresh, arguments))
        latest = _time(monitor, monitor.n_steps - 1)
        say("note", f"{prefix}{plural(len(fresh), 'new step')}, up to {latest}")
        monitors[name] = monitor
        return alarms

    if not monitors:
        say_notes(groups)
    results = each_group(groups, one, "watching")
    failed = say_troubles(results)
    lines = [
        _describe(name, monitors[name], alarm, arguments.json)
        for name, alarms in results.items()
        if isinstance(alarms, list)
        for alarm in alarms
    ]
    # Alarms go out before the state moves past them: a kill may repeat one, but cannot lose it.
    if lines:
        print("\n".join(lines))
    sys.stdout.flush()
    _save_state(monitors, arguments)
    return ALARM_STATUS if lines else int(failed)
