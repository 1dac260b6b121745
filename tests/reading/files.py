"""Writes files for the reader's tests, and reads them as a user would."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import re
import shlex
import zipfile

from cpgen import find_changes, read_series
from cpgen.cli._arguments import parse
from cpgen.cli._input import read_file


def read(content, column=None, **options):
    return read_series(
        io.BytesIO(content.encode() if isinstance(content, str) else content), column, **options
    )


def daily(cells, header="date,v"):
    days = (dt.date(2020, 1, 1) + dt.timedelta(k) for k in range(len(cells)))
    return "\n".join(
        [header, *(f"{day:%Y-%m-%d},{cell}" for day, cell in zip(days, cells, strict=True))]
    )


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(files):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return written(write)


PACKERS = [
    bytes,
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda content: zipped({"a/data": content, "README.txt": "x"}),
]


LOGS = {
    "access": '::1 - - [{:%d/%b/%Y:%H:%M:%S} +0100] "GET /{} HTTP/1.1" 200 5',
    "error": "[{:%a %b %d %H:%M:%S.%f %Y}] [core:notice] {}, again",
    "syslog": "{:%b %d %H:%M:%S} box app[1]: {}",
    "rsyslog": "{:%Y-%m-%dT%H:%M:%S.%f}+01:00 box app[1]: {}",
    "log4j": "{:%Y-%m-%d %H:%M:%S},120 INFO [main] {}\n\tat a.b(C.java:12)",
}


QUOTED = r"""(?:'[^']*'|\\')+"""
ADVICE = re.compile(rf"(?: ?--[a-z-]+(?:[ =]{QUOTED}|=[^\s,]+| dmy| [Dh]\b|(?= --)))+")


def follow(path, *options):
    """Take the first option that each refusal spells out, until the counts read."""
    for _ in range(8):
        try:
            series = read_file(parse(["changes", str(path), *options]))[None].series
            find_changes(series, None)
            return series.tolist()
        except ValueError as error:
            advice = ADVICE.search(str(error))
            assert advice, error
            options += (*shlex.split(advice[0]),)
    raise AssertionError(options)
