"""Everyday rules by name: plurality, unanimity and K-of-N."""

import re
import warnings

import numpy as np

from infoacq_gym._support.checks import InputError, choice
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.game import Game, mean_signaling

_NAMED = re.compile(r"plurality|(?:unanimity|(\d{1,9})-of-(\d{1,16}|n))(?::(.+))?", re.IGNORECASE)


def named_rule(game: Game, name: str, reports: Ints) -> Floats | None:
    """[row, action]: what the rule of this name, if there is one, does at reports [row, signal]."""
    if not (named := _NAMED.fullmatch(name)):
        return None
    if name.lower() == "plurality":
        return most_votes(reports @ _ballots(game))
    return _quota(game, reports, *named.groups())


def states_its_senders(name: str) -> bool:
    """Whether this is a rule such as 2-of-3, and not one such as 2-of-n."""
    named = _NAMED.fullmatch(name)
    return named is not None and (named[2] or "").isdecimal()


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
                "Name each signal after its action, give the mechanism as a file, or for scores "
                "give a rule such as mean-at-least-6."
            )
        ballots = np.eye(game.n_signals, dtype=bool)
        best = game.receiver_utility[mean_signaling(game).argmax(axis=0)]  # where each is likeliest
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
            stacklevel=5,
        )
    return np.asarray(ballots, dtype=float)


def most_votes(votes: Floats) -> Floats:
    """The mechanism that follows votes [class, action], and splits a tie evenly."""
    winners = votes == votes.max(axis=1, keepdims=True)
    return np.asarray(winners / winners.sum(axis=1, keepdims=True))


def _quota(
    game: Game, reports: Ints, needed: str | None, among: str | None, signal: str | None
) -> Floats:
    """The signal's action if enough report it, and else the plurality of the other actions."""
    quota = game.n_senders if needed is None else int(needed)
    if (among or "n").lower() not in ("n", str(game.n_senders)) or quota > game.n_senders:
        n = game.n_senders
        raise InputError(f"The game has {n} senders. Write K-of-{n}, with K from 0 to {n}.")
    if signal is None and game.n_signals > 2:
        example = [name for name in game.signals if name in game.actions] or game.signals
        raise InputError(
            f"With {game.n_signals} signals, say which one the rule counts, as in "
            f"{quota}-of-{game.n_senders}:{example[-1]}."
        )
    counted = game.signals.index(choice("signal", signal or game.signals[-1], game.signals))
    ballots = _ballots(game)
    ballot = ballots[counted]
    if not ballot.any():
        raise InputError(f"The signal {game.signals[counted]!r} names no action. Count another.")
    otherwise = most_votes(np.where(ballot > 0, -1, reports @ ballots))
    quotas = reports.sum(axis=1, keepdims=True) if needed is None else quota
    return np.where(reports[:, [counted]] >= quotas, ballot, otherwise)
