"""How a log is to be read, and what for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, choice, flag

from .headers import Column, Table
from .labels import key_of

ColumnNames = Column | Sequence[str | int]
REPEATS = ("identical", "first", "last", "keep")


@dataclass(frozen=True)
class Reading:
    """How to read a log. Each is an option of the commands."""

    gold: Any = None
    item: ColumnNames = None
    key: ColumnNames = None
    worker: Column = None
    label: ColumnNames = None
    counts: ColumnNames = None
    split: str | None = None
    respondents: bool = False
    gold_column: ColumnNames = None
    gold_item: Column = None
    header: bool | None = None
    gold_header: bool | None = None
    missing: str | Sequence[str] | None = None
    repeats: str = "identical"
    drop_rejected: bool = False
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    gold_sheet: str | None = None
    infer: bool = False

    def __post_init__(self) -> None:
        choice("repeats", self.repeats, REPEATS)
        for name in ("drop_rejected", "respondents", "infer"):
            flag(name, getattr(self, name))
        if listed_columns(self.key) and listed_columns(self.item):
            raise InputError("--key names the items by several columns. Leave --item out.")
        if listed_columns(self.counts) and (
            listed_columns(self.label) or self.split or self.respondents
        ):
            raise InputError("--counts takes no --label, --split or --respondents.")

    @property
    def missing_keys(self) -> set[str] | None:
        words = [self.missing] if isinstance(self.missing, str) else self.missing
        return None if words is None else {key_of(str(word)) for word in words}


class UnclearLog(InputError):
    """`hints` are options that were tried in place of the `COLUMN_OPTIONS`, and what each gave."""

    def __init__(self, cause: str, hints: Sequence[tuple[str, str]] = ()) -> None:
        self.cause, self.hints = cause, hints
        super().__init__(self.with_command(""))

    def with_command(self, start: str) -> str:
        lines = [f"  {start}{options}  # {outcome}" for options, outcome in self.hints]
        return "\n".join([self.cause, *["These readings were tried:"] * bool(lines), *lines])


def listed_columns(columns: ColumnNames) -> list[str | int]:
    if columns is None:
        return []
    return [columns] if isinstance(columns, str | int | np.integer) else list(columns)


@dataclass(frozen=True)
class Purpose:
    """What a log is read for.

    Attributes:
        trial: What a table with one label a row would give, in words. It raises if nothing.
        signals: The keys of the labels to expect, where no gold is needed.
        raters: The names of the raters to expect.
        can_infer: Whether --infer can stand in for gold answers.
    """

    gold_file: Table | None
    trial: Callable[[Table, Reading], str]
    signals: set[str] | None = None
    raters: Sequence[str] = ()
    can_infer: bool = True
