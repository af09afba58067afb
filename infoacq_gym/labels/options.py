"""The options that say how to read a log."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, choice, flag

from .words import key_of

Column = str | int | None  # a header, or a position from 1
ColumnNames = Column | Sequence[str | int]
REPEATS = ("last", "first", "identical", "keep")


@dataclass(frozen=True)
class Reading:
    """Each is an argument of `fit`, whose docstring explains it."""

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
    repeats: str | None = None
    drop_rejected: bool | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    gold_sheet: str | None = None
    infer: bool = False

    def __post_init__(self) -> None:
        choice("repeats", self.repeats or "last", REPEATS)
        for name in ("drop_rejected", "respondents", "infer"):
            flag(name, getattr(self, name) or False)
        if as_list(self.key) and as_list(self.item):
            raise InputError("--key names the items by several columns. Leave --item out.")
        if as_list(self.counts) and (as_list(self.label) or self.split or self.respondents):
            raise InputError("--counts takes no --label, --split or --respondents.")

    @property
    def missing_keys(self) -> set[str] | None:
        """The words that the user named as missing, or None if they named none."""
        return None if self.missing is None else {key_of(str(w)) for w in as_list(self.missing)}


def as_list(names: ColumnNames) -> list[str | int]:
    if names is None:
        return []
    return [names] if isinstance(names, str | int | np.integer) else list(names)
