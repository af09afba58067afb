"""Limits that keep a small file from taking all of the memory."""

from typing import IO

from infoacq_gym._support.checks import InputError

# What a compressed file may unpack to. Rows and cells are counted by the marks that part them.
MOST_BYTES, MOST_ROWS, MOST_SEPARATORS = 2**30, 15_000_000, 100_000_000
_ROW_MARKS, _CELL_MARKS = b"\n\r{[", b",;\t|"
DEEPEST = 100  # levels of JSON
MOST_CELLS = 50_000_000
EMPTIEST = 10  # a table with more cells may have this many for each that is filled


def check_unpacked(name: str, size: int, rows: int = 0, cells: int = 0) -> None:
    if size > MOST_BYTES or rows > MOST_ROWS or cells > MOST_SEPARATORS:
        raise InputError(
            f"{name} unpacks to over 1 GiB, {MOST_ROWS:,} rows or {MOST_SEPARATORS:,} cells, the "
            "limits. If it is a real log, unpack it first."
        )


def read_within_limits(name: str, stream: IO[bytes]) -> bytes:
    pieces, size, rows, cells = [], 0, 0, 0
    while piece := stream.read(2**24):
        size += len(piece)
        rows += max(map(piece.count, _ROW_MARKS))
        cells += max(map(piece.count, _CELL_MARKS))
        check_unpacked(name, size, rows, cells)
        pieces.append(piece)
    return b"".join(pieces)


def check_cells(name: str, cells: int, filled: int) -> None:
    """Refuse a table whose rows times columns are far more than its content."""
    if cells > max(MOST_CELLS, EMPTIEST * filled):
        raise InputError(
            f"{name} would make a table of over {MOST_CELLS:,} cells, nearly all empty. Write one "
            "label a row, with the same columns in each."
        )
