"""A batch of lanes of one game, or of one family of games: the state behind the round."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from infoacq_gym._support.checks import InputError, choice, flag, number, numbers, whole
from infoacq_gym._support.jit import Bound
from infoacq_gym._support.pickling import refill
from infoacq_gym._support.types import Array, Ints
from infoacq_gym.model.deviations import DeviationsLike, build_operator, read_deviations
from infoacq_gym.model.feedback import nothing_seen
from infoacq_gym.model.gains import class_values, measure, stakes_of
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.model.problem import FEEDBACKS, Problem, pose, sizes_of
from infoacq_gym.solver.offline import optimum

from .dynamics import (
    FIGURE_NAMES,
    REWARD,
    STRICT_TOLERANCE,
    Lanes,
    Nature,
    Setup,
    close_round,
    open_round,
)
from .senders.best_response import BestResponse
from .senders.learning import LearningSenders

SENDERS = ("truthful", "best_response", "learning")
Sampler = Callable[[np.random.Generator], GameLike]


class Simulator:
    """Lanes that each have their own random streams. `InfoAcqEnv` documents the arguments.

    `first` is a game of the sampler's, which spares a call of it.
    """

    def __init__(
        self,
        n_lanes: int,
        first: Game | None = None,
        /,
        *,
        game: GameLike | Sampler = "jury-3",
        horizon: int = 1000,
        deviations: DeviationsLike = "ex_interim",
        feedback: str = "full",
        strict: bool = False,
        violation_penalty: float = 0.0,
        senders: str = "truthful",
        lie_tolerance: float = 1e-6,
    ) -> None:
        self.setup = Setup(
            whole("horizon", horizon),
            choice("feedback", feedback, FEEDBACKS) == "full",
            flag("strict", strict),
            number("violation_penalty", violation_penalty),
        )
        lie_tolerance = number("lie_tolerance", lie_tolerance)
        self._lying = {
            "senders": choice("senders", senders, SENDERS),
            "lie_tolerance": lie_tolerance,
        }
        self.sampler = game if callable(game) else None
        first = first or load_game(game(np.random.default_rng(0)) if callable(game) else game)
        self.deviations = read_deviations(deviations, first.signals)
        self.feedback = feedback
        self.games = [first] * n_lanes
        self.shape = (first.n_classes, first.n_actions)
        self.operator = build_operator(first.classes, first.n_actions, self.deviations)
        copies = n_lanes if self.sampler else 1
        self.nature = Nature(*(np.repeat(t[None], copies, axis=0) for t in self._tabulate(first)))
        self.lanes = _idle_lanes(n_lanes, first)
        self.seen = nothing_seen(n_lanes)
        self.sender_streams = np.zeros(n_lanes, dtype=np.uint64)
        arrays = (self.nature, self.lanes, self.seen, self.sender_streams)
        self.senders: BestResponse | LearningSenders | None = None
        if senders == "best_response":
            self.senders = BestResponse(self.problem(), self.operator, arrays, lie_tolerance)
        elif senders == "learning":
            self.senders = LearningSenders(self.problem(), arrays)
        self._open = Bound(open_round, self.setup, self.operator, *arrays[:3])
        self.close = Bound(close_round, self.setup, *arrays[:3])

    @classmethod
    def seeded(cls, seeds: Sequence[int], **settings: Any) -> Self:
        """Running lanes that draw what an environment draws after `reset(seed=...)`."""
        self = cls(len(seeds), **settings)
        self.reset(np.arange(len(seeds)), [np.random.default_rng(seed) for seed in seeds])
        return self

    def state(self) -> dict[str, Any]:
        """Plain state, without what can be worked out again."""
        setup = self.setup
        settings: dict[str, Any] = {"horizon": setup.horizon, "deviations": self.deviations}
        settings |= {"feedback": self.feedback, "strict": setup.strict, **self._lying}
        settings["violation_penalty"] = setup.violation_penalty
        games = {"games": self.games, "sampler": self.sampler}
        return games | {"settings": settings, "arrays": self._arrays()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        """A simulator that continues from `state()`."""
        games, sampler = state["games"], state["sampler"]
        self = cls(len(games), games[0], game=sampler or games[0], **state["settings"])
        refill(self._arrays(), state["arrays"])
        lanes = self.lanes
        lanes.progress[:, 0] = lanes.rounds / self.setup.horizon
        for lane, game in enumerate(games):
            if sampler:
                self._install(lane, game)
            stakes = self.nature.stakes[lane if sampler else 0]
            lanes.gains[lane] = measure(self.operator, stakes, lanes.played[lane])[1]
        return self

    def _arrays(self) -> dict[str, Array]:
        kept = ("live", "played", "streams", "rounds", "state", "shortfall")
        arrays = {name: getattr(self.lanes, name) for name in kept} | self.seen._asdict()
        arrays |= dict(zip(FIGURE_NAMES, self.lanes.figures, strict=True))
        arrays["sender_streams"] = self.sender_streams
        return arrays | ({} if self.senders is None else self.senders.arrays())

    def problem(self, lane: int = 0) -> Problem:
        """What the receiver may know of a lane's current game."""
        return pose(self.games[lane], self.deviations, self.setup.horizon, self.feedback)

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
        array = numbers("An action", actions)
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

    def _tabulate(self, game: Game) -> Nature:
        cdf = np.cumsum(game.joint)
        return Nature(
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
        for table, content in zip(self.nature, self._tabulate(game), strict=True):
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
