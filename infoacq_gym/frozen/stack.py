"""The wrappers around a training environment, and copies of them around another."""

import inspect
import io
import pickle
import re
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym

from infoacq_gym._support.checks import InputError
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
from infoacq_gym.identity.fingerprint import fingerprint

from .copying import Copier
from .mirrors import VecMirror, VectorMirror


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
        kept += [layer] * keep
    return Stack(every, kept)


def _states(stack: Stack) -> list[dict[str, Any]]:
    return [
        {key: value for key, value in vars(layer).items() if key != "class_attributes"}
        for layer in filter(is_wrapper, stack.kept)
    ]


def version_of(policy: Any, stack: Stack) -> str:
    """A hash of a policy and its wrappers."""
    parts = policy, list(map(type, stack.kept)), _states(stack)
    return fingerprint(parts, skip=stack.every, portable=True)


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


def dump(payload: Any, stack: Stack, copier: Copier | None = None) -> bytes:
    """A payload and the kept layers. Every way to the environment itself is cut."""
    places, place = {}, len(stack.kept)
    for layer in reversed(stack.every):
        place -= any(layer is kept for kept in stack.kept)
        places[id(layer)] = place

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

        def reducer_override(self, item: Any) -> Any:
            return (copier and copier.reduce(item)) or super().reducer_override(item)

    def blank(layer: Any) -> Any:
        is_vec = is_vec_env(layer) or isinstance(layer, VecMirror)
        return type(layer) if is_wrapper(layer) else (is_vec, layer.num_envs)

    pickler = Pickler(buffer := io.BytesIO())
    try:
        pickler.dump(list(map(blank, stack.kept)))
        pickler.dump((payload, _states(stack)))
    except Exception as error:  # whatever an object's own pickling raises
        raise InputError(
            f"The policy or a wrapper cannot be copied, and so not frozen: {error}. Leave that "
            "object out, or write an agent with act() and observe() that loads it."
        ) from error
    return buffer.getvalue()


def load(snapshot: bytes, bottom: gym.Env[Any, Any]) -> tuple[Any, Stack]:
    """A fresh copy of the payload, and of the layers around `bottom`. Their statistics stay put."""
    layers: list[Any] = []

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return layers[place]

    unpickler = Unpickler(io.BytesIO(snapshot))
    blanks = unpickler.load()
    kinds = (b if isinstance(b, type) else VecMirror if b[0] else VectorMirror for b in blanks)
    layers += [*map(object.__new__, kinds), bottom]
    payload, states = unpickler.load()
    for place, blank in reversed(list(enumerate(blanks))):
        layer = layers[place]
        if not isinstance(blank, type):
            type(layer).__init__(layer, layers[place + 1], blank[1])
            continue
        vars(layer).update(states.pop())
        if is_vec_env(layer):
            layer.class_attributes = dict(inspect.getmembers(blank))
        if hasattr(blank, "update_running_mean"):
            layer.update_running_mean = False
        if hasattr(blank, "normalize_obs"):
            layer.training = False
    return payload, Stack(layers, layers[:-1])
