"""The definitions over whole profiles, for games in which each sender has tables of its own."""

import itertools

import numpy as np
from brute import maps_of
from scipy.optimize import linprog

from infoacq_gym import Game


def role_game(seed, correlated=False, shared=False):
    """A small random game with roles of unequal sizes, often with zeros and ties."""
    rng = np.random.default_rng(seed)
    states, actions, signals = *rng.integers(2, 4, 2), 2 + (seed % 3 == 0)
    sizes = [(1, 2), (2, 1), (1, 1, 1), (1, 1), (3, 1), (1, 2, 1), (2, 2)][seed % 7]
    roles = [
        {
            "n_senders": size,
            "signaling": rng.dirichlet(np.ones(signals), states),
            "sender_utility": rng.random((states, actions)).round(9 * (seed % 4)),
        }
        for size in sizes
    ]
    if seed % 4 == 0:
        roles[0]["signaling"][0] = np.eye(signals)[0]
    receiver = np.eye(states, actions) * 0.7 + 0.3 * rng.random((states, actions))
    game = Game(prior=rng.dirichlet([3] * states), receiver_utility=receiver, roles=roles)
    if correlated:
        joint = rng.dirichlet(np.full(game.joint.size, 0.5)).reshape(game.joint.shape)
        game = game.replace(prior=None, signaling=None, joint=joint)
    return game.replace(sender_utility=roles[0]["sender_utility"]) if shared else game


class RoleProfiles:
    def __init__(self, game):
        self.game, signals = game, range(game.n_signals)
        self.role_of = [k for k, role in enumerate(game.roles) for _ in range(role.n_senders)]
        self.profiles = list(itertools.product(signals, repeat=len(self.role_of)))
        self.index = {profile: i for i, profile in enumerate(self.profiles)}
        types, classes = list(np.ndindex(len(game.roles), len(signals))), game.classes.tolist()
        held = (list(zip(self.role_of, profile, strict=True)) for profile in self.profiles)
        self.class_of = np.array([classes.index(list(map(one.count, types))) for one in held])
        if game.correlated:
            self.joint = (game.joint / np.bincount(self.class_of))[:, self.class_of]
        else:
            tables = [game.roles[role].signaling for role in self.role_of]
            columns = zip(tables, np.array(self.profiles).T, strict=True)
            self.joint = game.prior[:, None] * np.prod([t[:, s] for t, s in columns], axis=0)
        self.receiver = self.joint.T @ game.receiver_utility

    def gain_row(self, sender, reports):
        values = self.joint.T @ self.game.roles[self.role_of[sender]].sender_utility
        row = -values
        for i, profile in enumerate(self.profiles):
            lie = (*profile[:sender], reports[profile[sender]], *profile[sender + 1 :])
            row[self.index[lie]] += values[i]
        return row

    def lies(self, deviations):
        return list(
            itertools.product(range(len(self.role_of)), maps_of(deviations, self.game.n_signals))
        )

    def gains(self, mechanism, deviations):
        """By sender and map."""
        played = mechanism[self.class_of]
        return {lie: (played * self.gain_row(*lie)).sum() for lie in self.lies(deviations)}

    def violation(self, mechanism, deviations):
        return max(self.gains(mechanism, deviations).values())

    def optimum(self, deviations, epsilon=0):
        """Over all mechanisms, whether or not they treat a role's senders alike."""
        rows = np.array([self.gain_row(*lie).ravel() for lie in self.lies(deviations)])
        sums = np.kron(np.eye(len(self.profiles)), np.ones(self.game.n_actions))
        scaled = -1e3 * self.receiver.ravel(), 1e3 * rows, np.full(len(rows), 1e3 * epsilon)
        return -linprog(*scaled, sums, np.ones(len(sums))).fun / 1e3

    def value_under(self, mechanism, strategies):
        """The receiver's value when sender i reports by strategies[i][held][report]."""
        held = np.array(self.profiles)
        moves = np.ones((len(held), len(held)))
        for i, strategy in enumerate(strategies):
            moves *= strategy[held[:, i]][:, held[:, i]]
        return (moves @ mechanism[self.class_of] * self.receiver).sum()
