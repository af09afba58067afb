"""Mechanisms from an array, an everyday rule's name, or a file."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.files import PathLike, read_document, write_atomically
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.classes import pooled
from infoacq_gym.model.entries import distribution, read_matrix
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game

from .named import named_rule
from .scores import score_rule, scores_of


def load_mechanism(game: GameLike, source: Any) -> Floats:
    """Read a mechanism [class, action] and check it.

    Args:
        game: A `Game`, a preset's name, a path or a dict.
        source: An array, a CSV or JSON file, or a rule's name. The names are "plurality",
            "unanimity" and "K-of-N", such as "2-of-3". The last two count reports of the second of
            two signals, or of the one that follows a colon, as in "2-of-3:spam". For numeric
            signals there are "mean-at-least-6" and the same with median, min or max.

    Example:
        >>> load_mechanism("jury-3", "unanimity")[:, 1].tolist()
        [0.0, 0.0, 0.0, 1.0]
    """
    game = load_game(game).phases[0]
    if (named := rule_by_name(game, source, pooled(game.classes, game.n_signals))) is not None:
        return named
    if not isinstance(source, str | os.PathLike):
        return _checked(game, source)
    path = Path(source)
    if not (path.suffix.strip(".0123456789") or path.is_file()):
        names = ["plurality", "unanimity", f"{game.n_senders // 2 + 1}-of-{game.n_senders}"]
        if (scores := scores_of(game)) is not None and game.n_signals > 2:
            names += [f"{kind}-at-least-{np.median(scores):g}" for kind in ("mean", "median")]
        raise unknown(
            "rule",
            str(source),
            names,
            "A majority is a plurality. Any K-of-N, or a CSV or JSON file, will do too. audit and "
            "decide also take best.",
        )
    if path.suffix.lower() == ".json":
        content = read_document(path)
        return _checked(game, content.get("mechanism") if isinstance(content, dict) else content)
    from .csv_files import read_rule

    return read_rule(game, path)


def rule_by_name(game: Game, name: Any, reports: Ints) -> Floats | None:
    """[row, action] at the reports [row, signal], or None if no rule has this name."""
    if not isinstance(name, str):
        return None
    named = named_rule(game, name, reports)
    return score_rule(game, name, reports) if named is None else named


def save_mechanism(game: GameLike, mechanism: Any, path: PathLike) -> None:
    """Write a mechanism as a CSV file that a person can apply, or as JSON by its ending.

    Args:
        game: A `Game`, a preset's name, a path or a dict.
        mechanism: Anything that `load_mechanism` takes.
        path: The file, which is replaced if it exists.

    Example:
        >>> from infoacq_gym import audit, solve
        >>> save_mechanism("jury-3", solve("jury-3").mechanism, "rule.csv")
        >>> audit("jury-3", "rule.csv").lie
        'tell the truth'
    """
    from .csv_files import rule_text

    game = load_game(game)
    table = load_mechanism(game, mechanism)
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"A rule is saved as CSV, which spreadsheets open. End {path} in .csv.")
    as_json = Path(path).suffix.lower() == ".json"
    write_atomically(path, json.dumps(table.tolist()) if as_json else rule_text(game, table))


def _checked(game: Game, mechanism: Any) -> Floats:
    table = read_matrix("mechanism", mechanism, game.n_classes, per="class")
    if table.shape[1] != game.n_actions:
        raise InputError(
            f"mechanism rows have {table.shape[1]} entries, but need {game.n_actions}. "
            "Give one probability an action."
        )
    for i in np.flatnonzero(abs(table.sum(axis=1) - 1) > 1e-12):
        table[i] = distribution(f"mechanism row {i}", table[i])
    return table
