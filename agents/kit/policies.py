"""A plain function as a frozen agent."""

from collections.abc import Callable
from typing import Any

from infoacq_gym._support.checks import InputError, whole
from infoacq_gym.envs.reach import ask, describe
from infoacq_gym.frozen.copying import Copier
from infoacq_gym.frozen.policy import FrozenPolicy
from infoacq_gym.frozen.stack import Stack, dump, peel, refuse_empty_statistics, version_of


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
    try:
        snapshot = dump({"policy": policy}, stack, copier := Copier())
    except InputError:
        snapshot = dump({"policy": policy}, stack, copier := Copier(only=policy))
    name = getattr(policy, "__name__", type(policy).__name__)
    frozen = FrozenPolicy(name, snapshot, version_of(policy, stack), next(iter(all_facts), None))
    frozen._watch(copier.shared)
    frozen.practice_rounds, frozen.pretrained = practice_rounds, practice_rounds != 0
    if any(facts.privileged for facts in all_facts):
        frozen.privileged = True
    elif privileged is not None:
        frozen.privileged = bool(privileged)
    elif any(facts.rounds_played for facts in all_facts) and not stack.may_use_truth:
        frozen.privileged = False
    return frozen
