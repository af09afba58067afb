"""The Gymnasium environment: a batch of one."""

from typing import Any

import gymnasium as gym
import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym.model.loading import GameLike

from .base import METADATA, SimulatedEnv
from .lanes import INFO_KEYS
from .simulator import Sampler

_LANE = np.zeros(1, dtype=np.int64)


class InfoAcqEnv(SimulatedEnv, gym.Env[Any, Any]):
    """The environment behind all four ids. `gym.make` passes its arguments on to this class.

    An action is a mechanism, the observation has the round's feedback, and the reward is the
    receiver's realised utility. The episode is `terminated` at the horizon.

    Args:
        game: A `Game`, a preset's name, a path, a dict, or a function that draws a game from a
            `numpy.random.Generator` at each reset.
        horizon: The rounds of an episode, 1,000 by default.
        deviations: The lies that count as a violation. They are "ex_interim" (the default),
            "ex_ante", "all", "collusion" or a list of maps from signals to reports.
        strict: Refuse an action that is not already a mechanism, to within 1e-6.
        violation_penalty: This times the cost is taken off the reward, and is 0 by default. On the
            true cost, it makes the environment privileged.
        estimated_cost: Add `info["estimated_cost"]`, which rests on the feedback alone, and charge
            that in place of the true `info["cost"]`.
        statistics: Add running statistics of the feedback to the observation.
        senders: "truthful" (the default), "equilibrium", "best_response", "learning" or
            "colluding".
        lie_tolerance: The gain above which senders lie, unless they learn. 1e-6 by default.
        reveal_rate: The chance that a round shows `theta` or `utilities`, 1 by default.
        render_mode: "ansi" or "rgb_array", for the mechanism played beside the optimum.
        feedback: "full" or "bandit". The id sets it.
        flat: Whether both spaces are 1-D float32. The id sets it.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("InfoAcqFull-v0", game="jury-3")
        >>> observation, info = env.reset(seed=0)
        >>> majority = [[1, 0], [1, 0], [0, 1], [0, 1]]
        >>> observation, reward, terminated, truncated, info = env.step(majority)
        >>> round(info["violation"], 3)
        0.042
    """

    metadata = METADATA

    def __init__(self, game: GameLike | Sampler = "jury-3", **settings: Any) -> None:
        self._build(1, game=game, **settings)
        self.observation_space = self._observer.space
        self.action_space = self._observer.action_space
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if options and "game" in options:
            raise InputError("reset() takes no game. Give gym.make another game, or a sampler.")
        if seed is not None and self._simulator.ledger is None:  # a recorded run owns the seed
            super().reset(seed=seed)
            self._simulator.forget(_LANE)
        self._simulator.reset(_LANE, [self.np_random])
        self._observer.clear(_LANE)
        self._running = True
        return self._observer.single(), dict.fromkeys(self._simulator.info_keys, 0.0)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        simulator, observer = self._simulator, self._observer
        if not self._running:
            raise gym.error.ResetNeeded(
                f"No episode is running: each ends at its horizon of {simulator.setup.horizon:,} "
                "rounds. Call reset() before step()."
            )
        simulator.submit(action, observer.action_shape)
        self._running = not simulator.play()
        observer.count()
        figures = simulator.first_figures.tolist()
        info = dict(zip(INFO_KEYS, figures))  # noqa: B905 - the figures go on to the reward
        if simulator.estimator is not None:
            info["estimated_cost"] = simulator.estimator.costs.item()
        return observer.single(), figures[-1], not self._running, False, info

    def render(self) -> Any:
        return self._frame(0)
