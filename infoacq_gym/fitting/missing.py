"""Words that often stand for a missing value, and whether they do in this log."""

import shlex
from collections.abc import Iterable

import pandas as pd

from infoacq_gym._support.checks import InputError

from .labels import NEVER_MEANT, OFTEN_MISSING, SELDOM_MISSING


def _is_category(word: str, rows: pd.DataFrame) -> bool:
    """Whether labellers choose it most for the items that it is the gold of, like any other."""
    graded = rows.dropna(subset="gold")
    own, said = graded["gold"] == word, graded["label"] == word
    if not own.any() or graded["label"][own].value_counts().idxmax() != word:
        return False
    # A word that is never confused with another, while others are, may mark blank rows.
    return bool((own != said).any() or (graded["gold"] == graded["label"]).all())


def find_missing(rows: pd.DataFrame, names: dict[str, str], notes: list[str]) -> set[str]:
    """The words to leave out, from the keys of each row's label and gold. It stops in doubt."""
    labels, golds = set(rows["label"].unique()), set(rows["gold"].dropna().unique())
    words = (labels | golds) & (NEVER_MEANT | OFTEN_MISSING | SELDOM_MISSING)
    words -= {"-", "--"} if {"+", "++"} & (labels | golds) else set()
    missing, doubtful = set(), set()
    for word in sorted(word for word in words if not _is_category(word, rows)):
        if word in NEVER_MEANT or (word not in labels and golds - words <= labels):
            missing.add(word)
        elif word in OFTEN_MISSING:
            doubtful.add(word)
        else:
            notes.append(f"Read {names[word]!r} as an answer. If it marks none, give --missing.")
    if doubtful:
        raise InputError(
            f"{_listed(doubtful, names)} may mark a missing value, or be an answer like any other. "
            f"Give {_option(missing | doubtful, names)} to leave such rows out, or "
            f"{_option(missing, names) or '--no-missing'} to count them."
        )
    if missing:
        notes.append(f"Read {_listed(missing, names)} as missing. --no-missing would count it.")
    return missing


def _listed(words: Iterable[str], names: dict[str, str]) -> str:
    return " and ".join(repr(names[word]) for word in sorted(words))


def _option(words: Iterable[str], names: dict[str, str]) -> str:
    return " ".join(f"--missing={shlex.quote(names[word])}" for word in sorted(words))
