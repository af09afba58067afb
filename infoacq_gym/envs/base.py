"""What the single and the vector environment share."""

import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from infoacq_gym._support.checks import InputError, choice, unknown
from infoacq_gym._support.old_pickles import upgrade_env
from infoacq_gym._support.pickling import stamped, unstamped
from infoacq_gym.model.game import Game
from infoacq_gym.model.problem import Problem

from .marks import is_privileged, mark
from .observations import observer_of
from .simulator import Simulator

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 10}
ARGUMENTS = (*list(inspect.signature(Simulator).parameters)[2:], "statistics", "render_mode")


class _KeywordError(InputError, TypeError):
    """TorchRL offers arguments, and drops those that raise Python's usual TypeError."""


class _Fixed:
    """A setting that can be read and not set."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type) -> Any:
        return self if env is None else env._settings()[self._name]

    def __set__(self, env: Any, value: Any) -> None:
        raise InputError(f"{self._name} is fixed. Make a new environment with that argument.")


class SimulatedEnv:
    """A simulator with its spaces, observations and pictures."""

    render_mode: str | None
    _hides_game = False
    horizon, deviations, feedback, strict, senders = (_Fixed() for _ in range(5))
    lie_tolerance, estimated_cost, statistics, flat, reveal_rate = (_Fixed() for _ in range(5))

    def _build(
        self,
        n_lanes: int,
        *,
        flat: bool = False,
        statistics: bool = False,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if key := min(settings.keys() - ARGUMENTS, default=None):
            hint = unknown("argument", key, ARGUMENTS)
            raise _KeywordError(f"InfoAcqEnv got an unexpected keyword argument {key!r}. {hint}")
        if render_mode is not None:
            choice("render_mode", render_mode, METADATA["render_modes"])
        self.render_mode = render_mode
        self._simulator = Simulator(n_lanes, **settings)
        self._observer = observer_of(self._simulator, flat=flat, statistics=statistics)
        self._mark()

    def __getstate__(self) -> dict[str, Any]:
        parts = {"_simulator": self._simulator.state(), "_observer": self._observer.state()}
        return stamped(vars(self) | parts)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamped(state if "format_version" in state else upgrade_env(state))
        self._simulator, seen = Simulator.restore(state.pop("_simulator")), state.pop("_observer")
        statistics = seen["tally"] is not None
        self._observer = observer_of(self._simulator, flat=seen["flat"], statistics=statistics)
        self._observer.restore(seen)
        vars(self).update(state)
        self._observer.action_space = state.get("single_action_space", state["action_space"])
        self._mark()

    @property
    def problem(self) -> Problem:
        """What an agent may know. With a sampler: of the current game, in the first lane."""
        return self._simulator.problem()

    @property
    def game(self) -> Game:
        """The true game, for scoring. With a sampler: the current one, in the first lane."""
        if self._hides_game:
            raise InputError("A wrapper reads the true game, which a scored policy never gets.")
        return self._simulator.games[0]

    @property
    def privileged(self) -> bool:
        """Whether a trainer was ever given the true cost, which the paper's learners never see."""
        return is_privileged(self._observer.action_space)

    @property
    def violation_penalty(self) -> Any:
        """It can be set at any time. Lanes that differ give a list, and take one."""
        penalties = self._simulator.lanes["penalty"]
        return float(penalties[0]) if np.ptp(penalties) == 0 else penalties.tolist()

    @violation_penalty.setter
    def violation_penalty(self, penalty: Any) -> None:
        self._simulator.set_penalty(penalty)
        self._mark()

    def _mark(self, privileged: bool = False) -> None:
        simulator = self._simulator
        privileged |= simulator.estimator is None and bool(simulator.lanes["penalty"].any())
        notes = simulator.feedback, simulator.setup.horizon, privileged, simulator.lanes["lifetime"]
        mark(self._observer.action_space, *notes)
        if simulator.ledger is not None:
            simulator.ledger.arrays["privileged"][0] = self.privileged

    def _settings(self) -> dict[str, Any]:
        layout = {"flat": self._observer.flat, "statistics": self._observer.tally is not None}
        return self._simulator.settings() | layout

    def _answer(self, request: Callable[..., Any], *arguments: Any) -> Any:
        return request(self, *arguments)

    def _has_adapted(self) -> bool:
        """A `Lagrangian` above it answers in its place."""
        return False

    def _frame(self, lane: int) -> Any:
        from .render import as_image, as_text

        if self.render_mode is None:
            gym.logger.warn('Nothing to render. Pass render_mode="ansi" or "rgb_array" to make.')
            return None
        return (as_text if self.render_mode == "ansi" else as_image)(self._simulator, lane)
