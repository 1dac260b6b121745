"""From bytes to text."""

from __future__ import annotations

import contextlib
import re

from cpgen.reading.options import Options, fold, quote
from cpgen.support.exceptions import ReadError
from cpgen.support.extras import require

_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_LEGACY = ["cp1252", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp1251"]
# The syllables that Korean tables are mostly headed with.
_USUAL_HANGUL = set(
    "가간값강개건경계고공관교구국균금기날남내년농누단당대도동량력로류름리망먼명목무문물미방번별"
    "보부북분비사산상생서석성세소속수습시신실안압액양업역연염오온요용우울원월위유율의이인일입자"
    "장재저적전점정제조종주중지진질짜차천초총최출측치코탄통평표풍하한합항해향현호화확환황회"
)


def _is_korean(text: str) -> bool:
    """Chinese is valid in Korea's code page too, but reads as ideographs and rare syllables."""
    letters = re.findall("[가-힣一-鿿]", text)
    return sum(letter in _USUAL_HANGUL for letter in letters) >= 0.4 * len(letters)


def _guess_encoding(content: bytes, options: Options) -> str:
    """Of text that is not UTF-8. One in which the user's column names appear wins."""
    detect = require("charset_normalizer", "cli").from_bytes
    if b"\0" in content[:2000]:
        match = detect(content[:4000], cp_isolation=_WIDE, threshold=1.0).best()
        return "cp1252" if match is None else str(match.encoding)
    sample = b"\n".join(
        line for line in content[:200_000].splitlines()[:-1] or [content] if not line.isascii()
    )
    names = [name for name in options.named_columns if not name.isascii()]
    for encoding in _LEGACY if names else ():
        with contextlib.suppress(UnicodeError):
            if all(fold(name) in fold(sample.decode(encoding)) for name in names):
                return encoding
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff].){3}", sample):  # the odd accent or sign
        return "cp1252"
    matches = [match.encoding for match in detect(sample, cp_isolation=_LEGACY)] or ["cp1252"]
    if matches[0] in ("cp949", "gb18030"):  # too short a header leaves the detector guessing
        for encoding in ("cp949", "gb18030"):
            with contextlib.suppress(UnicodeError):
                if _is_korean(sample.decode(encoding)) or encoding == "gb18030":
                    return encoding
    return str(matches[0])


def decode(content: bytes | str, options: Options) -> str:
    encoding = options.encoding
    if isinstance(content, bytes) and encoding is None:
        with contextlib.suppress(UnicodeError):
            content = content if b"\0" in content[:2000].rstrip(b"\0") else content.decode()
    try:
        if isinstance(content, bytes):
            encoding = encoding or _guess_encoding(content, options)
            if options.encoding is None and encoding in _LEGACY:
                name = "Windows-1252" if encoding == "cp1252" else encoding
                options.note(f"not UTF-8, so read as {name}; --encoding names another")
            content = content.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except LookupError:
        raise ReadError(f"--encoding {quote(encoding)} is not a known text encoding") from None
    except UnicodeError as error:
        raise ReadError(f"the file is not {encoding} text ({error}); see --encoding") from None
    return content.lstrip("\ufeff").rstrip("\x1a\0")
