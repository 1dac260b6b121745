"""Formats that are not read, and how to convert each."""

from __future__ import annotations

import re

from cpgen.support.exceptions import ReadError

_WITH_PANDAS = "convert it with pandas.{}(FILE).to_csv('data.csv')"
_FORMATS = {
    rb"\$FL[23]": ("an SPSS file", _WITH_PANDAS.format("read_spss")),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _WITH_PANDAS.format("read_sas")),
    rb"X\n\0\0\0|RD[XA][23]\n": ("R data", "save it from R with write.csv"),
    rb"SQLite format 3": ("an SQLite database", "export a table with sqlite3 -csv -header"),
    rb"GRIB.{3}[\x01\x02]": ("a GRIB file", "convert it to NetCDF with cdo -f nc copy"),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "convert it to NetCDF with h4tonccf"),
    rb"MATLAB \d": ("a MATLAB file", "save it from MATLAB with writetable"),
    rb"\x93NUMPY": ("a NumPy array", "pass numpy.load(FILE) to cpgen, or use numpy.savetxt"),
    rb"\x80[\x02-\x05]": (
        "a Python pickle",
        _WITH_PANDAS.format("read_pickle") + " if you trust it",
    ),
    rb"ORC[\0-\x1f]": ("an ORC file", _WITH_PANDAS.format("read_orc")),
    rb"Obj\x01": ("an Avro file", "convert it with polars.read_avro(FILE).write_csv('data.csv')"),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": (
        "a 7z, RAR, Zstandard or tar archive",
        "unpack it first",
    ),
    rb"%PDF-": ("a PDF document", "copy its table into a spreadsheet"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture", "give the table behind it"),
}


def refuse_foreign(content: bytes) -> None:
    for mark, (name, advice) in _FORMATS.items():
        if re.match(mark, content[:300], re.DOTALL):
            raise ReadError(f"the file is {name}, which cpgen does not read; {advice}")


def refuse_markup(text: str) -> None:
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)", text[:200], re.IGNORECASE):
        raise ReadError(
            "the file is a web page or XML, which cpgen does not read; if the download did not"
            " fail, convert it with pandas.read_html or pandas.read_xml, and to_csv"
        )
