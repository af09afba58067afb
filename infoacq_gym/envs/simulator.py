"""A batch of lanes of one game, or of one family of games: the state behind the round."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from infoacq_gym._support.checks import InputError, choice, flag, number, numbers, whole
from infoacq_gym._support.jit import Bound
from infoacq_gym._support.old_pickles import upgrade_lanes
from infoacq_gym._support.pickling import refill
from infoacq_gym._support.types import Array, Floats, Ints, records
from infoacq_gym.model.deviations import DeviationsLike, build_operator
from infoacq_gym.model.equilibrium import LIE_TOLERANCE, UNKNOWN, check_one_utility, equilibrium_for
from infoacq_gym.model.feedback import nothing_seen
from infoacq_gym.model.gains import without_last_action
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, deviations_in, load_game
from infoacq_gym.model.problem import FEEDBACKS, Problem, have_one_size, pose, read_reveal_rate

from .dynamics import STRICT_TOLERANCE, World
from .estimator import Estimator
from .lanes import EPISODE_FIELDS, FIGURE_NAMES, INFO_KEYS, LANE, LANE_FIELDS, REWARD, Setup
from .ledger import Ledger
from .loops import REFUSED, step
from .nature import Nature, tabulate
from .phases import Phases
from .senders.best_response import liar_for
from .senders.learning import crowd_for

SENDERS = ("truthful", "best_response", "learning", "colluding", "equilibrium")
# The kinds that lie for a gain above `lie_tolerance`, and the deviations that they choose from.
LIES = {"best_response": "all", "colluding": "collusion", "equilibrium": "all"}
_UNSAVED = "stepped", "scored", "game"  # the fields of a lane that are worked out again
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
        reveal_rate: float = 1.0,
    ) -> None:
        self.setup = Setup(
            whole("horizon", horizon),
            choice("feedback", feedback, FEEDBACKS) == "full",
            flag("strict", strict),
            flag("estimated_cost", estimated_cost),
            read_reveal_rate(reveal_rate),
        )
        lie_tolerance = number("lie_tolerance", lie_tolerance)
        self._lying: dict[str, Any] = {
            "senders": choice("senders", senders, SENDERS),
            "lie_tolerance": lie_tolerance,
        }
        self.sampler = game if callable(game) else None
        first = first or load_game(game(np.random.default_rng(0)) if callable(game) else game)
        self.deviations = deviations_in(first, deviations)
        self.equilibrium = None
        if senders == "equilibrium":
            check_one_utility(first)
            self.equilibrium = equilibrium_for(first, n_lanes, lie_tolerance)
        self.feedback = feedback
        self.games = [first] * n_lanes
        self.shape = (first.n_classes, first.n_actions)
        self.operator = build_operator(first, self.deviations)
        self.phases, self._shifts = Phases(n_lanes), len(first.phases) > 1
        copies = n_lanes if self.sampler or self._shifts else 1
        tables_of = functools.partial(tabulate, deviations=self.deviations, operator=self.operator)
        self._tables_of = functools.lru_cache(len(first.phases) if self._shifts else 0)(tables_of)
        tables = self._tables_of(first.phases[0])
        self.nature = Nature(*(np.repeat(table[None], copies, axis=0) for table in tables))
        self.lanes = records(n_lanes, LANE)
        self.lanes["game"] = np.arange(n_lanes) % copies
        # Rows that lie a power of two apart would all compete for one set of the processor's cache.
        self.figures = np.zeros((len(FIGURE_NAMES), n_lanes + 8))[:, :n_lanes]
        self.first_figures = self.figures[:, 0]
        self.actions = np.zeros((n_lanes, first.n_classes * first.n_actions))
        self.played = np.zeros_like(self.actions)
        self._flat_actions = self.actions.reshape(-1)
        self.set_penalty(number("violation_penalty", violation_penalty))
        self.seen = nothing_seen(n_lanes, first.n_roles)
        self.progress = np.zeros((n_lanes, 1), dtype=np.float32)
        self.crowd = crowd_for(self.problem(), n_lanes) if senders == "learning" else None
        liar = None
        if senders in LIES:
            lies = deviations_in(first, LIES[senders])
            most = first.n_senders if self.equilibrium else 1
            liar = liar_for(self.problem(), n_lanes, lie_tolerance, lies, most)
        self.info_keys = (*INFO_KEYS, "estimated_cost") if estimated_cost else INFO_KEYS
        self.ledger: Ledger | None = None  # while it is set, a recorded run owns the draws
        self.after_round: Callable[[], None] | None = None
        self.estimator: Estimator | None = None
        if estimated_cost:
            known = self.seen, self.played, self.nature.utilities
            self.estimator = Estimator(self.problem(), self.operator, known)
        self.world = World(
            self.setup,
            self.operator._replace(cells=without_last_action(self.operator.cells, first.n_actions)),
            self.nature,
            self.lanes,
            self.actions,
            self.played,
            self.seen,
            self.figures,
            self.progress,
            gains=np.zeros((len(self.operator.cells),) * 2),
            liar=liar,
            equilibrium=self.equilibrium,
            crowd=self.crowd,
        )
        self._step = Bound(step, self.world)

    @classmethod
    def seeded(cls, seeds: Sequence[int], **settings: Any) -> Self:
        """Running lanes that draw what an environment draws after `reset(seed=...)`."""
        self = cls(len(seeds), **settings)
        self.reset(np.arange(len(seeds)), [np.random.default_rng(seed) for seed in seeds])
        return self

    def settings(self) -> dict[str, Any]:
        """The constructor's arguments but the game, with the first lane's penalty."""
        names = ("horizon", "strict", "estimated_cost", "reveal_rate")
        return self._lying | {
            **{name: getattr(self.setup, name) for name in names},
            "deviations": self.deviations,
            "feedback": self.feedback,
            "violation_penalty": float(self.lanes["penalty"][0]),
        }

    def state(self) -> dict[str, Any]:
        """Plain state, without what can be worked out again. A copy is part of no run."""
        if self.ledger is not None and not self.ledger.arrays["finished"][0]:
            raise TypeError(
                "An environment cannot be copied or pickled while it is recorded, since the copy "
                "would show the coming draws. Make another environment."
            )
        games = {"games": self.games, "sampler": self.sampler}
        return games | {"settings": self.settings(), "arrays": self._arrays()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        """A simulator that continues from `state()`."""
        games, sampler = state["games"], state["sampler"]
        self = cls(len(games), games[0], game=sampler or games[0], **state["settings"])
        refill(self._arrays(), upgrade_lanes(state["arrays"]))
        for name in set(LANE_FIELDS) & set(FIGURE_NAMES):
            self.figures[FIGURE_NAMES.index(name)] = self.lanes[name]
        self.progress[:, 0] = self.lanes["rounds"] / self.setup.horizon
        if sampler:
            for lane, game in enumerate(games):
                self._install(lane, game)
        self.follow_phases()
        return self

    def _arrays(self) -> dict[str, Array]:
        """By their names in a pickle."""
        lanes = self.lanes
        arrays = dict(zip(FIGURE_NAMES, self.figures, strict=True)) | self.seen.arrays()
        arrays |= {name: lanes[name] for name in LANE_FIELDS if name not in _UNSAVED}
        return arrays | {"played": self.played} | self.lasting_arrays()

    def problem(self, lane: int = 0) -> Problem:
        """What the receiver may know of a lane's current game."""
        game, setup = self.games[lane], self.setup
        return pose(game, self.deviations, setup.horizon, self.feedback, setup.reveal_rate)

    def phase(self, lane: int) -> Game:
        """That which its tables hold."""
        return self.games[lane].phases[int(self.phases.places[lane])]

    def follow_phases(self) -> None:
        """Before a round: put each lane into the phase of that round, and score it anew there.

        In a recorded run, the shifts come at shares of the run, and not of each episode. Its last
        phase goes on after it.
        """
        if not self._shifts:
            return
        rounds, horizon, live = self.lanes["rounds"], self.setup.horizon, self.lanes["live"]
        if self.ledger is not None:
            rounds, horizon = self.ledger.next_rounds(live)
        for phase, lanes in self.phases.entered(self.games, rounds, horizon, live):
            self._set_tables(lanes, phase)

    def last_mechanism(self, lane: int) -> Floats:
        """[class, action]: what the lane last played, in any episode, or else all 0."""
        return np.array(self.played[lane].reshape(self.shape))

    def set_penalty(self, penalty: Any) -> None:
        """One number, or one a lane."""
        penalties = list(penalty) if np.ndim(penalty) == 1 else [penalty]
        if len(penalties) not in (1, len(self.games)):
            raise InputError(f"Give one violation_penalty or {len(self.games)}, not {penalty}.")
        self.lanes["penalty"][:] = [number("violation_penalty", value) for value in penalties]

    def reset(self, chosen: Ints, generators: Sequence[np.random.Generator]) -> None:
        """Start an episode in the chosen lanes. `generators` has one entry for every lane."""
        lanes = self.lanes
        if self.sampler is not None:
            for lane in chosen:
                self._install(lane, load_game(self.sampler(generators[lane])))
            self.forget(chosen)
        if self.ledger is None:
            self._seed(chosen, (generators[lane] for lane in chosen))
        lanes["live"][chosen] = True
        for name in EPISODE_FIELDS:
            lanes[name][chosen] = 0
        self.figures[:, chosen] = self.progress[chosen] = 0
        self.seen.draws[:, chosen] = self.seen.utilities[chosen] = 0
        if self.estimator is not None:
            self.estimator.costs[chosen] = 0

    def begin_run(self, generators: Iterable[np.random.Generator]) -> None:
        """Start nature's draws, the senders and the estimate anew, for a recorded run."""
        every = np.arange(len(self.games))
        self._seed(every, generators)
        self.forget(every)

    def lasting_arrays(self) -> dict[str, Array]:
        """The state that a recorded run carries across resets, by name."""
        arrays = {name: self.lanes[name] for name in ("stream", "sender_stream")}
        for part in (self.crowd, self.estimator):
            if part is not None:
                arrays |= part.arrays()
        return arrays

    def forget(self, chosen: Ints) -> None:
        """Start the estimated cost anew."""
        if self.estimator is not None:
            self.estimator.forget(chosen)

    def _seed(self, chosen: Ints, generators: Iterable[np.random.Generator]) -> None:
        streams, sender_streams = self.lanes["stream"], self.lanes["sender_stream"]
        for lane, generator in zip(chosen, generators, strict=True):
            raw = generator.bit_generator.random_raw
            streams[lane], sender_streams[lane] = raw(), raw()
        if self.crowd is not None:
            self.crowd.reset(chosen)

    def submit(self, actions: Any, shape: tuple[int, ...]) -> None:
        """Take the actions of all lanes, which must have this `shape`."""
        array = numbers("An action", actions)
        if array.shape != shape:
            raise InputError(
                f"The action has shape {array.shape}, but needs {shape}. This game has "
                f"{self.shape[0]} classes, and each takes a row of {self.shape[1]} actions."
            )
        self._flat_actions[...] = array.ravel()

    def play(self) -> int:
        """Play the submitted actions in the live lanes. Returns how many of those ended."""
        self.follow_phases()
        ended: int = self._step()
        if ended == REFUSED:
            raise self.refusal()
        if (estimator := self.estimator) is not None:
            estimator.active[...] = self.lanes["stepped"]
            estimator.update()
            self.figures[REWARD] -= self.lanes["penalty"] * estimator.costs * estimator.active
        if self.after_round is not None:
            self.after_round()
        return ended

    def refusal(self) -> InputError:
        """The error for the first submitted action of a live lane that is not valid."""
        rows = self.actions.reshape(-1, *self.shape)
        bad = infinite = np.asarray(~np.isfinite(rows).all(axis=2))
        if self.setup.strict:
            with np.errstate(all="ignore"):
                far = abs(rows.sum(axis=2) - 1) > STRICT_TOLERANCE
            bad = infinite | far | (rows.min(axis=2) < -1e-9)
        lane = int((bad.any(axis=1) & self.lanes["live"]).argmax())
        row, fix = int(infinite[lane].argmax()), "holds NaN or infinity. Give finite numbers."
        if not infinite[lane, row]:
            row = int(bad[lane].argmax())
            fix = "is no distribution. Give entries of at least 0 that sum to 1."
        where = f" in lane {lane}" if len(self.games) > 1 else ""
        return InputError(f"Row {row} of the action{where}, {rows[lane, row].tolist()}, {fix}")

    def _install(self, lane: int, game: Game) -> None:
        if not have_one_size(game, self.games[lane]):
            raise InputError(
                f"The sampler drew {game!r} after {self.games[lane]!r}. Spaces cannot change, "
                "so make it draw games of one size."
            )
        for lies in (self.deviations, LIES.get(self._lying["senders"], "all")):
            deviations_in(game, lies)
        if self.equilibrium is not None:
            check_one_utility(game)
        self.games[lane] = game
        self._shifts |= len(game.phases) > 1
        self.phases.forget(lane)
        self._set_tables([lane], game.phases[0])

    def _set_tables(self, lanes: list[int], phase: Game) -> None:
        for table, content in zip(self.nature, self._tables_of(phase), strict=True):
            table[lanes] = content
        self.lanes["scored"][lanes] = False
        if self.crowd is not None:
            self.crowd.minds.stale[lanes] = True
        if self.equilibrium is not None:
            self.equilibrium.keys[lanes] = UNKNOWN
