"""The wrappers around an environment: how to find them, and what kind each is."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

_LIBRARIES = ("gymnasium.", "stable_baselines3.", "infoacq_gym.")
WATCHING = re.compile(  # wrappers that change nothing that a policy sees or does
    r"(Vec)?Monitor|OrderEnforcing|PassiveEnvChecker|Record(EpisodeStatistics|Video|ed\w*Env)"
    r"|Vec(VideoRecorder|CheckNan)|RenderCollection|HumanRendering|(Vector)?SafetyStep"
    r"|DictInfoToList|InfoAcqEnv"
)
PAYING = re.compile(r"(Vec|Vector)?Lagrangian|(Normalize|Transform|Clip)Reward")


def is_known(definition: Any) -> bool:
    """Whether a class or a function is ours, Gymnasium's or Stable-Baselines3's."""
    return bool(definition.__module__.startswith(_LIBRARIES))


def is_one_of(layer: Any, names: re.Pattern[str]) -> bool:
    return is_known(type(layer)) and bool(names.fullmatch(type(layer).__name__))


def is_wrapper(layer: Any) -> bool:
    return bool(vars(layer).keys() & {"env", "venv"})


def layers_of(env: Any) -> Iterator[Any]:
    """From the outside in. Below a vector comes its first lane, if that is in this process."""
    while env is not None:
        yield env
        lanes = vars(env).get("envs")
        env = vars(env).get("venv", vars(env).get("env", lanes[0] if lanes else None))


def described_wrappers(env: Any) -> list[str]:
    """Those in this process that matter. A library's has the numbers that it was made with."""
    texts = []
    for layer in (w for w in layers_of(env) if is_wrapper(w) and not is_one_of(w, WATCHING)):
        names = inspect.signature(type(layer).__init__).parameters if is_known(type(layer)) else ()
        own = {name: vars(layer).get(name) for name in names}
        own = layer._constants() if hasattr(type(layer), "_constants") else own
        shown = ", ".join(f"{k}={v}" for k, v in own.items() if isinstance(v, int | float))
        texts.append(f"{type(layer).__name__}({shown})".removesuffix("()"))
    return texts


def running_statistics(layer: Any) -> list[Any]:
    """Those by which a wrapper normalises observations, each with a `count` and a `mean`."""
    moments = getattr(layer, "__dict__", {}).get("obs_rms", {})
    return list(moments.values()) if isinstance(moments, dict) else [moments]
