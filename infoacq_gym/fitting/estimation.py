"""A game from a model and the items of a log."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, choice, number, unknown
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.labels.log import Log
from infoacq_gym.labels.words import key_of
from infoacq_gym.model.classes import check_size, shares_of
from infoacq_gym.model.entries import read_matrix
from infoacq_gym.model.evidence import Evidence, kinds_of
from infoacq_gym.model.game import Game
from infoacq_gym.model.panels import PanelEvidence

from .inference import infer_law
from .models import Model

Keys = dict[str, Any]  # the arguments of a `Game`, but for its law and its evidence


def biased_utility(states: list[str], favour: str | int | None, bias: float | None) -> Floats:
    """1 - bias for the right label, and bias for the favoured one."""
    utility = np.eye(len(states))
    if favour is not None:
        keys, weight = [key_of(state) for state in states], number("bias", bias, 0, 1)
        if key_of(str(favour)) not in keys:
            raise unknown("label to favour:", favour, states)
        utility *= 1 - weight
        utility[:, keys.index(key_of(str(favour)))] += weight
    return utility


def game_keys(log: Log, model: Model, receiver_utility: Any, sender_utility: Any) -> Keys:
    """`sender_utility` is a table for all senders, or a dict of each rater's by name."""
    keys: Keys = {"states": log.states, "signals": log.signals, "missing": log.missing}
    keys["receiver_utility"] = read_matrix("receiver_utility", receiver_utility, len(log.states))
    n_actions = keys["receiver_utility"].shape[1]
    numbered = [f"action {k + 1}" for k in range(n_actions)]  # a bare number may be a label
    keys["actions"] = log.states if n_actions == len(log.states) else numbered
    if not log.raters:
        check_size(model.senders, len(log.states), len(log.signals), len(log.states))
        return keys | {"n_senders": model.senders, "sender_utility": sender_utility}
    roles = [{"name": name, "n_senders": 1} for name in log.raters]
    if not isinstance(sender_utility, Mapping):
        return keys | {"roles": roles, "sender_utility": sender_utility}
    for name in sender_utility:
        choice("rater in sender_utility:", name, log.raters)
    if name := next((name for name in log.raters if name not in sender_utility), None):
        raise InputError(f"sender_utility has no table for {name!r}. Give each rater one.")
    return keys | {"roles": [r | {"sender_utility": sender_utility[r["name"]]} for r in roles]}


def estimate(
    keys: Keys, model: Model, kinds: Ints, prior: Floats | None, prior_items: float = 0.0
) -> Game:
    """From `kinds_of` the items, where a state of -1 is unknown. The prior is theirs by default."""
    if model.infer and (kinds[:, 1] < 0).any():
        counts = infer_law(kinds, keys["states"], keys["signals"], model.smoothing)
        own, signaling = (shares_of(part + model.smoothing) for part in counts)
        return Game(
            prior=own if prior is None else prior, signaling=signaling, inferred=True, **keys
        )
    kind = PanelEvidence if "roles" in keys else Evidence
    evidence = kind(kinds[kinds[:, 1] >= 0], model.smoothing, model.shrunk, prior_items)
    committee = model.senders if model.correlated else None
    if (most := evidence.sizes.max(initial=0)) < (committee or 1):
        raise InputError(
            f"A correlated fit draws {committee} labels from one item, but no item has more than "
            f"{most}. Lower --senders, or leave out --correlated."
        )
    own, given_state = evidence.estimate(len(keys["states"]), committee)
    prior = own if prior is None else prior
    if model.correlated:
        return Game(joint=prior[:, None] * given_state, evidence=evidence, **keys)
    return Game(prior=prior, signaling=given_state, evidence=evidence, **keys)


def game_of(model: Model, utilities: tuple[Any, Any], log: Log) -> Game:
    """With the prior of the log's gold items."""
    return estimate(game_keys(log, model, *utilities), model, kinds_of(log.gold, log.labels), None)
