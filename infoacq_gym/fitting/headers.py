"""Find a table's header, and the columns that it or the user names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from infoacq_gym._support.checks import InputError, listed, unknown
from infoacq_gym.tables.spreadsheets import Sheet

Column = str | int | None  # a header, or a position from 1

_ID = "(id|name)?"
_USUAL = {
    "item": f"(item|task|question|hit|example|instance){_ID}",
    "worker": f"(worker|performer|annotator|rater|coder|reviewer){_ID}",
    "label": "label|answer|response|annotation|vote",
    "gold": "(input)?(gold(en|standard)?|(ground)?truth|true|correct)(label|answer)|"
    "(input)?(gold|(ground)?truth)",
}
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_SEARCHED = 50  # rows in which a header is looked for


@dataclass
class Table:
    """The rows below a header, and the column of each role that is known so far."""

    name: str
    rows: pd.DataFrame
    header: dict[int, str]  # empty if there is none
    prefix: str  # of this file's options: "--" or "--gold-"
    columns: dict[str, int] = field(default_factory=dict)
    reserved: list[int] = field(default_factory=list)  # the columns of roles that have several
    reading: str = ""  # what the columns were, if the table was reshaped
    by_position: bool = False  # whether its raters have no names but their places
    key: list[str] = field(default_factory=list)  # the headers that make a gold file's items
    warnings: list[str] = field(default_factory=list)  # for once it is taken, and not only tried

    def __getitem__(self, role: str) -> pd.Series:
        return self.rows[self.columns[role]]

    def title(self, column: int) -> str:
        return repr(self.header[column]) if self.header.get(column) else f"column {column}"

    def titles(self, columns: Sequence[int]) -> str:
        names = list(map(self.title, columns))
        return " and ".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"

    def item_title(self) -> str:
        return self.title(self.columns["item"])

    def describe(self) -> str:
        roles = sorted(self.columns, key=list(_USUAL).index) if not self.reading else []
        return self.reading or ", ".join(f"{r} in {self.title(self.columns[r])}" for r in roles)

    def option(self, role: str) -> str:
        return "--gold-column" if role == "gold" else self.prefix + role

    def free(self) -> list[int]:
        """The columns that have content and no role."""
        taken = {*self.columns.values(), *self.reserved}
        others = (c for c in map(int, self.rows.columns) if c not in taken)
        return [column for column in others if self.rows[column].to_numpy().any()]

    def unsettled(self, role: str, cause: str) -> InputError:
        return InputError(
            f"{self.name}: {cause}. Name the {role} column with {self.option(role)}, by its "
            "header or its position from 1."
        )


def fold(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def has_role(header: str, role: str) -> bool:
    """Whether this is a usual header for a role, such as Mechanical Turk's Answer.* for label."""
    turk = role == "label" and header.casefold().startswith("answer.")
    return turk or re.fullmatch(_USUAL[role], fold(header)) is not None


def read_table(
    sheet: Sheet, asked: Sequence[str | int], has_header: bool | None, prefix: str
) -> Table:
    """Split off a title and the header, which holds the names among `asked`."""
    cells = sheet.cells
    top, is_header = (
        (0, sheet.has_header)
        if sheet.has_header is not None
        else _find_top(sheet, asked, has_header, prefix)
    )
    if top:
        sheet.notes.append(f"{sheet.name}: skipped the title above row {cells.index[top]}.")
    header = dict(zip(map(int, cells.columns), cells.iloc[top], strict=True)) if is_header else {}
    rows = cells.iloc[top + is_header :]
    if is_header and (again := (rows.to_numpy() == cells.iloc[top].to_numpy()).all(axis=1)).any():
        sheet.notes.append(f"{sheet.name}: skipped {again.sum():,} repeats of the header.")
        rows = rows[~again]
    if rows.empty:
        raise InputError(f"{sheet.name} has a header and no rows. Give one row a label.")
    table = Table(sheet.name, rows, header, prefix)
    _refuse_overflow(table)
    return table


