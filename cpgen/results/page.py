"""Any result as one HTML file that needs nothing else, or as a notebook's output."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any, NamedTuple

from cpgen._version import __version__
from cpgen.results.canvas import drawing
from cpgen.support.calls import Origin
from cpgen.support.extras import require
from cpgen.support.text import Table, plural, printable

_MOST_DRAWN = 8  # groups, at about 100 kB each
_WIDE, _NARROW = 9.0, 4.4  # inches, for paper and for a phone
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page(NamedTuple):
    """All that a report says of one result, as plain text."""

    title: str
    subtitle: str
    findings: Sequence[str]
    table: Table
    draw: Callable[[], Any]  # returns a figure
    caption: str
    sections: Mapping[str, Sequence[str]]  # by heading
    origin: Origin
    largest: str = ""  # of the findings
    size: float = 0.0  # of that one, by which groups are ordered


def with_heading(figure: Any, title: str | None, unit: str, ax: Any = None) -> Any:
    """Give a drawn figure the user's own title, and its axis of values their unit."""
    ax = figure.axes[0] if ax is None else ax
    if title is not None:
        ax.set_title(printable(title), loc="left", parse_math=False)
    if unit and "value" in ax.get_ylabel():
        ax.set_ylabel(printable(unit), parse_math=False)
    return figure


def titled(page: Page, title: str | None, unit: str = "") -> Page:
    """Under a title of the user's, its own goes to the line below."""
    draw = page.draw
    if title is not None:
        page = page._replace(title=title, subtitle=f"{page.title}. {page.subtitle}")
    return page._replace(draw=lambda: with_heading(draw(), title, unit))


def as_points(remarks: Iterable[str]) -> list[str]:
    """A summary's "Allowed for: a; b." as the points of a list."""
    parts = (remark.partition("Allowed for: ") for remark in remarks)
    return [point for own, _, rest in parts for point in (rest.split("; ") if rest else [own])]


def _text(text: Any) -> str:
    return escape(printable(text))


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{_text(text)}</p>" for text in texts)


def _sentence(text: str) -> str:
    """With a capital and a full stop, unless it starts with a user's name for something."""
    is_named = ": " in text
    return (text if is_named else text[:1].upper() + text[1:]).rstrip(".") + "."


def _section(heading: str, items: Sequence[str], rank: int) -> str:
    points = "".join(f"<li>{_text(_sentence(item))}</li>" for item in items)
    return f"<section><h{rank}>{heading}</h{rank}><ul>{points}</ul></section>" if items else ""


def _table(table: Table, links: bool = False) -> str:
    """Each cell has its heading, which a phone shows beside it."""

    def cells(tag: str, row: Sequence[str], link: int | None = None) -> Iterator[str]:
        for k, (heading, cell) in enumerate(zip(table.header, row, strict=True)):
            text = _text(cell) if k or link is None else f'<a href="#g{link}">{_text(cell)}</a>'
            number = ' class="number"' * (k >= table.n_left)
            yield f'<{tag} data-heading="{_text(heading)}"{number}>{text}</{tag}>'

    rows = "".join(
        f"<tr>{''.join(cells('td', row, k if links else None))}</tr>"
        for k, row in enumerate(table.rows)
    )
    head = f"<thead><tr>{''.join(cells('th', table.header))}</tr></thead>"
    return f"<table>{head}<tbody>{rows}</tbody></table>" if rows else ""


def _as_address(figure: Any) -> str:
    """A picture of few colours is a third of the size."""
    whole, small = io.BytesIO(), io.BytesIO()
    figure.savefig(whole, format="png", dpi=160)
    require("PIL.Image", "plot").open(whole).convert("RGB").quantize(128, 2).save(small, "png")
    return "data:image/png;base64," + base64.b64encode(small.getvalue()).decode()


