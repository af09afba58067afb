"""Apply a rule to a log: one decision an item."""

import hashlib
import warnings
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, counted, flag, listed, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.labels.log import count_labels, usable_rows, without
from infoacq_gym.labels.options import Reading
from infoacq_gym.labels.reading import Labels, read_labels
from infoacq_gym.labels.words import NEVER_MEANT, NO_VERDICT, key_of
from infoacq_gym.model.evidence import distinct_rows
from infoacq_gym.model.game import Game, names_roles
from infoacq_gym.model.loading import GameLike, load_game

from .applying import Rule, read_rule, under_rule
from .panels import raters_in, refuse_second_labels, verdicts, warn_of_positions
from .posteriors import posteriors, with_no_verdict

COLUMNS = ("decision", "probability", "chance_right", "labels", "note")


def decide(
    game: GameLike,
    rule: Any,
    labels: PathLike | pd.DataFrame,
    *,
    seed: int = 0,
    committee: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Decide every item of a log by all its labels.

    In a game with roles, each role's label is that of the rater of its name.

    Args:
        game: A `Game`, a preset, a path or a dict.
        rule: "best" for the best IC rule for as many labels as each item has, a name such as
            "plurality", or an array [class, action] or a file for the game's number of senders.
        labels: The log, as a file or a data frame.
        seed: With an item's name, it settles a random decision.
        committee: Let a random few of an item's labels decide, as many as the game has senders.
        options: Those of `fit` that say how to read a log. Gold answers only help to find its
            columns, and decide nothing.

    Returns:
        A row for each item, in the log's order: `item`, the log's own columns that name it,
        `decision`, the `probability` with which the rule makes it, the `chance_right` that it is
        the best action in the item's state, the number of `labels`, and a `note`.
        `attrs["notes"]` says what was read.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"item": "case", "label": ["guilty"] * 4 + ["innocent"]})
        >>> decide("jury-3", "plurality", log).decision.tolist()
        ['convict']
    """
    game, seed, notes = load_game(game), whole("seed", seed, least=0), list[str]()
    chosen, reading = read_rule(game, rule, flag("committee", committee)), Reading(**options)
    signals, raters = _signals_of(game), _raters_of(game)
    found = read_labels(labels, reading, notes, set(signals), raters)
    rows = usable_rows(found, reading.repeats, notes)
    if raters:
        rows = _of_raters(found, rows, raters, notes)
    rows = _known_labels(game, found, rows, reading, notes)
    items = found.items["item"].to_numpy()
    counts = (
        _verdicts(rows, items, signals, raters) if raters else count_labels(rows, items, signals)
    )

    kinds, kind = distinct_rows(counts)
    reports = with_no_verdict(game, kinds) if raters else kinds
    chances, remarks = under_rule(game, chosen, reports, kinds.sum(axis=1))
    actions = _draw(chances[kind], items, seed)
    is_right = game.receiver_utility == game.receiver_utility.max(axis=1, keepdims=True)
    values = (
        np.array(game.actions, dtype=object)[actions],
        chances.round(12)[kind, actions],
        (posteriors(game, reports) @ is_right).round(4)[kind, actions],
        kinds.sum(axis=1)[kind],
        _notes_of(remarks, kind, notes),
    )
    decisions = found.items.rename(columns={name: f"{name} in the log" for name in COLUMNS})
    decisions = decisions.reset_index(drop=True).assign(**dict(zip(COLUMNS, values, strict=True)))
    decisions.attrs["notes"] = notes + _caveats(game, chosen)
    return decisions


def _signals_of(game: Game) -> list[str]:
    signals = [key_of(signal) for signal in game.signals]
    if len(set(signals)) < len(signals):
        raise InputError("Two of the game's signals differ only in case or spacing. Rename one.")
    return signals


def _raters_of(game: Game) -> list[str]:
    if names_roles(game) and game.n_senders > game.n_roles:
        raise InputError(
            "decide finds each role's label by the rater's name, so it needs a game with one "
            "sender a role, as fit --by-rater writes it."
        )
    return [role.name for role in game.roles if role.name is not None]


def _of_raters(
    found: Labels, rows: pd.DataFrame, raters: list[str], notes: list[str]
) -> pd.DataFrame:
    known = raters_in(found)
    if name := next((name for name in raters if name not in known), None):
        raise InputError(
            f"{found.table.name} has no labels of {name!r}, and the game needs each of its raters "
            f"by name. Its own are {listed(known, 100)}. Rename one, or fit the game without it."
        )
    if others := [name for name in known if name not in raters]:
        notes.append(
            f"Left out {counted(len(others), 'rater(s)')} with no role: {listed(others, 60)}."
        )
    warn_of_positions(found)
    return rows[rows["worker"].isin(raters) & (rows["label"] != NO_VERDICT)]


def _known_labels(
    game: Game, found: Labels, rows: pd.DataFrame, reading: Reading, notes: list[str]
) -> pd.DataFrame:
    """The rows without a missing label. Any other that the game does not know stops it."""
    signals, missing = set(_signals_of(game)), reading.missing_keys
    if missing != set():
        missing = (missing or set()) | ({*map(key_of, game.missing), *NEVER_MEANT} - signals)
    rows = without(rows, rows["label"].isin(missing), "missing label(s)", notes)
    unknown = rows["label"][~rows["label"].isin(signals)]
    if len(unknown) == len(rows):
        raise found.table.unclear(f"no label is one of the game's: {listed(game.signals, 200)}")
    if len(unknown):
        words = listed(list(map(repr, unknown.unique())), 200)
        raise InputError(
            f"{found.table.name} has {counted(len(unknown), 'label(s)')} that the game does not "
            f"know, the first in row {unknown.index[0]}: {words}. Its own are "
            f"{listed(game.signals, 200)}. Correct them, or give --missing for each word that "
            "stands for no label."
        )
    return rows


def _verdicts(rows: pd.DataFrame, items: Array, signals: list[str], raters: list[str]) -> Ints:
    given = verdicts(rows, items, signals, raters)
    refuse_second_labels(given, items, raters)
    for rater, share in zip(raters, 1 - given.any(axis=2).mean(axis=0), strict=True):
        if share > 0.5:
            warnings.warn(
                f"{rater!r} gave no verdict on {share:.0%} of the items. Check its labels.",
                stacklevel=3,
            )
    return given.reshape(len(items), -1)


def _draw(chances: Floats, items: Array, seed: int) -> Ints:
    """[item]: an action, by a hash of the seed and the item's name."""
    draws, is_random = np.full(len(items), 0.5), chances.max(axis=1) < 1
    texts = (f"{seed}:{item}".encode(errors="surrogatepass") for item in items[is_random])
    digests = b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)
    draws[is_random] = (np.frombuffer(digests, ">u8") >> 11) * 2.0**-53
    totals = chances.cumsum(axis=1)
    return np.asarray((totals > draws[:, None] * totals[:, -1:]).argmax(axis=1))


def _notes_of(remarks: dict[str, Array], kind: Ints, notes: list[str]) -> Array:
    """[item]: the remarks that hold for its kind. `notes` gets their totals."""
    for text, mask in remarks.items():
        if mask.any():
            notes.append(f"{counted(mask[kind].sum(), 'item(s)')}: {text}.")
    texts, masks = np.array(list(remarks)), np.column_stack(list(remarks.values()))
    return np.array(["; ".join(texts[row]) for row in masks], dtype=object)[kind]


def _caveats(game: Game, rule: Rule) -> list[str]:
    texts = []
    if rule.name == "best":
        texts.append(
            "The rule is IC if new items are like the game's, the utilities are as stated, and a "
            "sender cannot change how many labels an item gets."
        )
    if game.inferred:
        texts.append("The game's states were inferred, so chance_right may be far too high.")
    return texts
