"""When two labels are the same, what to call them, and in what order they stand."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

import pandas as pd

MOST_LABELS = 100
# Words for a missing value: from programs, from people, and those that are mostly real answers.
NEVER_MEANT = {"nan", "null", "#n/a", "<na>", "\\n", "nat", "undefined"}
NEVER_MEANT |= {"#div/0!", "#value!", "#ref!", "#name?", "#num!"}
OFTEN_MISSING = {"na", "n/a", "n.a.", "-", "--", "—", "–", "?", "??", ".", "nil", "missing"}
SELDOM_MISSING = {"none", "unknown"}
NO_VERDICT = "no verdict"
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


def parts_of(cell: str, separator: str) -> list[str]:
    """The labels in a cell such as a,b or ['a', 'b']."""
    return [part.strip(" '\"") for part in cell.strip("[]()").split(separator)]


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
