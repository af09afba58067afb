"""Mechanisms from an array, an everyday rule's name, or a file."""

import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, choice, unknown
from infoacq_gym._support.files import PathLike, read_document, write_atomically
from infoacq_gym._support.types import Floats
from infoacq_gym.model.entries import distribution, read_table
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game

_NAMED = re.compile(r"plurality|(?:unanimity|(\d{1,9})-of-(\d{1,16}|n))(?::(.+))?", re.IGNORECASE)


def load_mechanism(game: GameLike, source: Any) -> Floats:
    """A checked mechanism [class, action] from an array, a CSV or JSON file, or a rule's name.

    The names are "plurality", "unanimity" and "K-of-N", such as "2-of-3". The last two count
    reports of the second of two signals, or of the one that follows a colon: "2-of-3:spam".
    """
    game = load_game(game)
    if isinstance(source, str) and (named := _NAMED.fullmatch(source)):
        if source.lower() == "plurality":
            return _most_votes(game.classes @ _ballots(game))
        return _quota(game, *named.groups())
    if not isinstance(source, str | os.PathLike):
        return _checked(game, source)
    path = Path(source)
    if not (path.suffix or path.is_file()):
        names = ["plurality", "unanimity", f"{game.n_senders // 2 + 1}-of-{game.n_senders}"]
        raise unknown(
            "rule",
            str(source),
            names,
            "A majority is a plurality. Any K-of-N, or a CSV or JSON file, will do too.",
        )
    if path.suffix.lower() == ".json":
        content = read_document(path)
        return _checked(game, content.get("mechanism") if isinstance(content, dict) else content)
    from .csv_files import read_rule

    return read_rule(game, path)


def save_mechanism(game: GameLike, mechanism: Any, path: PathLike) -> None:
    """Write a mechanism as a CSV file that a person can apply, or as JSON by its ending."""
    from .csv_files import rule_text

    game = load_game(game)
    table = load_mechanism(game, mechanism)
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"A rule is saved as CSV, which spreadsheets open. End {path} in .csv.")
    as_json = Path(path).suffix.lower() == ".json"
    write_atomically(path, json.dumps(table.tolist()) if as_json else rule_text(game, table))


def _checked(game: Game, mechanism: Any) -> Floats:
    table = read_table("mechanism", mechanism, game.n_classes, per="class")
    if table.shape[1] != game.n_actions:
        raise InputError(
            f"mechanism rows have {table.shape[1]} entries, but need {game.n_actions}. "
            "Give one probability an action."
        )
    for i in np.flatnonzero(abs(table.sum(axis=1) - 1) > 1e-12):
        table[i] = distribution(f"mechanism row {i}", table[i])
    return table


def _ballots(game: Game) -> Floats:
    """[signal, action]: the action that a report votes for. A row of zeros abstains."""
    ballots = np.equal.outer(game.signals, game.actions)
    alike = np.equal.outer(*([name.casefold() for name in x] for x in (game.signals, game.actions)))
    ballots = np.where(ballots.any(axis=1, keepdims=True), ballots, alike)
    doubtful = not (ballots.any(axis=1).all() or ballots.any(axis=0).all())
    if not ballots.any():
        if game.n_signals != game.n_actions:
            raise InputError(
                f"A vote needs to know which action a report stands for, but the game has "
                f"{game.n_signals} signals and {game.n_actions} actions, and no name in common. "
                "Name each signal after its action, or give the mechanism as a file."
            )
        ballots = np.eye(game.n_signals, dtype=bool)
        best = game.receiver_utility[game.signaling.argmax(axis=0)]  # where each is likeliest
        doubtful = (best.diagonal() < best.max(axis=1)).any()
    if doubtful:
        meanings = (
            f"{signal!r} "
            + (f"for {game.actions[int(row.argmax())]!r}" if row.any() else "for none")
            for signal, row in zip(game.signals, ballots, strict=True)
        )
        warnings.warn(
            f"Reports vote as follows: {', '.join(meanings)}. If that is not what they mean, "
            "name each signal after its action.",
            stacklevel=3,
        )
    return np.asarray(ballots, dtype=float)


def _most_votes(votes: Floats) -> Floats:
    winners = votes == votes.max(axis=1, keepdims=True)
    return np.asarray(winners / winners.sum(axis=1, keepdims=True))


def _quota(game: Game, needed: str | None, among: str | None, signal: str | None) -> Floats:
    """The signal's action if enough report it, and else the plurality of the other actions."""
    quota = game.n_senders if needed is None else int(needed)
    if (among or "n").lower() not in ("n", str(game.n_senders)) or quota > game.n_senders:
        n = game.n_senders
        raise InputError(f"The game has {n} senders. Write K-of-{n}, with K from 0 to {n}.")
    if signal is None and game.n_signals > 2:
        raise InputError(
            f"With {game.n_signals} signals, say which one the rule counts, as in "
            f"{quota}-of-{game.n_senders}:{game.signals[-1]}."
        )
    counted = game.signals.index(choice("signal", signal or game.signals[-1], game.signals))
    ballots = _ballots(game)
    ballot = ballots[counted]
    if not ballot.any():
        raise InputError(f"The signal {game.signals[counted]!r} names no action. Count another.")
    otherwise = _most_votes(np.where(ballot > 0, -1, game.classes @ ballots))
    return np.where(game.classes[:, [counted]] >= quota, ballot, otherwise)
