"""A network's findings as text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from cpgen.results.report import wrapped
from cpgen.series.labels import labeller
from cpgen.studies.network.findings import SCOPES, Network, SharedClaim
from cpgen.support.text import Table, figure, listed, plural, printable

_MOST_TOLD = 12  # findings; of more, the widest and largest are
_KINDS = {"network": "network-wide", "group": "in a group", "station": "at one station"}


def title(network: Network) -> str:
    counts = Counter(each.scope for each in network._details.claims)
    text = f"among {plural(len(network.stations), 'station')}"
    if network.trend:
        text += f", {'on top of' if counts else 'beyond'} {printable(network.trend)}"
    if not counts:
        return f"No change {text}"
    kinds = ", ".join(f"{counts[scope]:,} {_KINDS[scope]}" for scope in SCOPES if counts[scope])
    return f"{plural(len(network._details.claims), 'finding')} {text}: {kinds}"


def _told(network: Network) -> list[int]:
    """Their places, in order of time."""
    weights = [
        (len(each.rows), abs(each.claim.size.extra_events)) for each in network._details.claims
    ]
    return sorted(sorted(range(len(weights)), key=weights.__getitem__)[-_MOST_TOLD:])


def _who(network: Network, each: SharedClaim) -> str:
    names, n_all = [str(network.stations[row]) for row in each.rows], len(network.stations)
    if each.scope == "network":
        return f"Across the network ({len(names):,} of {n_all:,} stations)"
    if each.scope == "group":
        return f"In a group of {len(names):,} ({listed(names)})"
    return f"At station {names[0]} alone, against its neighbours"


def sentences(network: Network) -> Iterator[str]:
    claims, told = network._details.claims, _told(network)
    for each in (claims[k] for k in told):
        sentence = network.voice.sentence(each.claim)
        yield f"{_who(network, each)}: {sentence[0].lower()}{sentence[1:]}"
    if len(told) < len(claims):
        yield f"These are the widest and largest of {len(claims):,} findings."
    if any(each.scope == "station" for each in claims):
        yield "A change at one station alone usually means its instrument, or something local."
    if not claims:
        yield "Nothing stands out from what the weather and good and bad years could bring."


def finding_table(network: Network, level: float) -> Table:
    label, findings = labeller(network.index), network.findings(level)
    rows = [
        [
            found.shape,
            printable(found.stations[0])
            if found.scope == "station"
            else f"{len(found.stations):,} stations",
            label(found.start),
            label(found.end - 1) if found.end > found.start + 1 else "",
            " to ".join(map(label, dict.fromkeys(found.start_interval))),
            f"{found.probability:.3f}",
            figure(found.rate_ratio),
            f"{figure(found.lower)} to {figure(found.upper)}",
        ]
        for found in (findings[k] for k in _told(network))
    ]
    share = f"{100 * level:g}%"
    header = "finding", "at", "from", "to", f"its start, at {share}", "probability", "ratio"
    return Table((*header, f"{share} interval"), rows, 5)


def members(network: Network) -> Iterator[str]:
    """With each one's own ratio, or difference."""
    for each in (network._details.claims[k] for k in _told(network)):
        sizes = (own.ratio if network.voice.has_ratios else own.difference for own in each.sizes)
        names = [
            f"{network.stations[row]} ({figure(size)})"
            for row, size in zip(each.rows, sizes, strict=True)
        ]
        if len(names) > 1:
            yield f"From {network.voice.date(each.claim.start)}: {listed(names, 200)}."


def left_out(network: Network) -> Iterator[str]:
    for why in dict.fromkeys(network.left_out.values()):
        names = [str(name) for name, own in network.left_out.items() if own == why]
        yield f"Left out ({why}): {listed(names, 20)}."


def summarize(network: Network, level: float) -> str:
    table = finding_table(network, level)
    parts = title(network), wrapped(sentences(network)), str(table) if table.rows else ""
    return "\n\n".join(filter(None, [*parts, wrapped([*network.remarks, *left_out(network)])]))
