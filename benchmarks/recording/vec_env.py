"""The recording wrapper of a VecEnv of Stable-Baselines3."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnvWrapper

from .recorder import Recorder
from .single import Recording


class RecordedVecEnv(Recording, VecEnvWrapper):
    def __init__(self, venv: Any, recorder: Recorder) -> None:
        VecEnvWrapper.__init__(self, venv)
        self._attach(recorder)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        result = self.venv.step_wait()
        self._recorder.stepped()
        return result

    def close(self) -> None:
        self._recorder.stop()
        self.venv.close()
