"""From a path or an open file to its bytes or its text, unpacked and decoded."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from cpgen.reading.options import Options, fold, listing, quote
from cpgen.support.exceptions import ReadError

MAX_BYTES = 2**30
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PIECE = 2**22


def check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ReadError(f"the file holds more than the limit of {MAX_BYTES // 2**20:,} MiB")


def _read_all(file: Any) -> Any:
    """In pieces, so that an endless source or a bomb is refused at the limit."""
    first = file.read(_PIECE)
    whole, size = (io.StringIO(newline="") if isinstance(first, str) else io.BytesIO()), 0
    while first:
        size += whole.write(first)
        check_size(size)
        first = file.read(_PIECE)
    return whole.getvalue()


@contextlib.contextmanager
def unpacking(what: str) -> Iterator[None]:
    try:
        yield
    except (
        OSError,
        EOFError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        RuntimeError,
        ValueError,
    ) as error:
        if isinstance(error, ReadError):
            raise
        raise ReadError(f"the file is a damaged or locked {what}: {error}") from None


def _from_zip(content: bytes, options: Options) -> bytes | None:
    """The one file in an archive, or that which --sheet names; None if it is a workbook."""
    with unpacking("zip archive or xlsx workbook"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return None
        names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", n)]
        named = [
            n for n in names if fold(options.sheet or "") in (fold(n), fold(n.rpartition("/")[2]))
        ]
        tables = [
            n for n in names if not re.search(r"(?i)readme|licen[cs]e|\.(pdf|html?|xml|md)$", n)
        ]
        if len(chosen := named or tables or names) != 1:
            raise ReadError(
                f"the archive holds {listing(names) or 'nothing'}; pick a file with --sheet"
            )
        if len(names) > 1:
            options.note(f"read {quote(chosen[0])} from the archive; --sheet picks another file")
        if named:
            options.sheet = None
        check_size(archive.getinfo(chosen[0]).file_size)
        return _read_all(archive.open(chosen[0]))


def read_content(source: Any, options: Options) -> bytes | str:
    if hasattr(source, "read"):
        content = _read_all(source)
    elif isinstance(source, str | os.PathLike):
        check_size(os.path.getsize(source))
        with open(source, "rb") as file:
            content = file.read() if os.path.isfile(source) else _read_all(file)
    else:
        raise TypeError(f"source must be a path or an open file, not {type(source).__name__}")
    if isinstance(content, str):
        return content
    for mark, unpacker in _UNPACKERS.items():
        if content.startswith(mark) and (mark != b"BZh" or content[4:6] == b"1A"):
            with unpacking("compressed file"):
                return _read_all(unpacker(io.BytesIO(content)))
    inner = _from_zip(content, options) if content.startswith(b"PK\x03\x04") else None
    return content if inner is None else inner
