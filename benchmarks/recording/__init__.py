"""Score a user's own training loop, on the rounds in which it learns."""

import warnings
from pathlib import Path
from typing import Any

import gymnasium as gym

from infoacq_gym._support.checks import InputError, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.names import warn_of_a_borrowed_name
from infoacq_gym.envs.reach import Facts, ask, describe, has_adapted, is_vec_env
from infoacq_gym.envs.simulator import LIES
from infoacq_gym.model.equilibrium import LIE_TOLERANCE

from .entry import AlreadyFinished, Place
from .recorder import Recorder
from .single import RecordedEnv
from .statement import Statement


def record(
    env: Any,
    *,
    out: PathLike,
    agent: str,
    seed: int,
    online: bool | None = None,
    horizon: int | None = None,
    privileged: bool | None = None,
    pretrained: bool | None = None,
    practice_rounds: int | None = None,
    resume: int | bool = False,
    worker: int | None = None,
    workers: int = 1,
) -> Any:
    """Wrap an environment, so that its next `horizon` rounds become a run in the folder `out`.

    The run is ranked only if you state that it is `online`, and no fact speaks against that.

    Args:
        env: One of ours with any wrappers: single, a Gymnasium vector, or a VecEnv of
            Stable-Baselines3. The result is of the same kind, with a method `save_progress()`.
        out: The result folder.
        agent: What the results call the trainer.
        seed: It decides nature's draws. The seeds of later resets are ignored.
        online: Your statement that the trainer is fresh, learns from this run's rounds alone, and
            reads no true figure. Without it, the run is scored but not ranked.
        horizon: Rounds over all episodes, lanes and workers. By default those of one episode.
        privileged: Whether your own code gives the trainer something of the true game, such as
            `info["cost"]`. Our penalty and wrappers are noticed without it.
        pretrained: Whether the trainer played before.
        practice_rounds: For how long it did.
        resume: Go on with the unfinished run of this agent and seed, if there is one. Give True,
            or the number of rounds that the trainer's checkpoint has played.
        worker: Which of the `workers` this is, from 0.
        workers: How many environments, each given to `record`, serve one trainer in this run.

    Example:
        >>> import tempfile
        >>> import gymnasium as gym
        >>> env = gym.make("InfoAcqFull-v0", horizon=10)
        >>> env = record(env, out=tempfile.mkdtemp(), agent="random", seed=0, online=True)
        >>> _ = env.reset()
        >>> for _ in range(10):
        ...     _ = env.step(env.action_space.sample())
    """
    if not (isinstance(agent, str) and agent.strip()):
        raise InputError(f'agent is the name in the results, such as "ppo", not {agent!r:.60}.')
    seed, all_facts = whole("seed", seed, least=0), ask(env, describe)
    _check_one_game(all_facts)
    workers = whole("workers", workers)
    if worker is None and workers > 1:
        raise InputError(f"Give each of the {workers} workers its own worker=, from 0.")
    worker = whole("worker", worker or 0, least=0, most=workers - 1)
    horizon = all_facts[0].settings["horizon"] if horizon is None else horizon
    horizon = whole("horizon", horizon, least=workers)
    resume = resume if isinstance(resume, bool) else whole("resume", resume, least=0)
    place = Place(Path(out).expanduser().resolve(), agent, seed, horizon, worker, workers)
    name = f"{agent} with seed {seed}"
    statement = Statement(name, online, pretrained, practice_rounds, privileged)
    warn_of_a_borrowed_name(agent)
    wrap = _wrapper_of(env)
    try:
        wrapped = wrap(env, Recorder(env, all_facts, place, statement, resume))
    except AlreadyFinished:
        if resume is False:
            raise
        warnings.warn(f"{agent} has finished seed {seed}. No more is recorded.", stacklevel=2)
        return wrap(env, None)
    # One environment may serve several seeds in turn, but not one Lagrangian.
    if not resume and (rounds := sum(f.rounds_played for f in all_facts if not f.recorded)):
        statement.doubt(
            f"The environment has played {rounds:,} rounds before",
            "Give pretrained=False if the trainer learned nothing from them.",
        )
    elif not resume and has_adapted(env):
        statement.doubt(
            "The Lagrangian has learned from earlier rounds",
            "Make it anew for each run, or give practice_rounds=.",
        )
    statement.speak(stacklevel=2)
    return wrapped


def _wrapper_of(env: Any) -> Any:
    """What wraps this kind of environment."""
    if is_vec_env(env):
        from .vec_env import recorded

        return recorded
    if isinstance(env, gym.vector.VectorEnv):
        from .vector import RecordedVectorEnv

        return RecordedVectorEnv
    return RecordedEnv


def _check_one_game(all_facts: list[Facts]) -> None:
    first, shared = all_facts[0], ("feedback", "deviations", "senders", "reveal_rate")
    for facts in all_facts:
        settings = facts.settings
        if facts.sampled:
            raise InputError("A run is on one game, and this environment draws them. Give it one.")
        if facts.game != first.game or any(settings[k] != first.settings[k] for k in shared):
            raise InputError(f"The lanes of a run must share their game, {', '.join(shared)}.")
        if settings["senders"] in LIES and settings["lie_tolerance"] != LIE_TOLERANCE:
            raise InputError(
                f"Runs are compared at a lie_tolerance of {LIE_TOLERANCE}. Leave it out."
            )
