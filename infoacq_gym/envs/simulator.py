"""A batch of lanes of one game, or of one family of games: the state behind the round."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from infoacq_gym._support.checks import InputError, choice, flag, number, numbers, whole
from infoacq_gym._support.jit import Bound
from infoacq_gym._support.packs import suits_packs
from infoacq_gym._support.pickling import refill
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import DeviationsLike, build_operator, read_deviations
from infoacq_gym.model.feedback import nothing_seen
from infoacq_gym.model.gains import class_values, stakes_of
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.model.problem import FEEDBACKS, Problem, pose, sizes_of
from infoacq_gym.solver.offline import optimum

from .accounts import sheet_for
from .dynamics import STRICT_TOLERANCE, close_round, guide_to, open_round, open_wide_round
from .estimator import Estimator
from .lanes import FIGURE_NAMES, INFO_KEYS, REWARD, Lanes, Nature, Setup
from .ledger import Ledger
from .senders.best_response import BestResponse
from .senders.learning import LearningSenders

SENDERS = ("truthful", "best_response", "learning", "colluding")
LIE_TOLERANCE = 1e-6
MANY_LANES = 256  # from which scoring in packs is worth compiling at the first step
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
        lie_tolerance: float = LIE_TOLERANCE,
        estimated_cost: bool = False,
    ) -> None:
        self.setup = Setup(
            whole("horizon", horizon),
            choice("feedback", feedback, FEEDBACKS) == "full",
            flag("strict", strict),
            flag("estimated_cost", estimated_cost),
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
        self.lanes = _idle_lanes(n_lanes, first, len(self.operator.cells))
        self.set_penalty(number("violation_penalty", violation_penalty))
        self.seen = nothing_seen(n_lanes)
        self.sender_streams = np.zeros(n_lanes, dtype=np.uint64)
        arrays = (self.nature, self.lanes, self.seen, self.sender_streams)
        self.senders: BestResponse | LearningSenders | None = None
        if senders in ("best_response", "colluding"):
            lies = "all" if senders == "best_response" else "collusion"
            self.senders = BestResponse(self.problem(), arrays, lie_tolerance, lies)
        elif senders == "learning":
            self.senders = LearningSenders(self.problem(), arrays)
        self.info_keys = (*INFO_KEYS, "estimated_cost") if estimated_cost else INFO_KEYS
        self.ledger: Ledger | None = None
        self.estimator: Estimator | None = None
        if estimated_cost:
            known = self.seen, self.lanes.played, self.nature.utilities
            self.estimator = Estimator(self.problem(), self.operator, known)
        opening = self.setup, self.operator, *arrays[:3]
        if n_lanes >= MANY_LANES and copies == 1 and suits_packs((self.nature, self.lanes.gains)):
            self._open = Bound(open_wide_round, *opening, sheet_for(self.lanes))
        else:
            self._open = Bound(open_round, *opening)
        self.close = Bound(close_round, self.setup, *arrays[:3])

    @classmethod
    def seeded(cls, seeds: Sequence[int], **settings: Any) -> Self:
        """Running lanes that draw what an environment draws after `reset(seed=...)`."""
        self = cls(len(seeds), **settings)
        self.reset(np.arange(len(seeds)), [np.random.default_rng(seed) for seed in seeds])
        return self

    def settings(self) -> dict[str, Any]:
        """The constructor's arguments but the game, with the first lane's penalty."""
        names = ("horizon", "strict", "estimated_cost")
        return self._lying | {
            **{name: getattr(self.setup, name) for name in names},
            "deviations": self.deviations,
            "feedback": self.feedback,
            "violation_penalty": float(self.lanes.penalty[0]),
        }

    def state(self) -> dict[str, Any]:
        """Plain state, without what can be worked out again. A copy is part of no run."""
        games = {"games": self.games, "sampler": self.sampler}
        return games | {"settings": self.settings(), "arrays": self._arrays()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        """A simulator that continues from `state()`."""
        games, sampler = state["games"], state["sampler"]
        self = cls(len(games), games[0], game=sampler or games[0], **state["settings"])
        refill(self._arrays(), state["arrays"])
        lanes = self.lanes
        lanes.progress[:, 0] = lanes.rounds / self.setup.horizon
        for lane, game in enumerate(games if sampler else ()):
            self._install(lane, game)
        return self

    def _arrays(self) -> dict[str, Array]:
        kept = ("live", "played", "streams", "rounds", "lifetime", "penalty", "state", "shortfall")
        arrays = {name: getattr(self.lanes, name) for name in kept} | self.seen._asdict()
        arrays |= dict(zip(FIGURE_NAMES, self.lanes.figures, strict=True))
        arrays |= {f"error of {n}": e for n, e in zip(FIGURE_NAMES, self.lanes.errors, strict=True)}
        arrays["sender_streams"] = self.sender_streams
        for part in filter(None, (self.senders, self.estimator)):
            arrays |= part.arrays()
        return arrays

    def problem(self, lane: int = 0) -> Problem:
        """What the receiver may know of a lane's current game."""
        return pose(self.games[lane], self.deviations, self.setup.horizon, self.feedback)

    def last_mechanism(self, lane: int) -> Floats:
        """[class, action]: what the lane last played, in any episode, or else all 0."""
        return np.array(self.lanes.played[lane].reshape(self.shape))

    def set_penalty(self, penalty: Any) -> None:
        """One number, or one a lane."""
        penalties = list(penalty) if np.ndim(penalty) == 1 else [penalty]
        if len(penalties) not in (1, len(self.games)):
            raise InputError(f"Give one violation_penalty or {len(self.games)}, not {penalty}.")
        self.lanes.penalty[:] = [number("violation_penalty", value) for value in penalties]

    def reset(self, chosen: Ints, generators: Sequence[np.random.Generator]) -> None:
        """Start an episode in the chosen lanes. `generators` has one entry for every lane."""
        lanes = self.lanes
        if self.sampler is not None:
            for lane in chosen:
                self._install(lane, load_game(self.sampler(generators[lane])))
            self.forget(chosen)
        if self.ledger is None:
            self._seed(chosen, (generators[lane] for lane in chosen))
        lanes.live[chosen], lanes.scored[chosen] = True, False
        lanes.rounds[chosen] = lanes.progress[chosen] = lanes.shortfall[chosen] = 0
        lanes.errors[:, chosen] = 0
        lanes.figures[:, chosen] = self.seen.draws[:, chosen] = self.seen.utilities[chosen] = 0
        if self.estimator is not None:
            self.estimator.costs[chosen] = 0

    def begin_run(self, ledger: Ledger, generators: Iterable[np.random.Generator]) -> None:
        """From now on, nature's draws, the senders and the estimate go on across resets."""
        every = np.arange(len(self.games))
        self._seed(every, generators)
        self.forget(every)
        self.ledger = ledger

    def forget(self, chosen: Ints) -> None:
        """Start the estimated cost anew."""
        if self.estimator is not None:
            self.estimator.forget(chosen)

    def _seed(self, chosen: Ints, generators: Iterable[np.random.Generator]) -> None:
        for lane, generator in zip(chosen, generators, strict=True):
            raw = generator.bit_generator.random_raw
            self.lanes.streams[lane], self.sender_streams[lane] = raw(), raw()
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
        if self.ledger is not None:
            self.ledger.note()
        if (estimator := self.estimator) is None:
            return int(self.close())
        lanes = self.lanes
        estimator.active[...] = lanes.live
        ended: int = self.close()
        estimator.update()
        lanes.figures[REWARD] -= lanes.penalty * estimator.costs * estimator.active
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
        sums = np.cumsum(game.joint)
        cdf = (sums / sums[-1]).reshape(game.joint.shape)
        sender_values = class_values(game.joint, game.sender_utility)
        return Nature(
            cdf=cdf,
            guide=guide_to(cdf),
            receiver_values=class_values(game.joint, game.receiver_utility).ravel(),
            sender_values=sender_values.ravel(),
            optimum=optimum(game, self.deviations).mechanism.ravel(),
            stakes=stakes_of(self.operator, sender_values),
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


def _idle_lanes(n_lanes: int, game: Game, n_signals: int) -> Lanes:
    cells = game.n_classes * game.n_actions
    return Lanes(
        live=np.zeros(n_lanes, dtype=bool),
        actions=np.zeros((n_lanes, cells)),
        played=np.zeros((n_lanes, cells)),
        streams=np.zeros(n_lanes, dtype=np.uint64),
        rounds=np.zeros(n_lanes, dtype=np.int64),
        lifetime=np.zeros(n_lanes, dtype=np.int64),
        penalty=np.zeros(n_lanes),
        scored=np.zeros(n_lanes, dtype=bool),
        state=np.zeros(n_lanes, dtype=np.int64),
        changed=np.zeros(n_lanes, dtype=bool),
        gains=np.zeros((n_signals, n_signals)),
        shortfall=np.zeros(n_lanes),
        figures=np.zeros((REWARD + 1, n_lanes)),
        errors=np.zeros((REWARD + 1, n_lanes)),
        progress=np.zeros((n_lanes, 1), dtype=np.float32),
    )
