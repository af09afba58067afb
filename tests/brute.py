"""The paper's definitions over all profiles, with none of the package's shortcuts."""

import itertools

import numpy as np
from scipy.optimize import linprog

from infoacq_gym import Game, families


def small_game(seed, correlated=False):
    """A random game, often with zeros and ties."""
    rng = np.random.default_rng(seed)
    n, states, signals, actions = rng.integers(1, 4, 4) + np.array([0, 1, 0, 0])
    sizes = {
        "n_states": states,
        "n_signals": max(signals, seed % 3),
        "n_actions": actions + seed % 2,
    }
    game = families.random_game(rng, n_senders=n, **sizes)
    if seed % 4 == 0:
        signaling = game.signaling * (game.signaling >= np.median(game.signaling, 1, keepdims=True))
        game = game.replace(
            signaling=signaling / signaling.sum(axis=1, keepdims=True),
            sender_utility=game.sender_utility.round(),
            receiver_utility=game.receiver_utility.round(1),
        )
    if correlated:
        joint = rng.dirichlet(np.full(game.joint.size, 0.5)).reshape(game.joint.shape)
        utilities = {key: getattr(game, key) for key in ("receiver_utility", "sender_utility")}
        return Game(n, joint=joint, **utilities)
    return game


def maps_of(deviations, n_signals):
    every = itertools.product(range(n_signals), repeat=n_signals)
    keep = {
        "all": lambda m: True,
        "ex_ante": lambda m: len(set(m)) == 1,
        "ex_interim": lambda m: sum(s != r for s, r in enumerate(m)) <= 1,
    }
    return list(filter(keep[deviations], every)) if isinstance(deviations, str) else deviations


class Profiles:
    def __init__(self, game):
        self.game = game
        self.profiles = list(itertools.product(range(game.n_signals), repeat=game.n_senders))
        self.index = {profile: i for i, profile in enumerate(self.profiles)}
        classes = game.classes.tolist()
        counts = ([p.count(s) for s in range(game.n_signals)] for p in self.profiles)
        self.class_of = np.array([classes.index(c) for c in counts])
        if game.correlated:
            self.joint = (game.joint / np.bincount(self.class_of))[:, self.class_of]
        else:
            self.joint = game.prior[:, None] * game.signaling[:, self.profiles].prod(axis=2)
        self.receiver = self.joint.T @ game.receiver_utility
        self.sender = self.joint.T @ game.sender_utility

    def gain_row(self, sender, reports):
        row = -self.sender
        for i, profile in enumerate(self.profiles):
            lie = (*profile[:sender], reports[profile[sender]], *profile[sender + 1 :])
            row[self.index[lie]] += self.sender[i]
        return row

    def value(self, mechanism):
        return (mechanism[self.class_of] * self.receiver).sum()

    def gain(self, mechanism, reports):
        return (mechanism[self.class_of] * self.gain_row(0, reports)).sum()

    def violation(self, mechanism, deviations):
        return max(self.gain(mechanism, m) for m in maps_of(deviations, self.game.n_signals))

    def optimum(self, deviations, epsilon=0):
        """Over all mechanisms, symmetric or not, with a row for every sender."""
        maps = maps_of(deviations, self.game.n_signals)
        rows = [self.gain_row(i, m).ravel() for i in range(self.game.n_senders) for m in maps]
        sums = np.kron(np.eye(len(self.profiles)), np.ones(self.game.n_actions))
        limits = np.full(len(rows), epsilon)
        scaled = -1e3 * self.receiver.ravel(), 1e3 * np.array(rows), 1e3 * limits
        return -linprog(*scaled, sums, np.ones(len(sums))).fun / 1e3

    def value_under(self, mechanism, strategies):
        """The receiver's value when sender i reports by strategies[i][held][report]."""
        held = np.array(self.profiles)
        moves = np.ones((len(held), len(held)))
        for i, strategy in enumerate(strategies):
            moves *= strategy[held[:, i]][:, held[:, i]]
        return (moves @ mechanism[self.class_of] * self.receiver).sum()


def random_mechanism(game, seed):
    return np.random.default_rng(seed).dirichlet(np.ones(game.n_actions), game.n_classes)
