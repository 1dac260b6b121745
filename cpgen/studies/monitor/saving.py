"""A monitor's state as JSON. docs/format.md describes it."""

from __future__ import annotations

from typing import Any

from cpgen._native.schedule import LAST_STEP
from cpgen.studies.monitor.learning import Design
from cpgen.studies.monitor.ledger import Ledger
from cpgen.studies.monitor.progress import Alarm, Checkpoint, Progress
from cpgen.studies.monitor.terms import Terms
from cpgen.support.fields import integer, number, numbers

FORMAT_VERSIONS = (1, 2, 3, 4)


def save(progress: Progress) -> dict[str, Any]:
    return {
        "format": "cpgen monitor",
        "format_version": FORMAT_VERSIONS[-1],
        "steps_between_false_alarms": progress.design.spacing,
        "terms": progress.terms.save(),
        **progress.now.save(),
        "syllabus": progress.design.save(),
        "ledger": progress.ledger.save(),
        "checkpoints": [checkpoint.save() for checkpoint in progress.earlier],
        "watched_from": progress.watched_from,
        "alarms": progress.alarms,
    }


def _from_earlier_format(saved: Any, terms: Terms) -> Progress:
    """It kept no steps: revisions are taken from here on, and it does not learn again."""
    lacking = {"calendar": saved["terms"].get("calendar"), "is_away": False, "since": 0}
    now = Checkpoint.restore(saved | lacking | {"due": LAST_STEP}, terms)
    design = Design(number(saved, "steps_between_false_alarms", 10), {})
    return Progress(terms, design, Ledger.empty(now.n_steps), now, (now,), now.n_steps)


def restore(saved: Any) -> Progress:
    if saved["format"] != "cpgen monitor" or saved["format_version"] not in FORMAT_VERSIONS:
        raise ValueError(
            f"it is a {saved['format']!r} of format_version {saved['format_version']!r}, and this"
            f" cpgen reads up to {FORMAT_VERSIONS[-1]}; a newer cpgen may have written it"
        )
    terms = Terms.restore(saved["terms"])
    if saved["format_version"] < 3:
        return _from_earlier_format(saved, terms)
    now, ledger = Checkpoint.restore(saved, terms), Ledger.restore(saved["ledger"], terms.is_plain)
    earlier = tuple(Checkpoint.restore(each, terms) for each in saved["checkpoints"][:2])
    if not ledger.first <= earlier[0].n_steps <= earlier[-1].n_steps <= now.n_steps == ledger.stop:
        raise ValueError("its recent steps do not reach from its checkpoints to its last step")
    alarms = numbers(saved, "alarms", len(saved["alarms"]), 3, low=0).tolist()
    return Progress(
        terms,
        Design.restore(saved["syllabus"]),
        ledger,
        now,
        earlier,
        integer(saved, "watched_from", 0, now.n_steps),
        tuple(Alarm(int(step), int(started), ratio) for step, started, ratio in alarms),
    )
