"""The agent that plays a frozen policy under its wrappers."""

import threading
from collections.abc import Mapping
from typing import Any

import greenlet
import gymnasium as gym
import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.pickling import refill, stamped, unstamped
from infoacq_gym._support.types import Floats
from infoacq_gym.envs.observations import lane_of
from infoacq_gym.envs.reach import is_vec_env

from .mirrors import tiled
from .relay import Relay
from .stack import dump, load

Memory = dict[str, Any]  # the policy, the last observation, and what else one round leaves the next


def _scaled(memory: Memory, key: str | None, part: Any) -> Any:
    """A part of an observation under the statistics of a VecNormalize, if it has any."""
    if key not in memory["scales"]:
        return part
    mean, deviation, limit = memory["scales"][key]
    return np.clip((part - mean) / deviation, -limit, limit).astype(np.float32)


def _decide(memory: Memory, observation: Any) -> Any:
    """The action of a plain function, or of a model with Stable-Baselines3's `predict`."""
    if "deterministic" not in memory:
        return memory["policy"](observation)
    import torch

    if isinstance(observation, dict):
        observation = {key: _scaled(memory, key, part) for key, part in observation.items()}
    else:
        observation = _scaled(memory, None, observation)
    with torch.random.fork_rng(devices=[], enabled=not memory["deterministic"]):
        if not memory["deterministic"]:
            torch.manual_seed(int(memory["noise"].integers(2**63)))
        action, memory["state"] = memory["policy"].predict(
            observation, memory["state"], deterministic=memory["deterministic"]
        )
    return action


def _reset(top: Any, seed: int | None) -> Any:
    if isinstance(top, gym.Env):
        return top.reset(seed=seed)[0]
    if is_vec_env(top):
        top.seed(seed)
        return lane_of(top.reset(), 0)
    return lane_of(top.reset(seed=seed)[0], 0)


def _turn(memory: Memory, top: Any) -> None:
    """One step of the outermost wrapper, which the relay interrupts for each round."""
    if memory["observation"] is None:
        memory["observation"], memory["seed"] = _reset(top, memory["seed"]), None
    seen = memory["observation"]
    parts = seen.values() if isinstance(seen, dict) else seen if isinstance(seen, tuple) else [seen]
    if any(np.any(part != part) for part in parts):
        raise InputError(
            "A wrapper gave the policy NaN. It may read info or a reward with the true cost, which "
            "a scored agent never gets. Train with estimated_cost=True, and read that instead."
        )
    action = _decide(memory, seen)
    if isinstance(top, gym.Env):
        seen, _, terminated, truncated, _ = top.step(action)
        ended = terminated or truncated
    else:
        seen, _, *ends, _ = top.step(tiled(action, top.num_envs))
        seen, ended = lane_of(seen, 0), bool(np.any(ends))
    memory["observation"] = None if ended and not is_vec_env(top) else seen
    if ended:
        memory["state"] = None


class PolicyAgent:
    """It has its own copy of the policy and of the wrappers, so no seed affects another."""

    pretrained: bool
    practice_rounds: int | None
    privileged: bool | None

    def __init__(self, factory: Any, relay: Relay, snapshot: bytes, seed: int | None) -> None:
        self._factory, self._relay, self.layout = factory, relay, relay.layout
        for mark in ("pretrained", "practice_rounds", "privileged"):
            setattr(self, mark, getattr(factory, mark))
        memory, self._stack = load(snapshot, relay)
        start = {"observation": None, "state": None, "noise": np.random.default_rng(seed)}
        self._memory: Memory = start | {"seed": seed} | memory
        self._committed = False
        self._turn = greenlet.greenlet(_turn)
        self._thread: threading.Thread | None = None  # in which the wrappers wait for a round

    def decide(self, observations: Any) -> Any:
        """The policy's own action, before any wrapper."""
        return _decide(self._memory, observations)

    def act(self) -> Floats:
        if not (self._committed or self._stack.kept):
            self._relay.commit(self.decide(self._relay.observer.single()))
        elif not self._committed:
            while not self._turn:  # it is true while it waits in the relay
                self._turn = greenlet.greenlet(_turn)
                self._turn.switch(self._memory, self._stack.kept[0])
            self._thread = threading.current_thread()
        self._committed = True
        return self._relay.mechanism

    def observe(self, observation: Mapping[str, Any], /) -> None:
        if self._stack.kept:
            self.act()
        if self._thread not in (None, threading.current_thread()):
            raise InputError(
                "This policy's wrappers are in mid-step in another thread, where they must stay. "
                "Call act() and observe() in the same thread, or make an agent for each thread."
            )
        if self._relay.take(observation):
            if self._turn:
                self._turn.parent = greenlet.getcurrent()
                self._turn.switch()
            self._committed = bool(self._turn)  # a wrapper may repeat its action
            self._thread = self._thread if self._turn else None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._thread is not None:
            raise TypeError("A policy's wrappers are in mid-step. Pickle it after observe().")
        state = {"snapshot": dump(self._memory, self._stack), "arrays": self._relay.arrays()}
        return (
            self._factory,
            (self._relay.problem,),
            stamped(state | {"committed": self._committed}),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamped(state)
        self._memory, self._stack = load(state["snapshot"], self._relay)
        self._committed = state["committed"]
        refill(self._relay.arrays(), state["arrays"])
