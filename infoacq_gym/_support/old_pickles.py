"""Opens pickles of earlier releases, by turning their content into today's.

Those of format version 1 name modules that are gone, and hold the arguments of kernels. A finder
serves those modules: a public name leads to today's object, and any other to a stand-in that only
keeps its content.
"""

import importlib
import os
import re
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from typing import Any

import numpy as np

from .pickling import refill

_GONE = re.compile(
    r"infoacq_gym\.(_(checks|deviations|feedback|game|jit|loading|offline|problem|rules|lp(\.\w+)?)"
    r"|envs\.(arena|round|observer|best_response|learning_senders)|sb3\._(adapters|callback|vec_env)"
    r"|frozen(\.policy)?|benchmarks\._(paper|report|run|suites))|(infoacq_gym\.)?agents\._(check|fixed|greedy|learner"
    r"|paper_(full|bandit)|primal_dual|registry|tight_(full|bandit))"
)
_MOVED = {"from_dict": "infoacq_gym:load_game", "FrozenPolicy": "infoacq_gym.agents:FrozenPolicy"}
_TUPLES = "Lanes Operator Program Rules Seen Tables Work _Lanes _Levels _Minds _Scratch _State"
_FIGURES = (
    "regret violation cost cumulative_regret cumulative_violation cumulative_positive_regret "
    "cumulative_cost misreports strategic_regret cumulative_strategic_regret "
    "cumulative_misreports reward"
)
_SUMS = "regret violation positive_regret cost strategic_regret"


def _named(names: str, values: Any) -> dict[str, Any]:
    return dict(zip(names.split(), values, strict=False))


def _pick(old: Any, names: str) -> dict[str, Any]:
    return {name: getattr(old, name) for name in names.split() if hasattr(old, name)}


def _restored(name: str, state: dict[str, Any]) -> Any:
    new = object.__new__(resolve_name(f"infoacq_gym.{name}"))
    new.__setstate__(state | {"format_version": 2})
    return new


def _observer(old: Any) -> dict[str, Any]:
    tally = None if old.tally is None else _pick(old.tally, "counts sums squares")
    return {"flat": old.flat, "tally": tally}


def upgrade_lanes(arrays: dict[str, Any]) -> dict[str, Any]:
    """A simulator's arrays under the names of version 3."""
    if "recent" in arrays:
        return arrays
    return arrays | {
        "stream": arrays["streams"],
        "sender_stream": arrays["sender_streams"],
        "strategic_regret": arrays["regret"] + arrays["shortfall"],
        "recent": np.column_stack([arrays[f"cumulative_{name}"] for name in _SUMS.split()]),
    }


def upgrade_env(state: dict[str, Any]) -> dict[str, Any]:
    """The state of a single or a vector environment."""
    arena, observer = state.pop("_arena"), state.pop("_observer")
    settings = _named("horizon _ strict violation_penalty", arena.rules)
    del settings["_"]
    settings |= _pick(arena, "deviations feedback")
    arrays = _named("live _ played streams rounds state _ shortfall", arena.lanes)
    arrays |= _named(_FIGURES, arena.lanes[8]) | _named("draws utilities", arena.seen)
    arrays |= {"lifetime": arrays["rounds"], "played": arrays["played"].clip(0)}
    arrays["sender_streams"] = arena.sender_streams
    if hasattr(arena.senders, "minds"):
        settings["senders"] = "learning"
        arrays |= _named("strategies payoffs turns", arena.senders.minds)
    elif arena.senders is not None:
        settings |= {"senders": "best_response", "lie_tolerance": arena.senders.report[5]}
    simulator = _pick(arena, "games sampler") | {"settings": settings, "arrays": arrays}
    return state | {"format_version": 2, "_simulator": simulator, "_observer": _observer(observer)}


