"""Which words of a log stand for a missing value."""

import shlex

import pandas as pd

from infoacq_gym._support.checks import InputError

from .words import NEVER_MEANT, NO_VERDICT, OFTEN_MISSING, SELDOM_MISSING, in_order, is_number

RARE_WORD, RARE_NUMBER = 0.1, 0.01  # shares of all labels
FEW_WINS = 3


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
    if {"+", "++"} & (labels | golds):
        words -= {"-", "--"}
    missing, doubtful = set(), set()
    for word in sorted(word for word in words if not _is_category(word, rows)):
        if word in NEVER_MEANT or (word not in labels and golds - words <= labels):
            missing.add(word)
        elif word in OFTEN_MISSING:
            doubtful.add(word)
        else:
            notes.append(f"Read {names[word]!r} as an answer. If it marks none, give --missing.")
    options = [f"--missing={shlex.quote(names[w])}" for w in (*sorted(missing), *sorted(doubtful))]
    named = " and ".join(repr(names[word]) for word in sorted(doubtful or missing))
    if doubtful:
        raise InputError(
            f"{named} may mark a missing value, or be an answer like any other. Give "
            f"{' '.join(options)} to leave such rows out, or "
            f"{' '.join(options[: len(missing)]) or '--no-missing'} to count them."
        )
    if missing:
        notes.append(f"Read {named} as missing. --no-missing would count it.")
    return missing


def stray_words(rows: pd.DataFrame, answers: pd.Series) -> list[str]:
    """Rare labels that are no gold answer, such as parse_error, where most are answers or scores.

    `answers` are those of the items. A label that wins the vote on a few others counts as one too.
    """
    ungraded = rows[~rows["item"].isin(answers.index)]
    votes = ungraded.groupby(["item", "label"]).size()
    wins = votes[votes > votes.groupby(level="item").transform("sum").clip(2) / 2]
    n_wins = wins.index.get_level_values("label").value_counts()
    known = {*answers, *n_wins.index[n_wins >= (FEW_WINS if len(answers) else 1)]}
    shares = rows["label"].value_counts(normalize=True)
    numbers = shares.index.map(is_number).to_numpy(bool)
    are_answers = shares.index.isin(known)
    stray = ~are_answers & (shares.index == NO_VERDICT)
    if shares[are_answers | numbers].sum() > 0.5:
        stray |= ~are_answers & ~numbers & (shares < RARE_WORD).to_numpy()
    if shares[are_answers].sum() > 0.9:  # so the labels are no scores, and -1 may mark an error
        stray |= ~are_answers & (shares < RARE_NUMBER).to_numpy()
    return in_order(shares.index[stray])
