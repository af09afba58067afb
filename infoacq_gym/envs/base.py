"""What the single and the vector environment share."""

import inspect
from typing import Any

import gymnasium as gym

from infoacq_gym._support.checks import InputError, choice, unknown
from infoacq_gym._support.old_pickles import upgrade_env
from infoacq_gym._support.pickling import stamped, unstamped
from infoacq_gym.model.game import Game
from infoacq_gym.model.problem import Problem

from .observations import mark_privileged, observer_of
from .simulator import Simulator

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 10}


class _KeywordError(InputError, TypeError):
    """TorchRL offers arguments, and drops those that raise Python's usual TypeError."""


class SimulatedEnv:
    """A simulator with its spaces, observations and pictures."""

    render_mode: str | None

    def _build(
        self,
        n_lanes: int,
        *,
        flat: bool = False,
        statistics: bool = False,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        known = [*list(inspect.signature(Simulator).parameters)[2:], "statistics", "render_mode"]
        for key in sorted(settings.keys() - known):
            hint = unknown("argument", key, known)
            raise _KeywordError(f"InfoAcqEnv got an unexpected keyword argument {key!r}. {hint}")
        if render_mode is not None:
            choice("render_mode", render_mode, METADATA["render_modes"])
        self.render_mode = render_mode
        self._simulator = Simulator(n_lanes, **settings)
        self._observer = observer_of(self._simulator, flat=flat, statistics=statistics)
        if self.privileged:
            mark_privileged(self._observer.action_space)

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

    @property
    def problem(self) -> Problem:
        """What an agent may know. With a sampler: of the current game, in the first lane."""
        return self._simulator.problem()

    @property
    def game(self) -> Game:
        """The true game, for referees. With a sampler: the current one, in the first lane."""
        return self._simulator.games[0]

    @property
    def privileged(self) -> bool:
        """Whether the reward uses the true game, which no learner of the paper may see."""
        return self._simulator.setup.violation_penalty > 0

    def _frame(self, lane: int) -> Any:
        from .render import as_image, as_text

        if self.render_mode is None:
            gym.logger.warn('Nothing to render. Pass render_mode="ansi" or "rgb_array" to make.')
            return None
        return (as_text if self.render_mode == "ansi" else as_image)(self._simulator, lane)
