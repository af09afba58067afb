"""A loss that is relative to each game, so that no game swamps the others."""

from typing import Any

import numpy as np

from infoacq_gym import audit, load_game
from infoacq_gym._support.types import Floats
from infoacq_gym.benchmarks.results.manifest import Manifest
from infoacq_gym.model.gains import class_values

from .scores import Board
from .statistics import Estimate, interquartile_mean

LEAST_SCALE = 0.01
OVERALL = "all games"


def naive_losses(game: Any, deviations: Any) -> list[float]:
    """The loss a round of the best rules that ignore the reports, and the incentives."""
    game = load_game(game)
    values = class_values(game.joint, game.receiver_utility)
    eye = np.eye(game.n_actions)
    rules = eye[[values.sum(axis=0).argmax()] * game.n_classes], eye[values.argmax(axis=1)]
    audits = [audit(game, rule, deviations) for rule in rules]
    return [max(found.regret, 0) + max(found.violation, 0) for found in audits]


def naive_loss(game: Any, deviations: Any) -> float:
    """Of a shifting game, it is the mean over its rounds."""
    game = load_game(game)
    losses = [max(naive_losses(phase, deviations)) for phase in game.phases]
    return max(LEAST_SCALE, float(np.diff(game.starts, append=1) @ losses))


class Relative:
    """A board's scores, or another measure, in percent of each game's naive loss.

    Attributes:
        groups: The places of their games in the board's, with all games first.
        by_game: By agent, [seed, game].
        by_group: By agent and group, the interquartile mean.
    """

    def __init__(self, board: Board, manifest: Manifest, measure: str | None = None) -> None:
        naive = [naive_loss(manifest["games"][g], manifest["deviations"]) for g in board.games]
        self.scales = board.horizon * np.array(naive)
        self.by_game: dict[str, Floats] = {
            row.agent: 100 * row.finals[measure or board.score] / self.scales for row in board.rows
        }
        self.groups = {OVERALL: list(range(len(board.games)))}
        group_of = manifest.get("groups", {})
        if group_of.keys() & board.games:
            for place, game in enumerate(board.games):
                self.groups.setdefault(group_of.get(game, "other games"), []).append(place)
        self.by_group: dict[str, dict[str, Estimate]] = {
            agent: {g: interquartile_mean(losses[:, places]) for g, places in self.groups.items()}
            for agent, losses in self.by_game.items()
        }

    def overall(self, agent: str) -> Estimate:
        return self.by_group[agent][OVERALL]
