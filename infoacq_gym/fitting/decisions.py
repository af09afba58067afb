"""Apply a rule to a log: one decision an item."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.evidence import committee_chances, distinct_rows
from infoacq_gym.model.game import Game, unseen_classes
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.rules.loading import load_mechanism

from .labels import key_of
from .log import count_labels, usable_rows
from .reading import Reading, read_labels


def decide(
    game: GameLike, rule: Any, labels: PathLike | pd.DataFrame, *, seed: int = 0, **options: Any
) -> pd.DataFrame:
    """A row for each item: `item`, `decision`, its `probability`, its known `labels`, and a `note`.

    An item's draw depends on the seed and its name alone. With more labels than senders, it is
    decided by a random committee of them. With fewer, it gets no decision. A label that the game
    does not know is left out. `attrs["notes"]` says what was read.

    Args:
        options: Those of `fit` that say how to read a log.
    """
    game, seed, notes = load_game(game), whole("seed", seed, least=0), list[str]()
    mechanism, reading = load_mechanism(game, rule), Reading(**options)
    signals = [key_of(signal) for signal in game.signals]
    if len(set(signals)) < len(signals):
        raise InputError("Two of the game's signals differ only in case or spacing. Rename one.")
    table = read_labels(labels, reading, notes, signals=set(signals))
    rows = usable_rows(table, reading.repeats, notes)
    item, items, counts = count_labels(rows, signals)
    if not counts.any():
        raise InputError(
            f"No label of {table.name}, such as {rows['label'].iloc[0]!r}, is one of the game's: "
            f"{', '.join(game.signals)[:200]}. Name the column of labels with --label."
        )
    unlabelled = pd.Index(table["item"].unique()).difference([*items, ""], sort=False)
    items = np.concatenate([items, unlabelled])
    counts = np.pad(counts, [(0, len(unlabelled)), (0, 0)])
    used = counts.sum(axis=1)
    unknown = np.bincount(item, rows["count"], len(items)).astype(np.int64) - used
    enough = used >= game.n_senders
    chances = np.zeros((len(items), game.n_actions + 1))
    chances[enough] = _chances(game, mechanism, counts[enough])
    totals = chances[:, :-1].cumsum(axis=1)
    actions = (totals > _draws(items, seed)[:, None] * totals[:, -1:]).argmax(axis=1)
    remarks = {
        f"fewer than {game.n_senders} labels, so no decision": ~enough,
        f"a random {game.n_senders} of its labels decide": used > game.n_senders,
        "unknown labels left out": unknown > 0,
        "reports that the game never saw": chances[:, -1] > 0,
    }
    notes += [f"{mask.sum():,} items: {remark}." for remark, mask in remarks.items() if mask.any()]
    if unknown.any():
        notes.append(
            f"Unknown labels: {', '.join(sorted(set(rows['label']) - set(signals))[:10])}."
        )
    kinds, kind = distinct_rows(np.column_stack(list(remarks.values())).astype(np.int64))
    texts = np.array(["; ".join(np.array(list(remarks))[each > 0]) for each in kinds], dtype=object)
    decisions = pd.DataFrame(
        {
            "item": items,
            "decision": np.where(enough, np.array(game.actions, dtype=object)[actions], ""),
            "probability": np.where(
                enough, chances[np.arange(len(items)), actions].round(12), np.nan
            ),
            "labels": used,
            "note": texts[kind],
        }
    ).sort_values("item", ignore_index=True)
    decisions.attrs["notes"] = notes
    return decisions


def _chances(game: Game, mechanism: Floats, counts: Ints) -> Floats:
    """[item, action]: each decision's probability, and in a last column that of an unseen class."""
    kinds, kind = distinct_rows(counts)
    table = np.column_stack([mechanism, unseen_classes(game)])
    step = max(2_000_000 // game.n_classes, 1)
    parts = [
        committee_chances(kinds[k : k + step], game.classes) @ table
        for k in range(0, len(kinds), step)
    ]
    return np.concatenate([table[:0], *parts])[kind]


def _draws(items: Array, seed: int) -> Floats:
    """[item], uniform on [0, 1)."""
    texts = (f"{seed}:{item}".encode(errors="surrogatepass") for item in items)
    digests = b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)
    return np.asarray((np.frombuffer(digests, ">u8") >> 11) * 2.0**-53)
