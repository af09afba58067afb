"""Apply a rule to a log: one decision an item."""

import hashlib
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, listed, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.evidence import committee_chances, distinct_rows
from infoacq_gym.model.game import Game, names_roles, unseen_classes
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.model.panels import panel_classes
from infoacq_gym.rules.loading import load_mechanism

from .headers import Table
from .labels import key_of
from .log import count_labels, usable_rows
from .options import Purpose, Reading
from .panel import ABSENT, NO_VERDICT, labels_by_rater, position_warnings, raters_in
from .reading import read_gold, read_labels

# By item: the `_chances`, the number of labels that were used, and whether each remark applies.
Outcome = tuple[Floats, Ints, dict[str, Array]]
_GUESS = "Their decisions are guesses, and their notes say so."


def decide(
    game: GameLike, rule: Any, labels: PathLike | pd.DataFrame, *, seed: int = 0, **options: Any
) -> pd.DataFrame:
    """A row for each item: `item`, `decision`, its `probability`, its known `labels`, and a `note`.

    An item's draw depends on the seed and its name alone. With more labels than senders, it is
    decided by a random committee of them. With fewer, it gets no decision. A label that the game
    does not know is left out. `attrs["notes"]` says what was read.

    In a game with roles, each role's label is that of the rater of its name, and every item gets a
    decision, even if some rater gave no verdict.

    Args:
        game: A `Game`, a preset, a path or a dict.
        rule: An array [class, action], a rule's name such as "plurality", or a file.
        labels: The log, as a file or a data frame.
        seed: With an item's name, it settles a random decision.
        options: Those of `fit` that say how to read a log. Gold answers only help to find its
            columns, and decide nothing.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"item": "case", "label": ["guilty", "guilty", "innocent"]})
        >>> decide("jury-3", "plurality", log).decision.tolist()
        ['convict']
    """
    game, seed, notes = load_game(game), whole("seed", seed, least=0), list[str]()
    mechanism, reading = load_mechanism(game, rule), Reading(**options)
    signals = [key_of(signal) for signal in game.signals]
    if len(set(signals)) < len(signals):
        raise InputError("Two of the game's signals differ only in case or spacing. Rename one.")
    names = [str(role.name) for role in game.roles] if names_roles(game) else None
    if names and game.n_senders > game.n_roles:
        raise InputError(
            "decide finds each role's label by the rater's name, so it needs a game with one "
            "sender a role, as fit --by-rater writes it."
        )
    trial = partial(_trial, signals, names)
    purpose = Purpose(read_gold(labels, reading, notes), trial, set(signals), names or ())
    table = read_labels(labels, reading, purpose, notes)
    for text in table.warnings + position_warnings(table) * bool(names):
        warnings.warn(text, stacklevel=2)
    rows = usable_rows(table, reading.repeats, notes)
    rows = rows[~rows["label"].isin(reading.missing_keys or ())]
    item, items, counts = count_labels(rows, signals)
    if not counts.any():
        raise InputError(
            f"No label of {table.name}, such as {table['label'].iloc[0]!r}, is one of the game's: "
            f"{listed(game.signals, 200)}. Name the column of labels with --label."
        )
    unlabelled = pd.Index(table["item"].unique()).difference([*items, ""], sort=False)
    items = np.concatenate([items, unlabelled])
    counts = np.pad(counts, [(0, len(unlabelled)), (0, 0)])
    strange = np.bincount(item, rows["count"], len(items)).astype(np.int64) - counts.sum(axis=1)
    if names:
        _check_raters(names, table, notes)
        chances, used, remarks = _by_raters(
            game, mechanism, labels_by_rater(rows, items, names, signals)
        )
    else:
        chances, used, remarks = _by_committees(game, mechanism, counts)
    enough = chances.any(axis=1)
    totals = chances[:, :-1].cumsum(axis=1)
    actions = (totals > _draws(items, seed)[:, None] * totals[:, -1:]).argmax(axis=1)
    remarks["unknown labels left out"] = (strange > 0) & (names is None)
    remarks["reports that the game never saw"] = chances[:, -1] > 0
    notes += [f"{mask.sum():,} items: {remark}." for remark, mask in remarks.items() if mask.any()]
    if strange.any():
        notes.append(
            f"Unknown labels{', which count as no verdict' * bool(names)}: "
            f"{', '.join(sorted(set(rows['label']) - set(signals))[:10])}."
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


def _trial(signals: list[str], names: list[str] | None, table: Table, reading: Reading) -> str:
    _, items, counts = count_labels(rows := usable_rows(table, reading.repeats, []), signals)
    if not counts.any():
        raise InputError("No label is one of the game's.")
    if names:
        _check_raters(names, table, [])
        labels_by_rater(rows, items, names, signals)
    return f"{len(items):,} items, {counts.sum():,} labels"


def _by_committees(game: Game, mechanism: Floats, counts: Ints) -> Outcome:
    used = counts.sum(axis=1)
    enough = used >= game.n_senders
    chances = np.zeros((len(counts), game.n_actions + 1))
    chances[enough] = _chances(game, mechanism, counts[enough])
    remarks = {
        f"fewer than {game.n_senders} labels, so no decision": ~enough,
        f"a random {game.n_senders} of its labels decide": used > game.n_senders,
    }
    return chances, used, remarks


def _check_raters(names: list[str], table: Table, notes: list[str]) -> None:
    found = raters_in(table)
    for name in [name for name in names if name not in found][:1]:
        raise InputError(
            f"{table.name} has no labels of {name!r}, and the rule needs each of its raters by "
            "name. Rename that rater in the log, or fit the game without it."
        )
    if others := [name for name in found if name not in names]:
        notes.append(f"Left out {len(others):,} raters who have no role, such as {others[0]!r}.")


def _by_raters(game: Game, mechanism: Floats, labels: Ints) -> Outcome:
    """From labels [item, rater]. A missing one is the game's "no verdict", or the likeliest."""
    missing, keys = labels == ABSENT, list(map(key_of, game.signals))
    if NO_VERDICT in keys:
        labels = np.where(missing, keys.index(NO_VERDICT), labels)
    kinds, kind = distinct_rows(labels)
    chances = game.joint.sum(axis=0).reshape((game.n_signals,) * game.n_roles)
    for row in (row for row in kinds if ABSENT in row):
        possible = chances[tuple(slice(None) if label == ABSENT else label for label in row)]
        row[row == ABSENT] = np.unravel_index(possible.argmax(), possible.shape)
    table = np.column_stack([mechanism, unseen_classes(game)])
    remark = "a rater gave no verdict"
    remark += ", so its likeliest one stands in, which IC does not cover" * (NO_VERDICT not in keys)
    decided = table[panel_classes(kinds, game.n_signals)][kind]
    for role, share in zip(game.roles, missing.mean(axis=0), strict=True):
        if share > 0.5:
            warnings.warn(
                f"{role.name!r} gave no verdict that the game knows on {share:.0%} of the items. "
                "Check that rater's labels.",
                stacklevel=3,
            )
    if (silent := missing.all(axis=1)).any():
        warnings.warn(
            f"No rater gave a verdict on {silent.sum():,} of the items. {_GUESS}", stacklevel=3
        )
    remarks = {remark: missing.any(axis=1) & ~silent, "no verdict at all, so a guess": silent}
    return decided, (~missing).sum(axis=1), remarks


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
