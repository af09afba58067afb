"""A plain function as a frozen agent."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, flag, whole
from infoacq_gym.envs.reach import ask, describe
from infoacq_gym.policies.frozen import FrozenPolicy, are_alike, first_action
from infoacq_gym.policies.snapshots import Stack, dump, peel, refuse_empty_statistics, version_of


def from_policy(
    policy: Callable[[Any], Any],
    env: Any = None,
    *,
    practice_rounds: int | None = None,
    privileged: bool | None = None,
) -> FrozenPolicy:
    """A factory for `bench`, from a copy of `policy` and of the wrappers of `env` as they are now.

    Args:
        policy: Takes the observation of one lane, and returns that lane's action.
        env: The environment that it was trained in, with its wrappers: single or vector. Without
            it, the policy gets the dict observation and returns [class, action].
        practice_rounds: How long it trained, if you know. 0 says that it never did.
        privileged: Whether it was given the true game or its cost. By default that is read from
            `env` if rounds were played there, and is otherwise unknown.

    Example:
        >>> import numpy as np
        >>> from infoacq_gym.benchmarks import bench
        >>> coin = from_policy(lambda seen: np.zeros((4, 2)), practice_rounds=0, privileged=False)
        >>> print(bench("jury-3", coin, horizon=100, seeds=1).loss.max().round(2))
        8.93
    """
    if not callable(policy):
        raise InputError(f"A policy is a function of the observation, not {policy!r:.60}.")
    all_facts = [] if env is None else ask(env, describe)
    stack = Stack([], []) if env is None else peel(env)
    if practice_rounds is not None:
        practice_rounds = whole("practice_rounds", practice_rounds, least=0)
    lanes = sum(facts.n_lanes for facts in all_facts) or 1
    refuse_empty_statistics(stack.kept, practice_rounds and practice_rounds / lanes)
    snapshot, observation = dump({"policy": policy}, stack), _some_observation(env)
    first, second = (first_action(snapshot, observation) for _ in range(2))
    probe = (observation, first) if first is not None and are_alike(first, second) else None
    version = version_of(probe and probe[1].round(4), stack)
    name = getattr(policy, "__name__", type(policy).__name__)
    frozen = FrozenPolicy(name, snapshot, version, next(iter(all_facts), None))
    frozen._probe = probe
    frozen.practice_rounds, frozen.pretrained = practice_rounds, practice_rounds != 0
    if any(facts.privileged for facts in all_facts):
        frozen.privileged = True
    elif privileged is not None:
        frozen.privileged = flag("privileged", privileged)
    elif any(facts.rounds_played for facts in all_facts) and not stack.may_use_truth:
        frozen.privileged = False
    return frozen


def _some_observation(env: Any) -> Any:
    if env is None:
        keys = "chosen_action", "profile_class", "theta", "revealed"
        indices = dict.fromkeys(keys, np.int64(0))
        return indices | {"progress": np.zeros(1, np.float32), "utilities": np.zeros(2, np.float32)}
    space = copy.deepcopy(getattr(env, "single_observation_space", env.observation_space))
    space.seed(0)
    return space.sample()
