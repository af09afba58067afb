"""Score a user's own training loop, on the rounds in which it learns."""

import warnings
from typing import Any

import gymnasium as gym

from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.standing import Standing
from infoacq_gym.envs.reach import ask, describe, is_vec_env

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
    pretrained: bool | None = None,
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
        pretrained, practice_rounds: Whether the trainer played before, and for how long. If you
            do not say, and the environment has been played in, its practice is unknown.
    """
    standing = Standing.stated(pretrained, practice_rounds, privileged)
    if pretrained is None and practice_rounds is None and (rounds := _rounds_before(env)):
        standing = standing._replace(training="unknown", practice_rounds=None)
        warnings.warn(
            f"This environment has played {rounds:,} rounds, so the run's practice is unknown and "
            "it is not ranked. Give pretrained=False if the trainer learned nothing from them.",
            stacklevel=2,
        )
    recorder = Recorder(env, out, agent, seed, horizon, standing)
    if is_vec_env(env):
        from .vec_env import RecordedVecEnv

        return RecordedVecEnv(env, recorder)
    if isinstance(env, gym.vector.VectorEnv):
        from .vector import RecordedVectorEnv

        return RecordedVectorEnv(env, recorder)
    return RecordedEnv(env, recorder)


def _rounds_before(env: Any) -> int:
    """Those played before its first run. One environment may serve several seeds in turn."""
    return sum(facts.rounds_played for facts in ask(env, describe) if not facts.recorded)
