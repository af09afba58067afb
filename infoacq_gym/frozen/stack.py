"""The wrappers around a training environment, and copies of them around another."""

import inspect
import io
import pickle
import re
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs.reach import is_vec_env
from infoacq_gym.identity.fingerprint import fingerprint

from .mirrors import VecMirror, VectorMirror

_LIBRARIES = ("gymnasium.", "stable_baselines3.", "infoacq_gym.")
_WATCHING = re.compile(  # wrappers that change nothing that a policy sees or does
    r"(Vec)?Monitor|OrderEnforcing|PassiveEnvChecker|Record(EpisodeStatistics|Video|ed\w*Env)"
    r"|Vec(VideoRecorder|CheckNan)|RenderCollection|HumanRendering|(Vector)?SafetyStep"
    r"|DictInfoToList|InfoAcqEnv"
)
_PAYING = re.compile(r"(Vec|Vector)?Lagrangian|(Normalize|Transform|Clip)Reward")


def _is(layer: Any, names: re.Pattern[str]) -> bool:
    kind = type(layer)
    return kind.__module__.startswith(_LIBRARIES) and bool(names.fullmatch(kind.__name__))


def _inner(layer: Any) -> Any:
    """The next layer down, which of a vector is its first lane. None at the bottom."""
    lanes = vars(layer).get("envs")
    return vars(layer).get("venv", vars(layer).get("env", lanes[0] if lanes else None))


def is_wrapper(layer: Any) -> bool:
    return bool(vars(layer).keys() & {"env", "venv"})


class Stack(NamedTuple):
    """Layers from the outside in."""

    every: list[Any]  # wrappers, a vector and the environment
    kept: list[Any]  # the wrappers that matter to a policy, and the vector if any of those needs it

    @property
    def may_use_truth(self) -> bool:
        """Whether a user's own wrapper gets to read `info`, and so could pay by the true cost."""
        steps = (getattr(type(layer), "step_wait", type(layer).step) for layer in self.every[:-1])
        return any(not step.__module__.startswith(_LIBRARIES) for step in steps)


def peel(env: Any) -> Stack:
    """The layers of a single environment, a Gymnasium vector or a VecEnv."""
    every = [env]
    while (inner := _inner(every[-1])) is not None:
        every.append(inner)
    core = every[-1]
    if not hasattr(core, "_answer"):  # its lanes are in workers
        lane = (core.env_method if is_vec_env(core) else core.call)("__str__")[0]
        names = re.findall(r"<(\w+)(?=<)", lane)
        if hidden := [n for n in names if not (_WATCHING.fullmatch(n) or _PAYING.fullmatch(n))]:
            raise InputError(
                f"The lanes are in other processes, where {' and '.join(hidden)} cannot be copied. "
                "Pass env= a DummyVecEnv or a single environment with the same wrappers."
            )
    kept: list[Any] = []
    for layer in every:
        if is_wrapper(layer):
            keep = not _is(layer, _WATCHING) and (bool(kept) or not _is(layer, _PAYING))
        else:
            keep = bool(kept) and not isinstance(layer, gym.Env)
        kept += [layer] * keep
    return Stack(every, kept)


def _states(stack: Stack) -> list[dict[str, Any]]:
    return [
        {key: value for key, value in vars(layer).items() if key != "class_attributes"}
        for layer in filter(is_wrapper, stack.kept)
    ]


def version_of(policy: Any, stack: Stack) -> str | None:
    """A hash of a policy and its wrappers, or None if some part of them cannot be read."""
    found = fingerprint((policy, list(map(type, stack.kept)), _states(stack)), skip=stack.every)
    return None if found.gap else found.digest


def dump(payload: Any, stack: Stack) -> bytes:
    """A payload and the kept layers. Every way to the environment itself is cut."""
    places, place = {}, len(stack.kept)
    for layer in reversed(stack.every):
        place -= any(layer is kept for kept in stack.kept)
        places[id(layer)] = place

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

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
