"""A table's header, and the columns that the user names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from infoacq_gym._support.checks import InputError, counted, listed, unknown
from infoacq_gym.tables.spreadsheets import Sheet

Columns = tuple[int, ...]

_ID = "(id|name)?"
_USUAL = {
    "item": f"(item|task|question|hit|example|instance){_ID}",
    "worker": f"(worker|performer|annotator|rater|coder|reviewer|judge|grader|labell?er){_ID}",
    "label": "labels?|answer|response|annotation|vote",
    "gold": "(input)?(gold(en|standard)?|(ground)?truth|true|correct)(label|answer)|"
    "(input)?(gold|(ground)?truth)",
}
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_SEARCHED = 50  # rows in which a header is looked for
_MOST_SHOWN = 30  # columns
_OPTIONS = {
    "--": """Name its columns, each by its header or its position. If a row is
  one label                                  --item, --label, and --worker if there is one
  an item with a column for each rater       --item, and --label for each rater
  an item with a count for each label        --item, and --counts for each label
  an item with its labels in one cell        --item, --label and --split
  a respondent with a column for each item   --respondents, and --label for each item
  a worker with pairs of item and label      --worker, and --item and --label for each pair
If several columns name an item together, give --key for each in place of --item.
Name the gold answers with --gold-column, or their file with --gold.""",
    "--gold-": "Name its columns with --gold-item and --gold-column, by header or position.",
}


@dataclass
class Table:
    """The rows below a header, and the columns of each role that is known so far."""

    name: str
    rows: pd.DataFrame
    header: dict[int, str]  # empty if there is none
    prefix: str  # of this file's options: "--" or "--gold-"
    roles: dict[str, Columns] = field(default_factory=dict)
    answers: set[str] = field(default_factory=set)  # keys of the gold answers, or of the signals
    gold_items: pd.Index = field(default_factory=lambda: pd.Index([]))  # of a gold file
    missing: set[str] = field(default_factory=set)  # keys of the words that --missing names
    shape: str = "long"  # one of `shapes.SHAPES`
    split: str = ""  # the separator of the labels in a cell

    @property
    def items(self) -> Columns:
        return self.roles.get("key") or self.roles.get("item", ())

    def header_of(self, column: int) -> str:
        return self.header.get(column, "")

    def titles(self, columns: Sequence[int]) -> str:
        names = [repr(self.header[c]) if self.header_of(c) else f"column {c}" for c in columns]
        return " and ".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"

    def free(self) -> list[int]:
        """The columns that have content and no role."""
        taken = {column for columns in self.roles.values() for column in columns}
        others = (column for column in map(int, self.rows.columns) if column not in taken)
        return [column for column in others if self.rows[column].to_numpy().any()]

    def n_distinct(self, columns: Sequence[int]) -> int:
        return len(self.rows) - int(self.rows.duplicated(list(columns)).sum())

    def unclear(self, cause: str) -> InputError:
        """An error that shows the columns, and the options that name them."""
        lines = [f"{self.name}: {cause}.", "", f"{'column':36} {'distinct':>8}  examples"]
        for column in self.rows.columns[:_MOST_SHOWN]:
            values = [value for value in self.rows[column].unique() if value]
            examples = ", ".join(f"{value[:20]!r}" for value in values[:3])
            title = f"{column:>3}  {' '.join(self.header_of(column).split())}"
            lines.append(f"{title:36.36} {len(values):>8,}  {examples}")
        if self.rows.shape[1] > _MOST_SHOWN:
            lines.append(f"and {self.rows.shape[1] - _MOST_SHOWN:,} more")
        return InputError("\n".join([*lines, "", _OPTIONS[self.prefix]]))


def fold(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def has_role(header: str, role: str) -> bool:
    """Whether this is a usual header for a role, such as Mechanical Turk's Answer.* for label."""
    if role == "label" and header.casefold().startswith("answer."):
        return True
    return re.fullmatch(_USUAL[role], fold(header)) is not None


def read_table(
    sheet: Sheet, asked: Sequence[str | int], has_header: bool | None, prefix: str
) -> Table:
    """Split off a title and the header, which holds the names among `asked`."""
    cells, top, is_header = sheet.cells, 0, sheet.has_header
    if is_header is None:
        top, is_header = _find_top(sheet, asked, has_header, prefix)
    if top:
        sheet.notes.append(f"{sheet.name}: skipped the title above row {cells.index[top]}.")
    header = dict(zip(map(int, cells.columns), cells.iloc[top], strict=True)) if is_header else {}
    rows = cells.iloc[top + is_header :]
    if is_header and (again := (rows.to_numpy() == cells.iloc[top].to_numpy()).all(axis=1)).any():
        sheet.notes.append(
            f"{sheet.name}: skipped {counted(again.sum(), 'repeat(s)')} of the header."
        )
        rows = rows[~again]
    if rows.empty:
        raise InputError(f"{sheet.name} has a header and no rows. Give one row a label.")
    table = Table(sheet.name, rows, header, prefix)
    _refuse_overflow(table)
    return table


def find_column(table: Table, name: str | int) -> int:
    """The column that an option names, by its header or its position."""
    text, headers = str(name).strip(), table.header.items()
    found = [c for c, header in headers if header == text] if isinstance(name, str) else []
    if not found and text.isdecimal():
        found = [int(text)]
    found = found or [c for c, header in headers if fold(header) == fold(text)]
    if not found:
        raise unknown(f"column of {table.name}:", text, filter(None, table.header.values()))
    if len(found) > 1 or found[0] not in table.rows.columns:
        raise table.unclear(f"it has {'several columns' if found[1:] else 'no column'} {text!r}")
    if any(found[0] in columns for columns in table.roles.values()):
        raise table.unclear(f"the column {text!r} is named twice")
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
    numbered = sum(bool(re.search(r"[^\W\d]\W?\d$", cell)) for cell in first) > 1 and not repeated
    tops_numbers = any(
        not _NUMBER.fullmatch(cell) and all(map(_NUMBER.fullmatch, column.head(_SEARCHED)))
        for cell, column in pairs
    )
    if known[top] or tops_numbers or names & set(map(fold, first)) or (numbered and first[3:]):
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
