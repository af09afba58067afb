"""Score a user's own training loop, on the rounds in which it learns."""

from typing import Any

import gymnasium as gym

from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.standing import Standing
from infoacq_gym.envs.reach import is_vec_env

from .recorder import Recorder
from .single import RecordedEnv


def record(
    env: Any,
    *,
    out: PathLike,
    agent: str,
    seed: int,
    horizon: int | None = None,
    privileged: bool = False,
    pretrained: bool = False,
    practice_rounds: int | None = None,
) -> Any:
    """Wrap an environment, so that its next `horizon` rounds become a run in the folder `out`.

    Args:
        env: One of ours with any wrappers: single, a Gymnasium vector, or a VecEnv of
            Stable-Baselines3. The result is of the same kind.
        agent: What the results call the trainer.
        seed: It decides nature's draws. The seeds of later resets are ignored.
        horizon: Rounds over all episodes and lanes. By default those of one episode.
        privileged: Whether your own code gives the trainer something of the true game, such as
            `info["cost"]`. Our penalty and wrappers are noticed without it.
        pretrained, practice_rounds: Whether the trainer played before, and for how long.
    """
    standing = Standing.stated(pretrained, practice_rounds, privileged)
    recorder = Recorder(env, out, agent, seed, horizon, standing)
    if is_vec_env(env):
        from .vec_env import RecordedVecEnv

        return RecordedVecEnv(env, recorder)
    if isinstance(env, gym.vector.VectorEnv):
        from .vector import RecordedVectorEnv

        return RecordedVectorEnv(env, recorder)
    return RecordedEnv(env, recorder)
