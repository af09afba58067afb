"""A conformance check for users' own agents."""

from collections.abc import Callable
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.model.loading import GameLike

from .batched import WitnessedBatch, is_batched
from .learner import Agent


def check_agent(
    factory: Callable[..., Agent],
    feedback: str = "full",
    *,
    game: GameLike = "three-signals",
    horizon: int = 200,
) -> None:
    """Raise AssertionError unless the benchmark can score and repeat this agent.

    The factory must take `(problem, seed=...)`, `act()` must return a mechanism in every round,
    and one seed must give one run. The lanes of a `Learner` must not affect each other. An
    exception of the agent's own passes through.

    Args:
        factory: A class or function that makes the agent.
        feedback: "full" or "bandit".
        game: A `Game`, a preset's name, a path or a dict.
        horizon: The rounds of each trial.

    Example:
        >>> from infoacq_gym.agents.greedy import Greedy
        >>> check_agent(Greedy, "bandit", horizon=20)
    """
    runs = []
    for _ in range(2):
        env = InfoAcqEnv(game, horizon=horizon, feedback=feedback, strict=True)
        env.reset(seed=0)
        agent = factory(env.problem, seed=0)
        for method in ("act", "observe"):
            if not callable(getattr(agent, method, None)):
                raise AssertionError(f"The factory returned {agent!r}, which has no {method}().")
        runs.append([_play_round(env, agent, t + 1) for t in range(env.problem.horizon)])
    for t, (first, second) in enumerate(zip(*runs, strict=True), start=1):
        if not np.array_equal(first, second):
            raise AssertionError(
                f"Two runs with seed 0 part in round {t}. Draw from np.random.default_rng(seed), "
                "and keep no state outside the agent."
            )
    if is_batched(factory):
        try:
            settings = {"game": game, "horizon": horizon, "feedback": feedback}
            WitnessedBatch(factory, range(3), **settings).advance(env.problem.horizon)
        except InputError as error:
            raise AssertionError(str(error)) from None


def _play_round(env: InfoAcqEnv, agent: Agent, number: int) -> Any:
    mechanism = agent.act()
    try:
        observation = env.step(mechanism)[0]
    except InputError as error:
        raise AssertionError(f"act() gave no mechanism in round {number}. {error}") from None
    played = np.array(mechanism)
    agent.observe(observation)
    return played
