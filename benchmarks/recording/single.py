"""The recording wrapper of a single environment, and what all three kinds share."""

import weakref
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from infoacq_gym._support.checks import InputError

from .recorder import Recorder
from .surroundings import frames_of_this_process


class Recording:
    """Tells a recorder of each step. The rounds themselves are counted below all wrappers."""

    def _attach(self, recorder: Recorder | None) -> None:
        """With None, the run is finished already."""
        self._recorder = recorder
        if recorder is not None:
            weakref.finalize(self, recorder.abandon)

    def save_progress(self) -> None:
        """Save the run so far. Call it before you save a checkpoint that a job may resume from."""
        if self._recorder is not None:
            self._recorder.save_progress()

    def _step(self, step: Callable[..., Any], *arguments: Any) -> Any:
        if (recorder := self._recorder) is None:
            return step(*arguments)
        if not recorder.has_begun:
            recorder.begin()
        result = step(*arguments)
        recorder.stepped()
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

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        modules = (
            f.f_globals.get("__name__") for f in frames_of_this_process() if seed is not None
        )
        if "gymnasium.utils.env_checker" in modules:
            raise InputError(
                "Under record(), a reset cannot replay a seed's draws, and the checker's steps "
                "would count as rounds. Check the environment before you give it to record()."
            )
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        return self._step(self.env.step, action)

    def close(self) -> None:
        self._stop()
        self.env.close()
