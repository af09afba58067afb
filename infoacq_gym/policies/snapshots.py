"""A policy and its wrappers as bytes, and copies of them round another environment."""

import copy
import inspect
import io
import pickle
import random
import re
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym
import joblib
import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.modules import is_users
from infoacq_gym.envs.layers import (
    PAYING,
    WATCHING,
    is_known,
    is_one_of,
    is_wrapper,
    layers_of,
    running_statistics,
)
from infoacq_gym.envs.reach import is_vec_env


class Stack(NamedTuple):
    """Layers from the outside in."""

    every: list[Any]  # wrappers, a vector and the environment
    kept: list[Any]  # the wrappers that matter to a policy, and the vector if any of those needs it

    @property
    def may_use_truth(self) -> bool:
        """Whether a user's own wrapper gets to read `info`, and so could pay by the true cost."""
        steps = (getattr(type(layer), "step_wait", type(layer).step) for layer in self.every[:-1])
        return not all(map(is_known, steps))


def peel(env: Any) -> Stack:
    """The layers of a single environment, a Gymnasium vector or a VecEnv."""
    every = list(layers_of(env))
    core = every[-1]
    if not hasattr(core, "_answer"):  # its lanes are in workers
        lane = (core.env_method if is_vec_env(core) else core.call)("__str__")[0]
        names = re.findall(r"<(\w+)(?=<)", lane)
        if hidden := [n for n in names if not (WATCHING.fullmatch(n) or PAYING.fullmatch(n))]:
            raise InputError(
                f"The lanes are in other processes, where {' and '.join(hidden)} cannot be copied. "
                "Pass env= a DummyVecEnv or a single environment with the same wrappers."
            )
    kept: list[Any] = []
    for layer in every:
        if is_wrapper(layer):
            keep = not is_one_of(layer, WATCHING) and (bool(kept) or not is_one_of(layer, PAYING))
        else:
            keep = bool(kept) and not isinstance(layer, gym.Env)
        if keep:
            kept.append(layer)
    return Stack(every, kept)


def version_of(policy: Any, stack: Stack) -> str:
    """A hash of what is known of a policy, and of its wrappers' names and statistics."""
    moments = [vars(part) for layer in stack.kept for part in running_statistics(layer)]
    return str(joblib.hash((policy, [type(layer).__name__ for layer in stack.kept], moments)))


def refuse_empty_statistics(layers: list[Any], steps: float | None) -> None:
    """Stop if a normalising wrapper was made anew for a policy that trained for `steps` a lane."""
    for layer in layers:
        least = 2 if steps is None else min(steps / 2, 100)  # a reset alone counts 1
        for moments in running_statistics(layer):
            set_by_hand = moments.count < 1 and moments.mean.any()
            if moments.count < least and not set_by_hand:
                raise InputError(
                    f"{type(layer).__name__} has seen {moments.count:.0f} observations, so its "
                    "statistics are not those of the training. Give the environment that the "
                    "policy was trained in, or load the saved statistics."
                )


def dump(payload: Any, stack: Stack) -> bytes:
    """A payload and the kept layers. Every way to the environment itself is cut.

    A pickle would only name the user's functions and modules, so training could still change what
    they read. They are copied too, unless they hold something that cannot be pickled.
    """
    for copied in ((FunctionType, ModuleType), (FunctionType,), ()):
        try:
            return _dump(payload, stack, copied)
        except Exception as error:  # whatever an object's own pickling raises
            cause = error
    raise InputError(
        f"The policy or a wrapper cannot be copied, and so not frozen: {cause}. Leave that object "
        "out, or write an agent with act() and observe() that loads it."
    ) from cause


def _dump(payload: Any, stack: Stack, copied: tuple[type, ...]) -> bytes:
    places, place, twins = {}, len(stack.kept), set()
    for layer in reversed(stack.every):
        place -= any(layer is kept for kept in stack.kept)
        places[id(layer)] = place

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

        def reducer_override(self, item: Any) -> Any:
            kind = type(item) if type(item) in copied else None
            if kind is ModuleType and is_users(item.__name__):
                members = {name: x for name, x in vars(item).items() if not name.startswith("__")}
                return ModuleType, (item.__name__,), members
            if kind is FunctionType and item not in twins and is_users(item.__module__):
                parts = item.__name__, item.__defaults__, item.__closure__
                twins.add(twin := FunctionType(item.__code__, item.__globals__, *parts))
                twin.__kwdefaults__, twin.__dict__ = item.__kwdefaults__, vars(item)
                return copy.copy, (twin,)  # which no module holds, so cloudpickle stores it whole
            return super().reducer_override(item)

    def blank(layer: Any) -> Any:
        if is_wrapper(layer):
            return type(layer)
        mode = getattr(layer, "autoreset_mode", "NextStep")
        return is_vec_env(layer), layer.num_envs, getattr(mode, "value", mode)

    wrappers = map(vars, filter(is_wrapper, stack.kept))
    states = [{k: v for k, v in state.items() if k != "class_attributes"} for state in wrappers]
    pickler = Pickler(buffer := io.BytesIO())
    pickler.dump(list(map(blank, stack.kept)))
    pickler.dump((payload, states))
    return buffer.getvalue()


def layers_in(snapshot: bytes) -> list[Any]:
    """From the outside in: a wrapper's class, or of a vector, whether it is a VecEnv, its number of
    lanes and maybe its mode of autoreset."""
    return list(pickle.loads(snapshot))


class Copy(NamedTuple):
    payload: Any
    layers: list[Any]  # from the outside in
    generators: list[Any]  # of random numbers, anywhere in the copy


def load(snapshot: bytes, given: Mapping[int, Any]) -> Copy:
    """A fresh copy, with the `given` layers at their places. The statistics of its own stay put."""
    layers: list[Any] = []

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return layers[place]

    unpickler = Unpickler(io.BytesIO(snapshot))
    blanks: list[Any] = unpickler.load()
    for place, blank in enumerate(blanks):
        is_copied = isinstance(blank, type) and place not in given
        layers.append(object.__new__(blank) if is_copied else given.get(place))
    layers.append(given.get(len(blanks)))
    payload, states = unpickler.load()
    places = (place for place, blank in enumerate(blanks) if isinstance(blank, type))
    for place, state in zip(places, states, strict=True):
        if place not in given:
            _fill(layers[place], state)
    found = unpickler.memo.copy().values()
    return Copy(payload, layers, list(filter(_is_generator, found)))


def _fill(wrapper: Any, state: dict[str, Any]) -> None:
    vars(wrapper).update(state)
    if is_vec_env(wrapper):
        wrapper.class_attributes = dict(inspect.getmembers(type(wrapper)))
    if hasattr(type(wrapper), "update_running_mean"):
        wrapper.update_running_mean = False
    if hasattr(type(wrapper), "normalize_obs"):
        wrapper.training = False


def _is_generator(item: Any) -> bool:
    is_torchs = (type(item).__module__, type(item).__name__) == ("torch._C", "Generator")
    others = np.random.Generator, np.random.RandomState, random.Random
    return is_torchs or isinstance(item, others)
