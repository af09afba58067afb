"""What the columns of a table hold, worked out once for all the readings that are tried."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from infoacq_gym._support.types import Array
from infoacq_gym.tables.spreadsheets import recode

from .headers import Table, fold
from .labels import MOST_LABELS, is_number, key_of, keys_in, likeness

Columns = tuple[int, ...]
SAMPLE = 5000  # rows
WORKERS = re.compile(r"(worker|annotator|rater|judge|grader|labell?er|model|key)s?(id|name)?s?$")
_NUMBERED = re.compile(r"(.*?)(?:[\W_]*(\d+)|[\W_]+([A-Za-z]))")


def parts_of(cell: str, separator: str) -> list[str]:
    """The labels in a cell such as a,b or ['a', 'b']."""
    return [part.strip(" '\"") for part in cell.strip("[]()").split(separator)]


class Survey:
    """Of a table, the keys of the possible answers, and the gold by item if a file has that.

    Attributes:
        stated_workers: The columns of a JSON list that --worker names.
    """

    def __init__(self, table: Table, answers: set[str], gold: "pd.Series | None") -> None:
        self.table, self.answers, self.gold, self.free = table, answers, gold, table.free()
        self.stated_workers: Columns = ()
        rows = table.rows
        self.sample = rows.sample(SAMPLE, random_state=0) if len(rows) > SAMPLE else rows
        self.keys = cache(lambda column: keys_in(table, column))
        self.filled = cache(lambda column: int((rows[column].to_numpy() != "").sum()))
        self.n_items = cache(lambda key: len(rows) - int(rows.duplicated(list(key)).sum()))
        self.covered = cache(
            lambda c: 0 if gold is None else gold.index.isin(rows[c].unique()).sum()
        )
        self.likeness, self.dependence = cache(self._likeness), cache(self._dependence)

    def header(self, column: int) -> str:
        return self.table.header.get(column, "")

    def workers(self) -> list[int]:
        """The columns whose headers may name who gave a label. A model may be the item's part."""
        if "worker" in self.table.columns:
            return [self.table.columns["worker"]]
        found = [column for column in self.free if WORKERS.search(fold(self.header(column)))]
        return sorted(found, key=lambda column: "model" in fold(self.header(column)))

    def families(self, columns: Sequence[int]) -> dict[str, dict[str, int]]:
        """Columns whose headers differ only in a last number or letter: by stem, then by that."""
        families: dict[str, dict[str, int]] = defaultdict(dict)
        for column in columns if self.table.header else ():
            parts = _NUMBERED.fullmatch(self.header(column))
            stem, place = (parts[1], parts[2] or parts[3]) if parts else (self.header(column), "")
            families[fold(stem)][place] = column
        return {stem: family for stem, family in families.items() if len(family) > 1}

    def cells(self, column: int, separator: str = "") -> pd.Series:
        """The keys of a column's labels in the sample."""
        cells = self.sample[column]
        cells = cells.map(lambda cell: parts_of(cell, separator)).explode() if separator else cells
        return recode(cells[cells != ""], key_of)

    def _likeness(self, column: int, separator: str = "") -> float:
        """To the answers, from 0 to 1. Stray words among them do not hide a rater's column."""
        cells = self.cells(column, separator)
        keys = set(cells) if separator else self.keys(column)
        is_worded = len(keys & self.answers) > 1 and not any(map(is_number, keys - self.answers))
        share = float(cells.isin(self.answers).mean()) if is_worded and len(cells) else 0.0
        return max(likeness(keys, self.answers), share if share > 0.5 else 0.0)

    def are_numbers(self, columns: Sequence[int]) -> bool:
        return all(is_number(key) for column in columns for key in self.keys(column))

    def share_values(self, columns: Sequence[int]) -> bool:
        """Whether they draw on one short list of values."""
        every: set[str] = set().union(*map(self.keys, columns))
        total = sum(len(self.keys(column)) for column in columns)
        return len(every) <= MOST_LABELS and total >= 1.3 * len(every)

    def numbers(self, columns: Sequence[int]) -> Array:
        cells = self.sample[list(columns)].head(1000)
        return np.array(cells.apply(pd.to_numeric, errors="coerce").fillna(0))

    def agreement(self, columns: Sequence[int]) -> float:
        """The mean correlation of two of these columns of numbers."""
        pairs = self.sample[list(columns[:50])].apply(pd.to_numeric, errors="coerce").corr()
        return float((pairs.fillna(0).to_numpy().sum() / len(pairs) - 1) / (len(pairs) - 1))

    def unrelated(self, columns: Columns) -> list[int]:
        """Of these columns of numbers, those that do not move with the gold, or else the rest."""
        cells = self.sample[list(columns[:50])].apply(pd.to_numeric, errors="coerce")
        gold = self.sample.get(self.table.columns.get("gold"), pd.Series(dtype=object))
        gold = pd.to_numeric(gold, errors="coerce").dropna()
        rest = {c: gold if len(gold) else cells.drop(columns=c).mean(axis=1) for c in cells}
        with np.errstate(all="ignore"):
            own = pd.Series({c: cells[c].corr(rest[c]) for c in cells})
        noise, usual = max(1.5 / np.sqrt(len(gold) or len(cells)), 0.05), own.quantile(0.6)
        return [c for c in columns[:50] if usual > noise and own[c] < min(noise, usual / 2)]

    def gold_of(self, key: Columns) -> "pd.Series | None":
        """That of each row of the sample, if it is known."""
        if "gold" in self.table.columns:
            return self.sample[self.table.columns["gold"]]
        return None if self.gold is None or not key else self.sample[key[0]].map(self.gold)

    def has_conflicts(self, key: Columns) -> bool:
        """Whether a tenth of these items have two gold answers, as a category would."""
        if "gold" not in self.table.columns or not key:
            return False
        graded = self.table.rows.head(10 * SAMPLE)
        gold = recode(graded[self.table.columns["gold"]], key_of).replace("", None)
        return bool((gold.groupby([graded[c] for c in key]).nunique() > 1).mean() >= 0.1)

    def _dependence(self, column: int, key: Columns) -> float:
        """Of the gold on a column with few values, from 0 to 1: Cramér's V, less its bias."""
        gold = self.gold_of(key)
        if gold is None or len(self.keys(column)) > 20:
            return 0.0
        counts = pd.crosstab(gold.replace("", None).to_numpy(), self.sample[column].to_numpy())
        if min(counts.shape) < 2:
            return 0.0
        seen = counts.to_numpy() / (total := counts.to_numpy().sum())
        excess = (seen**2 / np.outer(seen.sum(axis=1), seen.sum(axis=0))).sum() - 1
        excess -= np.prod(np.subtract(seen.shape, 1)) / total
        return float(np.sqrt(max(excess, 0) / (min(seen.shape) - 1)))