def place_usual(table: Table, role: str, like: str) -> None:
    """Give `role` the column that has a usual header of the role `like`, if there is one."""
    taken = {*table.columns.values(), *table.reserved}
    found = [c for c, text in table.header.items() if c not in taken and has_role(text, like)]
    if len(found) > 1:
        raise table.unsettled(role, f"{table.titles(found)} could each be meant")
    if found:
        table.columns[role] = found[0]


def find_column(table: Table, role: str, column: str | int) -> int:
    """The column that an option names, by its header or its position."""
    text, headers = str(column).strip(), table.header.items()
    found = [c for c, header in headers if header == text] if isinstance(column, str) else []
    if not found and text.isdecimal():
        found = [int(text)]
    found = found or [c for c, header in headers if fold(header) == fold(text)]
    if not found:
        raise unknown(f"column of {table.name}:", text, filter(None, table.header.values()))
    taken = {*table.columns.values(), *table.reserved}
    if len(found) > 1 or found[0] not in table.rows.columns or found[0] in taken:
        raise table.unsettled(
            role, f"{text} is not one free column among its {table.rows.shape[1]}"
        )
    return found[0]


def _find_top(
    sheet: Sheet, asked: Sequence[str | int], has_header: bool | None, prefix: str
) -> tuple[int, bool]:
    """The position of the first row below any title, and whether it is a header."""
    names = {fold(str(c)) for c in asked if not str(c).isdecimal()}
    first_rows = sheet.cells.head(_SEARCHED).to_numpy().tolist()
    known = [
        sum(fold(cell) in names or any(has_role(cell, role) for role in _USUAL) for cell in row)
        for row in first_rows
    ]
    filled = [sum(map(bool, row)) for row in first_rows]
    top = next((i for i, count in enumerate(filled) if count >= min(2, max(filled))), 0)
    if has_header is not False and max(known) >= 2:
        return known.index(max(known)), True
    if has_header is not None:
        return top, has_header
    first, below = first_rows[top], sheet.cells.iloc[top + 1 :]
    pairs = [(cell, below[c]) for cell, c in zip(first, below.columns, strict=True) if cell]
    repeated = [cell for cell, column in pairs if (column.to_numpy() == cell).any()]
    if repeated and not names:  # beside a usual header, a number may be the header of counts
        return top, bool(known[top]) and all(map(_NUMBER.fullmatch, repeated))
    numbered = sum(bool(re.search(r"[^\W\d]\W?\d$", cell)) for cell in first) > 1
    if (
        known[top]
        or (names & set(map(fold, first)))
        or (numbered and not repeated and len(first) > 3)
        or any(
            not _NUMBER.fullmatch(cell) and all(map(_NUMBER.fullmatch, column.head(_SEARCHED)))
            for cell, column in pairs
        )
    ):
        return top, True
    if any(_NUMBER.fullmatch(cell) for cell in first):
        return top, False
    few = [column for _, column in pairs if column.head(_SEARCHED).nunique() <= len(below) // 4]
    if len(few) > 1 and not repeated:  # columns of a few values, of which none is in the first row
        return top, True
    raise InputError(
        f"{sheet.name}: row {sheet.cells.index[top]} ({listed(first, 80)}) could be a header "
        f"or data. Say which with {prefix}header or {prefix}no-header."
    )


def _refuse_overflow(table: Table) -> None:
    """A stray cell to the right of the header means that a separator went unquoted."""
    last = max((column for column, text in table.header.items() if text), default=None)
    if last is not None:
        beyond = (table.rows.loc[:, last + 1 :].to_numpy() != "").any(axis=1)
        if 0 < beyond.sum() < len(beyond):
            raise InputError(
                f"{table.name} row {table.rows.index[beyond.argmax()]} has more cells than the "
                "header. Put quotes around a cell that holds the separator."
            )
