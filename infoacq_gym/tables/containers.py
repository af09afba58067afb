"""What a file is by its first bytes, and the table inside one that is compressed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import Any

from infoacq_gym._support.checks import InputError, choice

from .limits import check_unpacked, read_within_limits

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGED = OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError
_OTHERS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"SQLite format 3": "an SQLite database",
    rb"\x89HDF|\x93NUMPY|MATLAB \d": "a file of arrays",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"RDX[23]\n|X\n\x00\x00|\$FL[23]|<stata_dta>": "a data file of R, SPSS or Stata",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive of a kind that is not read",
}


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def unpacked(name: str, data: bytes, member: str | None, option: str | None) -> tuple[str, bytes]:
    """The name and content of the file inside gzip, bzip2, xz or zip, or else of the file itself.

    Args:
        member: The file to take from a zip archive that has several.
        option: What names that member, if the command has such an option.
    """
    try:
        for mark, opened in _STREAMS.items():
            if data.startswith(mark):
                data = read_within_limits(name, opened(io.BytesIO(data)))
        if data.startswith(b"PK\x03\x04"):
            name, data = _from_zip(name, data, member, option)
    except _DAMAGED as error:
        raise InputError(f"{name} cannot be unpacked: {error}. Fetch it again.") from None
    for mark, kind in _OTHERS.items():
        if re.match(mark, data[:300], re.DOTALL):
            raise InputError(f"{name} is {kind}. Export the table from it as CSV.")
    return name, data


def _from_zip(name: str, data: bytes, member: str | None, option: str | None) -> tuple[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", n)]
        if "word/document.xml" in names:
            raise InputError(f"{name} is a Word document. Export the table from it as CSV.")
        if {"[Content_Types].xml", "mimetype"} & set(names):
            check_unpacked(name, sum(member.file_size for member in archive.infolist()))
            return name, data
        if len(names) != 1 and member is None:
            fix = f"Name one with {option}" if option else "Unpack the one that you mean"
            raise InputError(f"{name} holds {len(names)} files: {', '.join(names[:10])}. {fix}.")
        inner = names[0] if len(names) == 1 else choice(f"file in {name}:", member, names)
        check_unpacked(name, archive.getinfo(inner).file_size)
        return f"{name}/{inner}", read_within_limits(name, archive.open(inner))
