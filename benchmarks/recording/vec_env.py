"""Recording in a VecEnv of Stable-Baselines3."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from .recorder import Recorder
from .single import Recording


@VecEnv.register
class RecordedVecEnv(Recording):
    """It stands for the VecEnv below all wrappers, and is no `VecEnvWrapper` itself.

    `EvalCallback` needs the training and the evaluation environment to have the same wrappers.
    """

    def __init__(self, venv: Any, recorder: Recorder | None) -> None:
        self.venv, self.num_envs = venv, venv.num_envs
        self._attach(recorder)

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["venv"], name)

    def env_method(self, *arguments: Any, **options: Any) -> Any:
        return self.venv.env_method(*arguments, **options)

    def step(self, actions: Any) -> Any:
        self.venv.step_async(actions)
        return self.step_wait()

    def step_wait(self) -> Any:
        return self._counted(self.venv.step_wait())

    def close(self) -> None:
        self._stop()
        self.venv.close()


def recorded(env: Any, recorder: Recorder | None) -> Any:
    """The same wrappers, if it has any, with the recording below them in place of any earlier."""
    if isinstance(env, RecordedVecEnv):
        return recorded(env.venv, recorder)
    if not isinstance(env, VecEnvWrapper):
        return RecordedVecEnv(env, recorder)
    env.venv = recorded(env.venv, recorder)
    return env
