"""Tables as people save them, read into cells of text. Nothing here knows what a column means."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, choice
from infoacq_gym._support.files import PathLike, decode, read_bytes

from .containers import is_workbook, unpacked
from .json_tables import Objects, frame_of, is_json, read_json
from .limits import check_cells

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_CODE_PAGES = "cp1252", "cp932", "cp1251"  # of Windows in the West, in Japan and in Russia
_SAMPLE = 200  # rows that settle the separator and the width


@dataclass
class Sheet:
    """Cells without outer spaces, and no empty rows. The index holds the file's row numbers."""

    name: str
    cells: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    has_header: bool | None = None  # where the format settles that


def cell_text(value: Any) -> str:
    """A cell of a workbook or a data frame as text: a missing one is empty, and 7.0 is "7"."""
    if isinstance(value, str):
        return value.strip(" \t\n\xa0\u200b\ufeff")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value)


def recode(column: pd.Series, change: Any) -> pd.Series:
    """Apply `change` once to each distinct value."""
    if pd.api.types.infer_dtype(column).startswith("mixed"):  # where True and 1 count as one value
        return column.map(change).astype(object)
    codes, values = pd.factorize(column, use_na_sentinel=False)
    changed = np.array([change(value) for value in values.tolist()], dtype=object)
    return pd.Series(changed[codes], index=column.index, dtype=object)


def sheet_of(
    name: str, frame: pd.DataFrame, notes: list[str], has_header: bool | None = None
) -> Sheet:
    """The text of a frame's cells, with rows and columns numbered from 1."""
    columns = {i + 1: recode(frame.iloc[:, i], cell_text).to_numpy() for i in range(frame.shape[1])}
    cells = pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 1), dtype=object)
    cells = cells[(cells.to_numpy() != "").any(axis=1)]
    if cells.empty:
        raise InputError(f"{name} is empty. Give a table with one row a line.")
    return Sheet(name, cells, notes, has_header)


def headed_sheet(name: str, frame: pd.DataFrame, notes: list[str]) -> Sheet:
    """The same for a frame whose columns have names. These become row 0."""
    sheet = sheet_of(name, frame, notes, has_header=True)
    names = [[cell_text(header) for header in frame.columns]]
    sheet.cells = pd.concat(
        [pd.DataFrame(names, columns=sheet.cells.columns, dtype=object), sheet.cells]
    )
    return sheet


def read_sheet(
    path: PathLike,
    *,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    sheet_option: str | None = None,
    unfold: Callable[[Objects], Objects] = iter,
) -> Sheet:
    """CSV of any usual dialect, a workbook's sheet, JSON or Parquet, which may be compressed.

    Args:
        sheet_option: The option for `sheet`. Without one, no message names an option.
        unfold: Turns the objects of a JSON file into rows.
    """
    name, data = unpacked(str(path), read_bytes(path), sheet, sheet_option)
    notes: list[str] = []
    if is_workbook(data):
        return sheet_of(name, _read_workbook(name, data, sheet, sheet_option), notes)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return headed_sheet(name, _read_parquet(name, data, notes), notes)
    options = sheet_option is not None
    text = _decode(name, data, encoding, notes, options)
    del data
    if is_json(name, text):
        return headed_sheet(name, read_json(name, text, sheet, unfold, notes), notes)
    if not text.strip():
        return sheet_of(name, pd.DataFrame(), notes)
    separator = "\t" if separator in ("tab", "\\t") else separator or _sniff(name, text, options)
    if len(separator) != 1:
        raise InputError(f"--separator takes one character or the word tab, not {separator!r}.")
    width = max(map(len, _first_rows(name, text, separator)))
    check_cells(name, width * text.count("\n"), text.count(separator))
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),  # a StringIO would take four bytes a character
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != " ",
        )
    except pd.errors.ParserError as error:
        cause = re.sub(r"^.*C error: ", "", str(error)).strip()
        raise InputError(
            f"{name} is not a regular table: {cause}. Put quotes around a cell that holds the "
            "separator, and close every quote."
        ) from None
    if (joined := text.count("\n") + (not text.endswith("\n")) - len(frame)) > 0:
        notes.append(f"{name}: {joined:,} line ends stand inside quotes, and start no row.")
    return sheet_of(name, frame, notes)


