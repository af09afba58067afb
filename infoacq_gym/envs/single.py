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
    """A receiver commits to a mechanism each round, and acts on the senders' reports.

    Action:
        `Box(-1, 1, (classes, actions))`. Each row is projected onto the simplex, so a
        mechanism is played as it is, and zeros mean uniform.

    Observation:
        `profile_class`, `chosen_action` and `progress`, with `theta` under full feedback or
        `utilities` under bandit feedback. A `progress` of 0 marks the reset, which is no round.
        Below a `reveal_rate` of 1 there is `revealed` too. Where that is 0, `theta` is the number
        of states, and `utilities` are -1.

    Reward:
        The receiver's realised utility, less `violation_penalty` times `info["cost"]`, or times
        `info["estimated_cost"]` if there is one. In a hidden round the utility counts as 0.

    End:
        `terminated` at the horizon.

    Arguments:
        game: A `Game`, a preset, a path, a dict, or a function that draws a game from a
            `numpy.random.Generator` at each reset.
        horizon: The number of rounds, 1,000 by default.
        deviations: "ex_interim" (the default), "ex_ante", "all", "collusion" or a list of maps.
        strict: Refuse an action that is not already a mechanism.
        violation_penalty: See Reward. On the true cost, it makes the environment privileged.
        estimated_cost: Add the cost as estimated from the feedback alone to `info`.
        statistics: Add running statistics of the feedback to the observation.
        senders: "truthful" (the default), "best_response", "learning" or "colluding".
        lie_tolerance: The gain above which a best-responding sender lies, 1e-6 by default.
        reveal_rate: The chance that a round shows `theta` or `utilities`, 1 by default.
        render_mode: "ansi" or "rgb_array".
        feedback, flat: Set by the id.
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
