"""What the wrappers of single and vector environments share."""

from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, number
from infoacq_gym._support.types import Floats
from infoacq_gym.envs.reach import ask, hand_out_cost


class UsesCost:
    """Hands the trainer the estimated cost if there is one, and else the true one."""

    _key = "cost"

    def _choose_cost(self, env: Any) -> None:
        try:
            keys = set(ask(env, hand_out_cost))
        except InputError:  # a user's own environment, with a cost in its info
            keys = {"cost"}
        if len(keys) > 1:
            raise InputError("Only some lanes have estimated_cost=True. Give it to all or none.")
        (self._key,) = keys

    @property
    def privileged(self) -> bool:
        return self._key == "cost"


class Adapts(UsesCost):
    """A multiplier, or one a lane, that follows the cost."""

    multiplier: Any
    _has_played = True  # as one from an older pickle may have

    def _configure(
        self,
        cost_limit: float,
        learning_rate: float,
        initial_multiplier: float,
        max_multiplier: float,
    ) -> None:
        self._limit = number("cost_limit", cost_limit)
        self._rate = number("learning_rate", learning_rate)
        self._most = number("max_multiplier", max_multiplier)
        self._initial = number("initial_multiplier", initial_multiplier, 0, self._most)
        self._has_played = False

    def _constants(self) -> dict[str, float]:
        names = "cost_limit", "learning_rate", "initial_multiplier", "max_multiplier"
        return dict(zip(names, (self._limit, self._rate, self._initial, self._most), strict=True))

    def _has_adapted(self) -> bool:
        return self._has_played

    def _restarted(self, seeded: Any) -> Any:
        """The multiplier after a reset. One that was set before the first round stays."""
        return np.where(np.logical_and(seeded, self._has_played), self._initial, self.multiplier)

    def _moved(self, costs: Floats) -> Floats:
        self._has_played = True
        return np.asarray(
            np.clip(self.multiplier + self._rate * (costs - self._limit), 0, self._most)
        )
