"""What stands between an environment and its trainer, as the call stack of a step shows it.

`record` may be under any number of wrappers and vectors, of which it is never told. During a step,
each of them has a frame on the stack.
"""

import inspect
import itertools
import re
import traceback
from collections.abc import Iterable
from types import FrameType
from typing import Any, NamedTuple

import gymnasium as gym

from infoacq_gym.envs.base import SimulatedEnv
from infoacq_gym.envs.layers import WATCHING, is_known, is_one_of, is_wrapper, running_statistics
from infoacq_gym.envs.reach import is_vec_env
from infoacq_gym.model.game import Game
from infoacq_gym.wrappers.charging import Adapts

_OF_ONE_SEED = re.compile(r"seed|rank|trial|index|idx|(^|_)id$")  # names of a wrapper's arguments


class Surroundings(NamedTuple):
    settings: dict[str, Any]  # of the environment, if it is in this process
    wrappers: list[str]  # those that matter, from the outside in, with their constants
    foreign: list[str]  # those that may read the true game, or change the feedback
    adapted: list[str]  # those that have learned from earlier rounds
    lanes: int  # of the widest vector
    serves_a_trainer: bool  # whether this process steps when another tells it to
    model_is_trained: bool
    model_rounds: int | None  # those that the trainer's model has played, if it shows them


def frames_of_this_process() -> list[FrameType]:
    """From the inside out. A forked process would also show those of its parent."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    return list(itertools.takewhile(lambda frame: not _starts_a_process(frame), frames))


def _starts_a_process(frame: FrameType) -> bool:
    return frame.f_code.co_qualname == "BaseProcess._bootstrap"


def _first_argument(frame: FrameType) -> Any:
    """Of a method or of a function of a model, and else None."""
    name = next(iter(frame.f_code.co_varnames), None)
    is_wanted = name in ("self", "model") or frame.f_code.co_name in ("step", "step_wait")
    return frame.f_locals.get(name) if name and is_wanted else None


def _is_trained(model: dict[str, Any]) -> bool:
    optimizer = getattr(model.get("policy"), "optimizer", None)  # which `set_parameters` loads
    buffer = model.get("replay_buffer")
    signs = getattr(optimizer, "state", 0), getattr(buffer, "pos", 0), getattr(buffer, "full", 0)
    return any((model.get("num_timesteps"), model["_n_updates"], *signs))


def look_around(*below: Any) -> Surroundings:
    """Of the step that is running, and of the layers `below` it, from the outside in."""
    frames = frames_of_this_process()
    owners = [*map(_first_argument, reversed(frames)), *below]
    kinds = gym.Env, gym.vector.VectorEnv
    layers = {id(o): o for o in owners if isinstance(o, kinds) or is_vec_env(o)}.values()
    acting = [
        layer
        for layer in layers
        if not is_known(type(layer)) or (is_wrapper(layer) and not is_one_of(layer, WATCHING))
    ]
    # Stable-Baselines3's algorithms count the rounds of this `learn`, and their updates in all.
    models = [vars(o) for o in owners if "_n_updates" in getattr(o, "__dict__", ())]
    return Surroundings(
        settings=next((base._settings() for base in below if isinstance(base, SimulatedEnv)), {}),
        wrappers=list(map(_described, acting)),
        foreign=_names(filter(_may_reach_the_truth, acting)),
        adapted=_names(filter(_has_adapted, acting)),
        lanes=max((vars(layer).get("num_envs", 1) for layer in layers), default=1),
        serves_a_trainer=_starts_a_process(frames[-1].f_back or frames[-1])
        and any("recv" in frame.f_code.co_names for frame in frames),
        model_is_trained=any(map(_is_trained, models)),
        model_rounds=next((m.get("num_timesteps") or None for m in models), None),
    )


def _names(layers: Iterable[Any]) -> list[str]:
    return [type(layer).__name__ for layer in layers]


def _described(layer: Any) -> str:
    """Its class, with the numbers that it keeps under the names of its arguments."""
    state = {name.lstrip("_"): value for name, value in vars(layer).items()}
    names = inspect.signature(type(layer).__init__).parameters
    constants: dict[str, Any] = {
        name: state.get(name) for name in names if not _OF_ONE_SEED.search(name)
    }
    constants = layer._constants() if isinstance(layer, Adapts) else constants
    shown = ", ".join(f"{k}={v}" for k, v in constants.items() if isinstance(v, int | float))
    return type(layer).__name__ + f"({shown})" * bool(shown)


def _may_reach_the_truth(layer: Any) -> bool:
    """A library's wrapper can do so only through a function that the user gave it."""
    for function in filter(inspect.isroutine, vars(layer).values()):
        reached = [getattr(function, "__self__", None)]
        if inspect.isfunction(function) and not is_known(function):
            variables = inspect.getclosurevars(function)
            reached += [*variables.nonlocals.values(), *variables.globals.values()]
            reached += function.__defaults__ or ()
        kinds = gym.Env, gym.vector.VectorEnv, Game
        if any(o is not layer and (isinstance(o, kinds) or is_vec_env(o)) for o in reached):
            return True
    return not is_known(type(layer))


def _has_adapted(layer: Any) -> bool:
    if isinstance(layer, Adapts):
        return layer._has_adapted()
    from_resets = 10 * getattr(layer, "__dict__", {}).get("num_envs", 1) + 100
    return any(moments.count > from_resets for moments in running_statistics(layer))