def _decode(name: str, data: bytes, encoding: str | None, notes: list[str], options: bool) -> str:
    try:
        decoded = decode(data, [codecs.lookup(encoding).name] if encoding else _CODE_PAGES)
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Give one such as cp1250.") from None
    other_way = ", or give --encoding" if options else ""
    if decoded is None:
        raise InputError(f"{name} is not text in a known encoding. Save it in UTF-8{other_way}.")
    text, found = decoded
    if not (encoding or found.startswith("utf")):
        _refuse_damaged_utf_8(name, data.decode(errors="replace"))
        notes.append(f"{name} was read as {found}. If that garbles it, use UTF-8{other_way}.")
    return text.rstrip("\x1a")


def _refuse_damaged_utf_8(name: str, text: str) -> None:
    """A code page would garble every letter that is valid in UTF-8, if those are the most."""
    if 0 < text.count("\ufffd") <= len(re.findall("[^\0-\x7f\ufffd]", text)):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"{name} is UTF-8, but for a stray byte in line {line}. Correct it.")


def _first_rows(name: str, text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text[:2_000_000]), delimiter=separator, skipinitialspace=True)
    try:
        return list(itertools.islice(filter(None, reader), _SAMPLE))
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Close every quote.") from None


def _sniff(name: str, text: str, options: bool) -> str:
    """The separator that splits the most rows into one number of cells, and then into the most."""
    fits = {}
    for separator in _SEPARATORS:
        widths = Counter(len(row) for row in _first_rows(name, text, separator))
        rows = widths.total()
        del widths[1]
        if widths:
            count, width = max((count, width) for width, count in widths.items())
            fits[separator] = (count / rows, width)
    best = [separator for separator, fit in fits.items() if fit == max(fits.values())]
    if len(best) != 1:
        found = " or ".join(_SEPARATORS[s] for s in best)
        cause = f"could be split at {found}" if best else "has no commas, semicolons or tabs"
        fix = "Name the separator with --separator" if options else "Save it as CSV with commas"
        raise InputError(f"{name} {cause}. {fix}.")
    return best[0]


def _read_workbook(name: str, data: bytes, sheet: str | None, option: str | None) -> pd.DataFrame:
    try:
        frames = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="calamine"
        )
    except Exception as error:  # the reader has error classes of its own
        raise InputError(f"{name} is no readable workbook: {error}. Save it as CSV.") from None
    filled = {title: frame for title, frame in frames.items() if not frame.empty}
    if len(filled) <= 1 and (sheet is None or len(frames) == 1):
        return next(iter(filled.values()), pd.DataFrame())
    if sheet is None:
        fix = f"Name one with {option}" if option else "Save the one that you mean as CSV"
        raise InputError(f"{name} has the sheets {', '.join(filled)}. {fix}.")
    return frames[choice(f"sheet of {name}:", sheet, frames)]


def _read_parquet(name: str, data: bytes, notes: list[str]) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(io.BytesIO(data), dtype_backend="numpy_nullable")
    except ImportError:
        raise InputError(
            f"{name} is Parquet, which needs a library. Run: pip install pyarrow"
        ) from None
    except Exception as error:  # the reader has error classes of its own
        raise InputError(f"{name} is no readable Parquet file: {error}. Save it as CSV.") from None
    frame = frame.reset_index() if any(frame.index.names) else frame
    firsts = (frame[column].dropna().head(1) for column in frame)
    if not any(isinstance(value, dict | np.ndarray) for first in firsts for value in first):
        return frame
    rows = frame.to_dict("records")
    plain = (
        {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in r.items()} for r in rows
    )
    return frame_of(name, plain, notes)
