"""A batch of lanes of one game, or of one family of games: the state behind the round."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, choice, flag, number, whole
from infoacq_gym._support.jit import Bound
from infoacq_gym._support.types import Ints
from infoacq_gym.model.deviations import DeviationsLike, build_operator, read_deviations
from infoacq_gym.model.feedback import nothing_seen
from infoacq_gym.model.gains import class_values, stakes_of
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.model.problem import FEEDBACKS, Problem, pose, sizes_of
from infoacq_gym.solver.offline import optimum

from .dynamics import REWARD, STRICT_TOLERANCE, Lanes, Rules, Tables, close_round, open_round
from .senders.best_response import BestResponse
from .senders.learning import LearningSenders

SENDERS = ("truthful", "best_response", "learning")
Sampler = Callable[[np.random.Generator], GameLike]


class Arena:
    """Lanes that each have their own random streams. `InfoAcqEnv` documents the arguments."""

    def __init__(
        self,
        n_lanes: int,
        game: GameLike | Sampler = "jury-3",
        *,
        horizon: int = 1000,
        deviations: DeviationsLike = "ex_interim",
        feedback: str = "full",
        strict: bool = False,
        violation_penalty: float = 0.0,
        senders: str = "truthful",
        lie_tolerance: float = 1e-6,
    ) -> None:
        self.rules = Rules(
            whole("horizon", horizon),
            choice("feedback", feedback, FEEDBACKS) == "full",
            flag("strict", strict),
            number("violation_penalty", violation_penalty),
        )
        choice("senders", senders, SENDERS)
        lie_tolerance = number("lie_tolerance", lie_tolerance)
        self.sampler = game if callable(game) else None
        first = load_game(game(np.random.default_rng(0)) if callable(game) else game)
        self.deviations = read_deviations(deviations, first.signals)
        self.feedback = feedback
        self.games = [first] * n_lanes
        self.shape = (first.n_classes, first.n_actions)
        self.operator = build_operator(first.classes, first.n_actions, self.deviations)
        copies = n_lanes if self.sampler else 1
        self.tables = Tables(*(np.repeat(t[None], copies, axis=0) for t in self._tabulate(first)))
        self.lanes = _idle_lanes(n_lanes, first)
        self.seen = nothing_seen(n_lanes)
        self.sender_streams = np.zeros(n_lanes, dtype=np.uint64)
        arrays = (self.tables, self.lanes, self.seen, self.sender_streams)
        self.senders: BestResponse | LearningSenders | None = None
        if senders == "best_response":
            self.senders = BestResponse(self.problem(), self.operator, arrays, lie_tolerance)
        elif senders == "learning":
            self.senders = LearningSenders(self.problem(), arrays)
        self._open = Bound(open_round, self.rules, self.operator, *arrays[:3])
        self.close = Bound(close_round, self.rules, *arrays[:3])

    def problem(self, lane: int = 0) -> Problem:
        """What the receiver may know of a lane's current game."""
        return pose(self.games[lane], self.deviations, self.rules.horizon, self.feedback)

    def reset(self, chosen: Ints, generators: Sequence[np.random.Generator]) -> None:
        """Start an episode in the chosen lanes. `generators` has one entry for every lane."""
        lanes = self.lanes
        for lane in chosen:
            if self.sampler is not None:
                self._install(lane, load_game(self.sampler(generators[lane])))
            raw = generators[lane].bit_generator.random_raw
            lanes.streams[lane], self.sender_streams[lane] = raw(), raw()
        lanes.live[chosen] = True
        lanes.played[chosen] = -1  # unlike any mechanism, so the first one is scored
        lanes.rounds[chosen] = lanes.progress[chosen] = lanes.shortfall[chosen] = 0
        lanes.figures[:, chosen] = self.seen.draws[:, chosen] = self.seen.utilities[chosen] = 0
        if self.senders is not None:
            self.senders.reset(chosen)

    def submit(self, actions: Any, shape: tuple[int, ...]) -> None:
        """Take the actions of all lanes, which must have this `shape`."""
        try:
            array = np.asarray(actions)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "fiub":
            raise InputError(f"An action is an array {shape} of numbers, not {actions!r:.80}.")
        if array.shape != shape:
            raise InputError(
                f"The action has shape {array.shape}, but needs {shape}. This game has "
                f"{self.shape[0]} classes, and each takes a row of {self.shape[1]} actions."
            )
        self.lanes.actions[...] = array.reshape(self.lanes.actions.shape)

    def open(self) -> None:
        """The first half of a round. An illegal action raises before anything changes."""
        lane = self._open()
        if lane >= 0:
            raise self._illegal(lane)

    def play(self) -> int:
        """Play the submitted actions in the live lanes. Returns how many of those ended."""
        self.open()
        if self.senders is not None:
            self.senders.report()
        ended: int = self.close()
        return ended

    def _illegal(self, lane: int) -> InputError:
        rows = self.lanes.actions[lane].reshape(self.shape)
        bad = ~np.isfinite(rows).all(axis=1)
        fix = "holds NaN or infinity. Give finite numbers."
        if not bad.any():
            bad = (rows.min(axis=1) < -1e-9) | (abs(rows.sum(axis=1) - 1) > STRICT_TOLERANCE)
            fix = "is no distribution. Give entries of at least 0 that sum to 1."
        where = f" in lane {lane}" if len(self.games) > 1 else ""
        row = int(bad.argmax())
        return InputError(f"Row {row} of the action{where}, {rows[row].tolist()}, {fix}")

    def _tabulate(self, game: Game) -> Tables:
        cdf = np.cumsum(game.joint)
        return Tables(
            cdf=(cdf / cdf[-1]).reshape(game.joint.shape),
            receiver_values=class_values(game.joint, game.receiver_utility).ravel(),
            optimum=optimum(game, self.deviations).mechanism.ravel(),
            stakes=stakes_of(self.operator, class_values(game.joint, game.sender_utility)),
            utilities=np.array([game.receiver_utility, game.sender_utility]),
        )

    def _install(self, lane: int, game: Game) -> None:
        if sizes_of(game) != sizes_of(self.games[lane]):
            raise InputError(
                f"The sampler drew {game!r} after {self.games[lane]!r}. Spaces cannot change, "
                "so make it draw games of one size."
            )
        self.games[lane] = game
        for table, content in zip(self.tables, self._tabulate(game), strict=True):
            table[lane] = content


def _idle_lanes(n_lanes: int, game: Game) -> Lanes:
    cells = game.n_classes * game.n_actions
    return Lanes(
        live=np.zeros(n_lanes, dtype=bool),
        actions=np.zeros((n_lanes, cells)),
        played=np.zeros((n_lanes, cells)),
        streams=np.zeros(n_lanes, dtype=np.uint64),
        rounds=np.zeros(n_lanes, dtype=np.int64),
        state=np.zeros(n_lanes, dtype=np.int64),
        gains=np.zeros((n_lanes, game.n_signals, game.n_signals)),
        shortfall=np.zeros(n_lanes),
        figures=np.zeros((REWARD + 1, n_lanes)),
        progress=np.zeros((n_lanes, 1), dtype=np.float32),
    )
