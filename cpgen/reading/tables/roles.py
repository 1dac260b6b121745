"""Which columns of a table hold the values, the times and all that stands beside them."""

from __future__ import annotations

import dataclasses

from cpgen.reading.cells.flags import VALIDITY_NAME
from cpgen.reading.cells.kinds import Kind
from cpgen.reading.options import Options, fold, listing, quote
from cpgen.reading.tables.across import Across, check_parts, find_across
from cpgen.reading.tables.columns import choose_times, choose_values
from cpgen.reading.tables.layout import Layout
from cpgen.reading.tables.stacks import TABLE
from cpgen.support.exceptions import ReadError


@dataclasses.dataclass
class Roles:
    layout: Layout  # with the columns that are made in reading, after those of the file
    value: int | None
    group: int | None
    exposure: int | None
    covariates: list[int]
    controls: list[int]
    filters: dict[int, list[str]]
    times: dict[str, int] = dataclasses.field(default_factory=dict)  # by the part that each holds
    stations: list[int] = dataclasses.field(default_factory=list)  # each holds a series
    across: Across | None = None
    validity: int | None = None
    labels: list[int] = dataclasses.field(default_factory=list)  # of rows that are each a step
    table: int | None = None  # the made one that names each of several stacked tables

    @classmethod
    def named(cls, layout: Layout, options: Options) -> Roles:
        value, group, exposure = (
            None if name is None else layout.find(str(name), f"--{option}")
            for option, name in (
                ("column", options.column),
                ("by", options.by),
                ("exposure", options.exposure),
            )
        )
        covariates, controls = (
            [k for names in given for k in layout.find_all(names, option)]
            for option, given in (
                ("--covariates", options.covariates),
                ("--controls", () if _takes_all(layout, options) else options.controls),
            )
        )
        if value is not None and value in (exposure, *covariates, *controls):
            raise ReadError(
                f"{quote(layout.names[value])} cannot be the values and also explain them"
            )
        filters = {layout.find(name, "--where"): wanted for name, wanted in options.where.items()}
        return cls(layout, value, group, exposure, covariates, controls, filters)

    @property
    def taken(self) -> list[int]:
        given = (
            self.value,
            self.group,
            self.exposure,
            *self.covariates,
            *self.controls,
            *self.filters,
            *self.labels,
        )
        return [k for k in given if k is not None]

    @property
    def spread(self) -> list[int]:
        """The columns that times run across."""
        return [] if self.across is None else [*self.across.values, *self.across.flags]

    @property
    def used(self) -> list[int]:
        validity = [] if self.validity is None else [self.validity]
        return sorted({*self.taken, *self.times.values(), *self.spread, *self.stations, *validity})


def _takes_all(layout: Layout, options: Options) -> bool:
    return list(options.controls) == ["all"] and "all" not in map(fold, layout.names)


def _other_numbers(roles: Roles) -> list[int]:
    """A station that opened late is blank in the first rows."""
    layout, taken = roles.layout, [*roles.taken, *roles.times.values(), roles.validity]
    numeric = [k for k, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.BLANK)]
    unnamed = [k for k in numeric if layout.names[k] == f"#{k + 1}"]  # such as row numbers
    taken += unnamed if len(unnamed) < len(numeric) / 2 else []
    return [k for k in numeric if k not in taken]


def _choose_times(roles: Roles, options: Options) -> dict[str, int]:
    if roles.across is None and (known := options.known("times")):
        return {part: roles.layout.find(name, "--time") for part, name in known.items()}
    return choose_times(roles.layout, roles.taken + roles.spread, options, bool(roles.across))


def _choose_labels(roles: Roles, options: Options) -> list[int]:
    """Those that --time names, or else the first column that holds no numbers."""
    layout = roles.layout
    if options.time:
        return [layout.find(name, "--time") for name in options.time if fold(name) != "none"]
    free = (k for k in range(len(layout.names)) if k not in roles.taken)
    return [k for k in free if layout.kinds[k] not in (Kind.NUMBER, Kind.BLANK)][:1]


def _choose_values(roles: Roles, options: Options) -> None:
    """In a table that is long already."""
    names = roles.layout.names
    checks = [k for k, name in enumerate(names) if VALIDITY_NAME.fullmatch(fold(name))]
    if roles.value is None and not options.events:
        roles.value = choose_values(roles.layout, [*roles.taken, *roles.times.values(), *checks])
    if checks and checks[0] not in roles.taken and roles.value is not None:
        roles.validity = checks[0]
    options.inferred["times"] = {part: names[k] for part, k in roles.times.items()}
    options.inferred["column"] = None if roles.value is None else names[roles.value]


def _choose_stations(roles: Roles, options: Options) -> None:
    layout = roles.layout
    named = [k for names in options.stations or () for k in layout.find_all(names, "--column")]
    roles.stations = named or _other_numbers(roles)
    if len(roles.stations) < 2 or options.events:
        raise ReadError(
            "--shared needs a column of numbers for each station, or --by with the column that"
            f" names them; there are {listing(layout.names)}"
        )
    roles.value = roles.stations[0]


def _in_words(roles: Roles) -> str:
    names, value = roles.layout.names, roles.value
    text = "each row is an event" if value is None else f"values from {quote(names[value])}"
    text = f"a station in each of {len(roles.stations):,} columns" if roles.stations else text
    times = listing(names[k] for k in roles.times.values())
    if roles.labels:
        return f"{text}, a step a row, labelled by {listing(names[k] for k in roles.labels)}"
    return f"{text}, times from {times}" if roles.times else text


def find_roles(stored: Layout, options: Options) -> Roles:
    """Those that the options name, and then the others by their look."""
    asked = map(fold, [options.by or "", *options.where])
    makes_table = TABLE in asked and TABLE not in map(fold, stored.names)
    layout = stored.extended({TABLE: Kind.TEXT}) if makes_table else stored
    across, times = (not options.in_rows and find_across(stored, options)) or (None, None)
    if across and options.stations is not None:
        if across.part == "stamp":
            raise ReadError("times run across the columns, so name the stations' column with --by")
        across, times = None, None  # the stations are numbered
    if across is not None:
        made = dict.fromkeys((across.name, "value", "flag"), Kind.BLANK)
        layout = layout.extended(made, across.numbers)
    roles = Roles.named(layout, options)
    roles.across, roles.table = across, len(stored.names) if makes_table else None
    if options.in_rows:
        roles.labels = _choose_labels(roles, options)
    else:
        roles.times = _choose_times(roles, options) if times is None else times
    if options.resample is not None and not (roles.times or across):
        raise ReadError("--resample needs times, and no column has them; name one with --time")
    if options.stations is not None:
        _choose_stations(roles, options)
    elif across is None:
        _choose_values(roles, options)
        if _takes_all(layout, options):
            roles.controls = _other_numbers(roles)
    else:
        check_parts(across, roles.times, layout)
        roles.value = len(layout.names) - 2
    if options.controls and not roles.controls:
        raise ReadError("--controls all finds no other column of numbers")
    options.note(_in_words(roles))
    return roles
