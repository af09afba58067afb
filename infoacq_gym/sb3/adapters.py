"""A trained model as an agent, and an agent as a policy."""

import hashlib
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.projection import nearest_mechanism
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.envs.observations import Observer, is_privileged, lane_of
from infoacq_gym.model.feedback import nothing_seen, read_observation
from infoacq_gym.model.problem import FEEDBACKS, Problem, known_utilities


def _observer_for(problem: Problem, owner: Any) -> Observer:
    """The observer, of a batch of one, whose spaces are those of a model or an environment."""
    known = known_utilities(problem)
    for flat, statistics in itertools.product((False, True), repeat=2):
        arrays = nothing_seen(1), np.zeros((1, 1), dtype=np.float32), np.array([known])
        observer = Observer(problem, arrays, flat=flat, statistics=statistics)
        if (observer.space, observer.action_space) == (owner.observation_space, owner.action_space):
            return observer
    raise InputError(
        f"The spaces {owner.observation_space} and {owner.action_space} do not fit {problem}. "
        "Use a game of the size and the feedback that the model was trained on."
    )


class _ModelAgent:
    def __init__(self, model: Any, problem: Problem, seed: int | None, deterministic: bool) -> None:
        self.privileged = is_privileged(model.action_space)
        self._model, self._problem = model, problem
        self._observer = _observer_for(problem, model)
        self._noise = None if deterministic else np.random.default_rng(seed)
        self._state = None

    def __getstate__(self) -> dict[str, Any]:
        observer = self._observer
        return vars(self) | {"_observer": (*observer.seen, observer.progress, observer.state())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._observer = new = _observer_for(self._problem, self._model)
        new.seen.draws[:], new.seen.utilities[:], new.progress[:], rest = state["_observer"]
        new.restore(rest)

    def act(self) -> Floats:
        with torch.random.fork_rng(devices=[], enabled=self._noise is not None):
            if self._noise is not None:
                torch.manual_seed(int(self._noise.integers(2**63)))
            action, self._state = self._model.predict(
                self._observer.single(), self._state, deterministic=self._noise is None
            )
        return nearest_mechanism(action.reshape(self._problem.n_classes, -1))

    def observe(self, observation: Mapping[str, Any]) -> None:
        if read_observation(self._problem, observation, self._observer.seen):
            self._observer.progress[0] = observation["progress"]
            self._observer.count()


def as_agent(model: Any, *, deterministic: bool = True) -> Callable[..., Any]:
    """A factory of agents that play a frozen model, for `bench`.

    It works for dict and flat observations, with or without statistics. The agents are marked
    privileged if the model was trained with `violation_penalty` or a cost wrapper.
    """

    def factory(problem: Problem, seed: int | None = None) -> _ModelAgent:
        return _ModelAgent(model, problem, seed, deterministic)

    weights = b"".join(p.detach().cpu().numpy().tobytes() for p in model.policy.parameters())
    factory.__name__ = type(model).__name__
    vars(factory).update(
        feedbacks=getattr(model.action_space, "feedback", FEEDBACKS),
        version=hashlib.sha256(weights).hexdigest(),
    )
    return factory


class _AgentPolicy:
    def __init__(self, factory: Callable[..., Any], env: Any, seed: int) -> None:
        self._factory, self._env, self._seeds = factory, env, itertools.count(seed)
        self._observer = _observer_for(self._problem(0), env)
        self._agents: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_observer": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._observer = _observer_for(self._problem(0), self._env)

    def _problem(self, lane: int) -> Any:
        if isinstance(self._env, VecEnv):
            return self._env.get_attr("problem", lane)[0]
        return self._env.get_wrapper_attr("problem")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        observer = self._observer
        vector = observation if observer.flat else observation["progress"]
        if np.ndim(vector) == 1:
            return self._act(0, observation), state
        lanes = range(len(vector))
        return np.array([self._act(lane, lane_of(observation, lane)) for lane in lanes]), state

    def _act(self, lane: int, observation: Any) -> Array:
        if self._observer.flat:
            observation = spaces.unflatten(self._observer.dict_space, observation)
        if observation["progress"][0] == 0 or lane not in self._agents:
            self._agents[lane] = self._factory(self._problem(lane), seed=next(self._seeds))
        if observation["progress"][0] > 0:
            self._agents[lane].observe(observation)
        return np.reshape(self._agents[lane].act(), self._observer.action_shape)


def as_policy(factory: Callable[..., Any], env: gym.Env[Any, Any] | VecEnv, seed: int = 0) -> Any:
    """An object whose `predict` runs a learner, for `evaluate_policy(policy, env)`.

    Each episode of each lane gets a new agent, with the next seed. For a built-in learner,
    `factory` is `functools.partial(make_agent, name)`.
    """
    if not callable(factory):
        raise InputError(f"Give a factory, such as functools.partial(make_agent, {factory!r}).")
    return _AgentPolicy(factory, env, seed)
