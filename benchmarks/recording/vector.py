"""The recording wrapper of a Gymnasium vector environment."""

from typing import Any

from gymnasium.vector import VectorWrapper

from .recorder import Recorder
from .single import Recording


class RecordedVectorEnv(Recording, VectorWrapper):
    def __init__(self, env: Any, recorder: Recorder | None) -> None:
        VectorWrapper.__init__(self, env)
        self._attach(recorder)

    def step(self, actions: Any) -> Any:
        return self._counted(self.env.step(actions))

    def close(self, **options: Any) -> None:
        self._stop()
        self.env.close(**options)
