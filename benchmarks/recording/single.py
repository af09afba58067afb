"""The recording wrapper of a single environment, and what all three kinds share."""

import weakref
from typing import Any

import gymnasium as gym

from .recorder import Recorder


class Recording:
    """Tells a recorder of each step. The rounds themselves are counted below all wrappers."""

    def _attach(self, recorder: Recorder) -> None:
        self._recorder = recorder
        weakref.finalize(self, recorder.abandon)

    def __reduce__(self) -> Any:
        raise TypeError(
            "A recorded environment cannot be copied or pickled, since the copy would be free "
            "practice. Make another environment, or call record() on the whole vector of them."
        )


class RecordedEnv(Recording, gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], recorder: Recorder) -> None:
        gym.Wrapper.__init__(self, env)
        self._attach(recorder)

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        self._recorder.stepped()
        return result

    def close(self) -> None:
        self._recorder.stop()
        self.env.close()
