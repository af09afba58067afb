"""When two labels are the same, what to call them, and in what order they stand."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

import pandas as pd

from infoacq_gym.tables.spreadsheets import recode

from .headers import Table

MOST_LABELS = 100
# Words for a missing value: from programs, from people, and those that are mostly real answers.
NEVER_MEANT = {"nan", "null", "#n/a", "<na>", "\\n", "nat", "undefined"}
NEVER_MEANT |= {"#div/0!", "#value!", "#ref!", "#name?", "#num!"}
OFTEN_MISSING = {"na", "n/a", "n.a.", "-", "--", "—", "–", "?", "??", ".", "nil", "missing"}
SELDOM_MISSING = {"none", "unknown"}
# A number in any script. "1,000" may be a thousand, "1,10" a list and "007" a code, so such
# labels stay as they are.
_DECIMAL = re.compile(r"-?(?!0\d)\d+(\.\d+([eE][+-]\d\d?)?|,(\d|00|\d[1-9]|\d{4,}))?")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def spelling(label: str) -> str:
    """A label with single spaces, and without the zeros that end a decimal: "1.0" is "1"."""
    label = unicodedata.normalize("NFC", " ".join(label.split()))
    if _DECIMAL.fullmatch(label):
        plain = f"{Decimal(label.replace(',', '.')):f}"
        return plain.rstrip("0").rstrip(".") if "." in plain else plain
    return label


def key_of(label: str) -> str:
    """What all spellings of a label share."""
    return spelling(label).casefold()


def is_number(label: str) -> bool:
    return _NUMBER.fullmatch(key_of(label)) is not None


def keys_in(table: Table, column: int) -> set[str]:
    """The keys of a column's first different values, without blanks and words for them."""
    keys = set(map(key_of, table.rows[column].unique()[: 20 * MOST_LABELS])) - {""}
    return keys - NEVER_MEANT - OFTEN_MISSING or keys


def likeness(keys: set[str], answers: set[str]) -> float:
    """The share of all their values that two sets have in common, or 0 if that is small."""
    share = len(keys & answers) / max(len(keys | answers), 1)
    return share if share >= 0.3 else 0.0


def in_order(keys: Iterable[str]) -> list[str]:
    """Numbers by their size, and then the rest by the alphabet."""
    return sorted(keys, key=lambda k: (0, float(k), k) if _NUMBER.fullmatch(k) else (1, 0, k))


def usual_spellings(columns: Iterable[pd.Series]) -> dict[str, str]:
    """The most frequent spelling for each key."""
    counts: Counter[str] = Counter()
    for column in columns:
        for label, count in column.value_counts().items():
            counts[spelling(str(label))] += count
    return {key_of(label): label for label in sorted(counts, key=lambda s: (counts[s], s))}


def blank_free_text(table: Table, answers: set[str]) -> list[str]:
    """Where too many words stand among labels that are mostly answers, and with a warning.

    A judge's error messages may all differ, as when each has the number of its request.
    """
    if table["label"].nunique() <= MOST_LABELS:
        return []
    keys = recode(table["label"], key_of)
    is_text = (~keys.isin({"", *answers})).to_numpy()
    if keys.nunique() <= MOST_LABELS + 1 or 2 * is_text.sum() > (keys != "").sum():
        return []
    first, table.rows = table["label"][is_text].iloc[0], table.rows.copy()
    table.rows.loc[is_text, table.columns["label"]] = ""
    return [
        f"{is_text.sum():,} cells hold text such as {first!r:.60}, and count as missing labels."
    ]


def refuse_free_text(table: Table, role: str) -> None:
    """Stop if a column has too many different values to be labels."""
    values = table[role].unique()
    distinct = len(values) if len(values) > 20 * MOST_LABELS else len(set(map(key_of, values)))
    mostly_unique = role == "label" and distinct > max(12, len(table.rows) / 2)
    if distinct > MOST_LABELS or mostly_unique:
        cause = (
            f"{table.title(table.columns[role])} has {distinct:,} different values in "
            f"{len(table.rows):,} rows, such as {values[0]!r:.60}, so it looks like free text or "
            f"ids (labels must repeat, and number at most {MOST_LABELS})"
        )
        raise table.unsettled(role, cause)
