"""The recording wrapper of a single environment, and what all three kinds share."""

import weakref
from typing import Any

import gymnasium as gym

from .recorder import Recorder


class Recording:
    """Tells a recorder of each step. The rounds themselves are counted below all wrappers."""

    def _attach(self, recorder: Recorder | None) -> None:
        """With None, the run is finished already."""
        self._recorder = recorder
        if recorder is not None:
            weakref.finalize(self, recorder.stop)

    def save_progress(self) -> None:
        """Save the run so far. Call it with each checkpoint, from a signal handler if you like."""
        if self._recorder is not None:
            self._recorder.save_progress()

    def _counted(self, result: Any) -> Any:
        if self._recorder is not None:
            self._recorder.stepped()
        return result

    def _stop(self) -> None:
        if self._recorder is not None:
            self._recorder.stop()

    def __reduce__(self) -> Any:
        raise TypeError(
            "A recorded environment cannot be copied or pickled, since the copy would be free "
            "practice. Make another environment, or call record() on the whole vector of them."
        )


class RecordedEnv(Recording, gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], recorder: Recorder | None) -> None:
        gym.Wrapper.__init__(self, env)
        self._attach(recorder)

    def step(self, action: Any) -> Any:
        return self._counted(self.env.step(action))

    def close(self) -> None:
        self._stop()
        self.env.close()