def _pictures(page: Page, widths: Sequence[float]) -> list[str]:
    """None without matplotlib. Legends are set again, in as many columns as fit."""
    try:
        require("matplotlib.figure", "plot")
    except ImportError:
        return []
    with drawing(private=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page has the same names as text
        figure, addresses = page.draw(), []
        figure.axes[0].set_title("", loc="left")
        keys = {
            label: handle
            for ax in figure.axes
            if ax.get_legend() and not ax.get_legend().remove()
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        for width in widths:
            figure.set_figwidth(width)
            style = {"frameon": False, "fontsize": "small", "ncols": int(width // 2)}
            legend = keys and figure.legend(
                keys.values(), keys, loc="outside lower center", **style
            )
            addresses.append(_as_address(figure))
            if legend:
                legend.remove()
    return addresses


def _figure(page: Page) -> str:
    if not (pictures := _pictures(page, (_WIDE, _NARROW))):
        return _paragraphs(["There is no picture, since matplotlib is not installed."])
    return (
        f'<figure><picture><source media="screen and (max-width: 40em)" srcset="{pictures[1]}">'
        f'<img alt="{_text(page.title)}" src="{pictures[0]}"></picture>'
        f"<figcaption>{_text(page.caption)}</figcaption></figure>"
    )


def _article(page: Page, rank: int, is_drawn: bool = True) -> str:
    return (
        f'<h{rank}>{_text(page.title)}</h{rank}><p class="aside">{_text(page.subtitle)}</p>'
        f'<div class="findings">{_paragraphs(page.findings)}</div>'
        + (_figure(page) if is_drawn else "")
        + _table(page.table)
        + "".join(_section(*section, rank + 1) for section in page.sections.items())
    )


def _document(title: str, body: str, origin: Origin) -> str:
    style = files(__package__).joinpath("page.css").read_text()
    assumed = _section("The data, and what was assumed in reading them", origin.assumed, 2)
    how = f", with:</p><pre>{_text(origin.call)}</pre>"
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{_text(title)}</title><style>{style}</style></head>'
        f"<body><main>{body}{assumed}</main><footer>"
        f"<p>Made by cpgen {__version__}{how if origin.call else ', from a saved result.</p>'}"
        "</footer></body></html>\n"
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()  # which any encoding can write


def as_document(page: Page) -> str:
    return _document(page.title, _article(page, 1), page.origin)


def groups_as_document(
    pages: Mapping[Any, Page], failed: Mapping[Any, Any], by: str, origin: Origin
) -> str:
    """A table of the groups, largest finding first, and then each one's page."""
    names = sorted(pages, key=lambda name: -pages[name].size)
    title = f"{plural(len(pages) + len(failed), 'group')} by {by}"
    rows = [(name, pages[name].title, pages[name].largest) for name in names]
    notes = ["Each group was searched on its own, so among many some findings come by chance."]
    notes += [f"The first {_MOST_DRAWN} have pictures."] * (len(names) > _MOST_DRAWN)
    body = f'<h1>{_text(title)}</h1><p class="aside">{" ".join(notes)}</p>'
    body += _table(Table((by, "result", "largest finding"), rows, 3), links=True)
    body += _section("No result", [f"{name}: {why}" for name, why in failed.items()], 2)
    for k, name in enumerate(names):
        page = pages[name]._replace(title=f"{name}: {pages[name].title}")
        body += f'<article id="g{k}">{_article(page, 2, k < _MOST_DRAWN)}</article>'
    return _document(title, body, origin)


def as_fragment(page: Page) -> str:
    """For a notebook, which brings its own style."""
    images = (
        f'<img alt="{_text(page.caption)}" src="{address}" style="max-width: min(100%, 54em)">'
        for address in _pictures(page, (_WIDE,))
    )
    return (
        f"<div><p><strong>{_text(page.title)}</strong><br>{_text(page.subtitle)}</p>"
        f"{_paragraphs(page.findings)}{''.join(images)}{_table(page.table)}</div>"
    )
