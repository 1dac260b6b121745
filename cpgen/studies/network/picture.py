"""A network as a picture: stations down, time across."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.results.canvas import new_axes
from cpgen.results.pictures import CHANGE, finish, time_axis
from cpgen.studies.network.findings import Network
from cpgen.studies.network.words import title
from cpgen.support.extras import require
from cpgen.support.text import printable

_MOST_NAMED = 60
_LEAST_RANGE = 5  # standard errors
_COLOURS = "PuOr_r"  # which is told apart without colour vision


def _order(network: Network) -> list[int]:
    """The stations of each finding that is not network-wide stand together, at the top."""
    own = sorted(
        (c for c in network._details.claims if c.scope != "network"), key=lambda c: -len(c.rows)
    )
    rows = [row for each in own for row in each.rows]
    return list(dict.fromkeys([*rows, *range(len(network.stations))]))


def _mark_findings(network: Network, ax: Any, places: Any, lines: Any) -> None:
    """A bar at each start, and a frame around what has an end. Neighbouring rows share theirs."""
    outlines = []
    for claim, _, rows, *_ in network._details.claims:
        own, (left, right) = np.sort(lines[list(rows)]), places[[claim.start, claim.end]]
        for run in np.split(own, np.flatnonzero(np.diff(own) > 1) + 1):
            top, foot = run[0], run[-1] + 1
            outlines.append([(left, top), (left, foot), (right, foot), (right, top), (left, top)])
    collections = require("matplotlib.collections", "plot")
    ax.add_collection(collections.LineCollection(outlines, colors=CHANGE, lw=1.6, label="finding"))


def plot_network(network: Network, ax: Any = None) -> Any:
    order, n_stations = _order(network), len(network.stations)
    ax = new_axes(height=min(2.4 + 0.13 * n_stations, 9))[0, 0] if ax is None else ax
    places = np.asarray(time_axis(network, ax))
    places = np.asarray(ax.convert_xunits(np.append(places, places[-1] + np.diff(places[-2:]))))
    departures = network._details.departures[order]
    furthest = max(1.3 * np.quantile(np.abs(np.nan_to_num(departures)), 0.98), _LEAST_RANGE)
    mesh = ax.pcolorfast(
        places[network._details.edges].astype(float),
        np.arange(n_stations + 1),
        np.ma.masked_invalid(departures),
        cmap=_COLOURS,
        vmin=-furthest,
        vmax=furthest,
    )
    ax.set_facecolor("#cfd3d8")  # where a station was closed
    _mark_findings(network, ax, places, np.argsort(order))
    named = np.arange(0, n_stations, -(-n_stations // _MOST_NAMED))
    names = [printable(network.stations[order[k]])[:30] for k in named]
    ax.set_yticks(named + 0.5, names, parse_math=False, fontsize="x-small")
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(n_stations, 0)
    label = "standard errors from the baseline"
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="both", pad=0.015, aspect=30)
    return finish(ax, title(network), "")
