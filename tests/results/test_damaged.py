"""Saved files that were cut or edited open as something sound, or give a clear error."""

import contextlib
import itertools
import json
import re
from pathlib import Path

import pytest
from sweeps import is_sweep

from cpgen import Monitor, Segmentation, SharedChanges

SAVED = Path(__file__).parents[1] / "saved"
NAMES = sorted(path.name for path in SAVED.glob("*format_*.json"))
JUNK = [None, True, -1, 0, 0.5, 10**30, 1e308, "\x1b[2J", [], {}, [None], [[1]], "cut", "dropped"]


def kind_of(name):
    return {"monitor": Monitor, "network": SharedChanges}.get(name.split("_")[0], Segmentation)


def places(value, path=()):
    keys = (
        value
        if isinstance(value, dict)
        else range(min(len(value), 2))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


def damaged(saved, path, junk):
    *parents, key = path
    holder = saved
    for parent in parents:
        holder = holder[parent]
    if junk == "dropped":
        del holder[key]
    else:
        holder[key] = (
            holder[key][1:] if junk == "cut" and isinstance(holder[key], list | str) else junk
        )
    return json.dumps(saved)


def check_opens_or_is_refused(name, text):
    try:
        opened = kind_of(name).from_json(text)
    except ValueError as error:
        assert str(error).startswith("cannot open this as a cpgen") and "\x1b" not in str(error)
        return
    with contextlib.suppress(ValueError, ImportError):  # a calendar needs pandas
        if "monitor" in name:
            opened.update([0, 9, 9])
        else:
            assert not re.search(r"[\x00-\x09\x0b-\x1f]", opened.summary())
            assert "network" in name or opened.forecast(5).lower >= 0
        opened.to_json()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("ignore")
def test_any_damage_gives_a_clear_error_or_a_usable_result(name):
    text = (SAVED / name).read_text()
    cases = list(itertools.product(places(json.loads(text)), JUNK))
    for path, junk in cases if is_sweep() else cases[::23]:
        check_opens_or_is_refused(name, damaged(json.loads(text), path, junk))


@pytest.mark.parametrize("name", NAMES)
def test_a_cut_file_is_refused(name):
    text = (SAVED / name).read_text().strip()
    for size in range(0, len(text), 97):
        with pytest.raises(ValueError, match="cannot open"):
            kind_of(name).from_json(text[:size])


def test_lost_labels_cannot_move_a_change():
    saved = json.loads((SAVED / "format_1_nhpp.json").read_text())
    del saved["index"]["labels"][:10]
    with pytest.raises(ValueError, match="the index has 50 labels, not 60"):
        Segmentation.from_json(json.dumps(saved))


@pytest.mark.parametrize("name", ["rate", "ladder"])
def test_results_saved_in_format_2_still_open(pd, name):
    text = (SAVED / f"format_2_{name}.json").read_text()
    opened, saved = Segmentation.from_json(text), json.loads(text)
    again = json.loads(opened.to_json())
    for change in again["changes"]:
        change["rate_ratio"] = pytest.approx(change["rate_ratio"])
    assert again == saved and "weekly cycle" in opened.summary()
    assert opened.change_labels.tolist() == [pd.Timestamp("2001-03-02")]
    assert opened.cumulative_mean(120) == pytest.approx(opened.n_events, rel=0.1)
