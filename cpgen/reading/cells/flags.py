"""Columns that say whether each value is valid."""

from __future__ import annotations

import re
from typing import Any

from cpgen.reading.options import Options, fold, listing
from cpgen.support.text import plural

VALIDITY_NAME = re.compile(r"(?:is.?)?valid(?:ity|o|e)?(?:.?flag)?")
_VERDICTS = {"v": "n", "y": "n", "yes": "no", "true": "false", "valid": "invalid"}


def _invalid(flags: set[str]) -> set[str] | None:
    """None if the flags are of no known kind."""
    if all(re.fullmatch(r"-?\d{1,3}(?:\.0*)?", flag) for flag in flags):
        # Europe's agencies number them so, with valid values the most.
        return {flag for flag in flags if float(flag) <= 0}
    spelt = set(map(fold, flags))
    bad = next((no for yes, no in _VERDICTS.items() if spelt <= {yes, no}), None)
    return None if bad is None else {flag for flag in flags if fold(flag) == bad}


def without_invalid(values: Any, flags: Any, options: Options) -> Any:
    """The cells of values, blank where their flags say that they are invalid."""
    found = set(flags.unique()) - {""}
    told = {flag for flag in found if fold(flag) in map(fold, options.invalid)}
    invalid = told if options.invalid else _invalid(found)
    if invalid and not told and flags[values != ""].isin(invalid).mean() > 0.5:
        invalid = None  # so 0 is rather the flag of a good value
    if invalid is None and len(found) > 1:
        options.warn(
            f"kept the values under every flag, {listing(sorted(found))}; --invalid FLAG drops some"
        )
    invalid = {flag for flag in invalid or () if fold(flag) not in map(fold, options.flags)}
    if not invalid:
        return values
    dropped = flags.isin(invalid)
    count = plural(int(dropped.sum()), "value")
    options.note(f"took {count} flagged {listing(sorted(invalid))} as missing")
    return values.mask(dropped, "")