def _learner(agent: dict[str, Any]) -> Any:
    old, kind = agent["_learner"], type(agent["_learner"]).__name__
    state = _pick(old, "problem confidence next_plan alpha held radius exploration")
    state |= {"seeds": (None,), "_planned": agent["_planned"]}
    state |= _pick(old, "mechanisms")
    totals = _pick(getattr(old, "tally", getattr(old, "_tally", None)), "counts sums squares")
    if kind == "PaperFull":
        totals, state["first_slack"] = {"counts": old._update[2].swapaxes(1, 2)}, old._update[5]
    elif kind == "PaperBandit":
        _, streams, mechanisms, plays, sums, confidence, inputs = old._update
        totals = {"sums": sums.swapaxes(0, 1)}
        state |= {"confidence": confidence, "slack": float(old.planner.slack.max(initial=0))}
        state |= _named("_streams _mechanisms _plays", (streams, mechanisms, plays))
        state["_values"] = np.array(inputs)
    elif kind == "TightFull":
        state["utilities"] = old.receiver_utility, old.sender_utility
    elif kind == "PrimalDual":
        iterate, _, prices, *_ = old._step[6]
        state |= {"rates": old._step[5], "_iterate": iterate, "_prices": prices}
    if kind in ("Greedy", "PrimalDual"):
        state["_mechanisms"] = state.pop("mechanisms")
    shared = {"problem": old.problem, "n_lanes": 1, "lanes": (1,), "apart": False}
    state["totals"] = _restored("agents:Totals", shared | {"rounds": old.rounds, "arrays": totals})
    if hasattr(old, "planner"):
        lanes = () if old.planner._kernel is None else old.planner._kernel[1][6:]
        arrays = _named("size key extra active", lanes) | {"fallbacks": old.fallbacks}
        state["planner"] = _restored("agents:Planner", shared | {"arrays": arrays})
    return _restored(f"agents.{re.sub('(?<=.)(?=[A-Z])', '_', kind).lower()}:{kind}", state)


def _model_agent(old: dict[str, Any]) -> Any:
    as_agent, observer = resolve_name("infoacq_gym.sb3:as_agent"), old["_observer"]
    new = as_agent(old["_model"], deterministic=old["_noise"] is None)(old["_problem"])
    new._actor.memory |= {"noise": old["_noise"], "state": old["_state"]}
    arrays = _named("draws utilities progress", (*observer.seen, observer.progress))
    arrays |= {f"tally {key}": array for key, array in (_observer(observer)["tally"] or {}).items()}
    refill(new._arrays(), arrays)
    return new


def _agent_policy(old: dict[str, Any]) -> Any:
    as_policy = resolve_name("infoacq_gym.sb3:as_policy")
    new = as_policy(old["_factory"], old["_env"], next(old["_seeds"]))
    new._agents = old["_agents"]
    return new


class _StandIn:
    """Keeps its attributes. One that a user held becomes today's object."""

    def __new__(cls, model: Any = None, *arguments: Any) -> Any:
        if model is None:
            return super().__new__(cls)
        problem, seed, deterministic = arguments  # from a factory of `as_agent`, pickled by value
        as_agent = resolve_name("infoacq_gym.sb3:as_agent")
        return as_agent(model, deterministic=deterministic)(problem, seed)

    def __setstate__(self, state: dict[str, Any]) -> None:
        heirs = {"SingleLane": _learner, "_ModelAgent": _model_agent, "_AgentPolicy": _agent_policy}
        if convert := heirs.get(type(self).__name__):
            new = convert(state)
            self.__class__, state = type(new), vars(new)
        vars(self).update(state)


class _Fields(tuple[Any, ...]):
    def __new__(cls, *fields: Any) -> Any:
        return super().__new__(cls, fields)


def _look_up(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    package = importlib.import_module(module.rpartition(".")[0])
    if name in getattr(package, "__all__", ()):
        return getattr(package, name)
    if name in _MOVED:
        return resolve_name(_MOVED[name])
    if name == "_rebind":
        return lambda module, kernel, arguments: arguments
    if not name.lstrip("_")[:1].isupper():
        raise AttributeError(name)
    return type(name, (_Fields if name in _TUPLES.split() else _StandIn,), {})


class _Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not _GONE.fullmatch(name):
            return None
        if name.startswith("agents."):  # a checkout's spelling, or else a user's own package
            theirs = getattr(sys.modules["agents"], "__file__", None)
            if not (
                theirs and os.path.samefile(theirs, resolve_name("infoacq_gym.agents:__file__"))
            ):
                return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do."""

    def exec_module(self, module: Any) -> None:
        module.__getattr__ = partial(_look_up, module.__name__)


sys.meta_path.append(_Finder())
