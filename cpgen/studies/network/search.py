"""Finds the groups and the single stations that moved against their neighbours."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpgen._native import rate_priors
from cpgen.studies.network.evidence import (
    LARGEST_SHARE,
    alike,
    log_factor,
    log_sum,
    members,
    scatter,
    together,
)
from cpgen.studies.network.moves import Boxes, Departures, all_boxes
from cpgen.studies.network.panel import Panel, views_of
from cpgen.studies.network.shifts import Proposal, Shift, take_out
from cpgen.support.arrays import Steps

_BESIDES = 2.5  # nats that a group needs without its clearest station: about 5% by chance
_FURTHER = 1.5  # times a mirror image, which has only a weight's share of the move
_NEAR = 0.02  # a weight from which a neighbour's move shows at a station
_MOST_SCATTER = 2.5  # as in real networks' worst years; more is the mirror image of a true move
_BRIEF = 2.4  # blocks: a shorter stretch may be an odd year or two
_MOST_ROUNDS = 40
_VALUES = 2  # their place among the views
# A Bayes factor passes 1 / chance far less often than that. These take the slack off the bars, and
# were fitted on quiet networks, with bench/networks.py.
_STATION_SLACK, _GROUP_SLACK = 3.7, 1.0
_MISFIT = 0.05  # nats a station: among hundreds, a law that is a little off would make a group
_GROUP_DOUBT = 3  # nats of a group's evidence, over which chance makes it e times as rare
_EPISODE_PRICE = 3.5  # nats: a wet month in one region is an episode too, and so is a blocked inlet


class _Round:
    """Every box at every station, with what was found so far taken out.

    Tables run over the readings (each view's rises, and its falls), the stations and the boxes.
    """

    def __init__(self, panels: list[Panel], block: int, false_alarms: float) -> None:
        self.panels, (n_stations, self.n_cells) = panels, panels[0].sizes.shape
        self.views = list(map(Departures, views_of(panels, [panel.cells() for panel in panels])))
        kinds = list(all_boxes(self.n_cells, block))
        self.boxes = [(kind, k) for kind in kinds for k in range(kind.starts.size)]
        self.steps, self.episodes = np.s_[: self.n_cells - 1], np.s_[self.n_cells - 1 :]
        sizes, alone = [kind.starts.size for kind in kinds], rate_priors.current()["tail_alone"]
        shares = np.divide([1] + [1 / (len(kinds) - 1)] * (len(kinds) - 1), sizes) / 4
        by_view = [(1 - alone) / 2, alone, (1 - alone) / 2] if len(self.views) > 1 else [1]
        self.priors = np.log(np.outer(np.repeat(by_view, 2), np.repeat(shares, sizes)), dtype="f4")
        self.priors[:, self.episodes] -= _EPISODE_PRICE
        self.factors = np.empty((len(self.priors), n_stations, len(self.boxes)), "f4")
        lengths = np.concatenate([kind.ends - kind.starts for kind in kinds])
        self.is_brief = np.minimum(lengths, self.n_cells - lengths) < _BRIEF * block
        for k, view in enumerate(self.views):
            rises = np.hstack([view.moves(kind).z.astype("f4") for kind in kinds])
            for reading, z in enumerate((rises, -rises), 2 * k):
                z[:, self.is_brief] /= scatter(z[:, self.is_brief]).clip(1, _MOST_SCATTER) ** 0.5
                self.factors[reading] = log_factor(z)
        self.bar = math.log(2 / false_alarms)  # groups and single stations have half each
        self.own_odds = log_sum(self.factors + self.priors[:, None], (0, 2))
        self.own_odds -= self.bar + math.log(n_stations) - _STATION_SLACK
        # A station with a clear change of its own says nothing for a group's at another time.
        self.otherwise = np.logaddexp(0, self.own_odds)

    def _proposal(self, log_odds: Any, reading: int, k: int, rows: Steps) -> Proposal:
        """One that only the values show is none, since it is the events that were asked about."""
        kind, place = self.boxes[k]
        found = Proposal(float(log_odds), kind.one(place), rows, int(reading // 2 == _VALUES))
        if len(self.views) > 1 and rows.size:
            z = Departures(self.views[0].cells.pooled(rows)).moves(found.box).z[0, 0]
            if z * (-1) ** reading < math.sqrt(2 * rate_priors.current()["confirmation"]):
                return found._replace(log_odds=-np.inf)
        return found

    def _culprits(self, reading: int, box: Boxes, rows: Steps) -> Any:
        """Stations that clearly went the other way, and so far that the rows may only mirror it."""
        sizes = (-1) ** reading * self.views[reading // 2].sizes(box)[:, 0]
        return (self.own_odds > 0) & (-sizes > _FURTHER * np.median(sizes[rows]).clip(0))

    def _refined(self, reading: int, k: int, breadth: float) -> Proposal:
        """A group passes for weather until its members are kept out of their neighbours' mixes."""
        kind, place = self.boxes[k]
        box, factors = kind.one(place), self.factors[reading, :, k] - self.otherwise
        rows = np.flatnonzero(factors > max(np.quantile(factors, 1 - LARGEST_SHARE), 0))
        nothing = Proposal(-np.inf, box, rows, 0)
        if rows.size == 0:
            return nothing
        culprits = self._culprits(reading, box, rows)
        for _ in range(2):
            aside = (np.isin(np.arange(factors.size), rows) | culprits)[:, None]
            cells = [panel.cells(panel.aside | aside) for panel in self.panels]
            view = Departures(views_of(self.panels, cells)[reading // 2])
            z = (-1) ** reading * view.moves(box).z
            z = z[:, 0] / (scatter(z) ** 0.5 if self.is_brief[k] else 1)
            rows = members(log_factor(z) - self.otherwise)
            if not 2 <= rows.size <= np.count_nonzero(z) / 2:
                return nothing
        factors = log_factor(z / view.likeness(rows, box) ** 0.5) - self.otherwise
        log_odds = log_sum(together(factors[:, None])) + breadth - self.bar + _GROUP_SLACK
        log_odds -= _MISFIT * np.count_nonzero(z)
        besides = log_sum(together(np.delete(factors, factors.argmax())[:, None])) - _BESIDES
        sizes = (-1) ** reading * view.sizes(box)[rows, 0]
        kept = rows[alike(sizes, z[rows], max(rows.size / z.size, LARGEST_SHARE / 2))]
        rows = kept if kept.size > 1 else rows
        return self._proposal(min(log_odds, besides) / _GROUP_DOUBT, reading, k, rows)

    def group(self) -> Proposal:
        """The best of each view's best step and best episode."""
        found = []
        for first in range(0, len(self.priors), 2):
            readings = slice(first, first + 2)
            logs = log_sum(together(self.factors[readings] - self.otherwise[:, None]), 0)
            logs += self.priors[readings]
            for boxes in (self.steps, self.episodes):
                own = logs[:, boxes]
                for sign, k in enumerate(own.argmax(axis=1) + (boxes.start or 0)):
                    if logs[sign, k] == own.max() or log_sum(own[sign]) > 0:
                        breadth = log_sum(own[sign]) - logs[sign, k] + self.priors[first, k]
                        found.append(self._refined(first + sign, int(k), float(breadth)))
        return max(found, key=lambda group: group.log_odds)

    def singles(self) -> list[Proposal]:
        """Those that moved, unless a neighbour that moved more could have made it seem so."""
        found, is_taken = [], np.zeros(self.own_odds.size, bool)
        mirrored = self.panels[0].weights.T.tocsr()
        for row in np.argsort(-self.own_odds, kind="stable")[: np.sum(self.own_odds > 0)]:
            reading, k = divmod(int((self.factors[:, row] + self.priors).argmax()), len(self.boxes))
            own = self._proposal(self.own_odds[row], reading, k, np.array([row]))
            if own.log_odds > 0 and not is_taken[row]:
                found.append(own)
                is_taken |= mirrored[[row]].toarray()[0] > _NEAR
        return found


def find_shifts(panels: list[Panel], block: int, false_alarms: float) -> list[Shift]:
    """In turn, each taken out of the panels before the next is sought."""
    shifts: list[Shift] = []
    for _ in range(_MOST_ROUNDS):
        round_ = _Round(panels, block, false_alarms)
        found = [group] if (group := round_.group()).log_odds > 0 else round_.singles()
        if not (taken := take_out(panels, found, shifts)):
            break
        shifts += taken
    return shifts
