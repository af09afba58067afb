"""The agents of a benchmark: built-in names, `module:factory`, or factories from Python."""

import ast
import contextlib
import functools
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym.agents.kit.batched import is_batched
from infoacq_gym.agents.registry import LEARNERS, feedbacks_of
from infoacq_gym.model.problem import FEEDBACKS
from infoacq_gym.policies.frozen import FrozenPolicy

from .rollouts import HAS_NATIVE_VECTORS
from .sources import source_digest

Factory = Callable[..., Any]


@dataclass(frozen=True)
class AgentSpec:
    """An agent with its options. `label` is what the results call it."""

    label: str
    target: str
    options: dict[str, Any] = field(default_factory=dict)
    factory: Factory | None = None
    folder: str = field(default_factory=os.getcwd)

    @property
    def built_in(self) -> bool:
        return self.factory is None and ":" not in self.target

    @property
    def is_frozen(self) -> bool:
        return not (self.built_in or self.options) and isinstance(self.load(), FrozenPolicy)

    @property
    def is_model(self) -> bool:
        """Whether it is a frozen model that takes a batch of observations."""
        return HAS_NATIVE_VECTORS and self.is_frozen and self.load().in_batches  # type: ignore[attr-defined]

    @property
    def batched(self) -> bool:
        """Whether one instance plays many seeds."""
        return self.built_in or self.is_model or is_batched(self.load())

    @property
    def feedbacks(self) -> tuple[str, ...]:
        """The feedbacks that it can use. A user's factory may say so in `feedbacks`."""
        if self.built_in:
            return feedbacks_of(self.target)
        stated = next((f.feedbacks for f in self.factories() if hasattr(f, "feedbacks")), FEEDBACKS)
        return (stated,) if isinstance(stated, str) else tuple(stated)

    def factories(self) -> list[Factory]:
        """A user's factory, and whatever it is a partial of."""
        factories = [self.load()]
        while isinstance(factories[-1], functools.partial):
            factories.append(factories[-1].func)
        return factories

    def load(self) -> Factory:
        """A user's factory, whose module is looked for in the working folder first."""
        if ":" in self.target and self.folder not in sys.path:
            sys.path.insert(0, self.folder)
            importlib.invalidate_caches()
        if self.factory is not None:
            return self.factory
        module_name, _, name = self.target.partition(":")
        if not re.fullmatch(r"\w[\w.-]*", module_name):
            raise InputError(
                f"In the agent {self.label}, {module_name!r} is no module's name. Write "
                "mine:factory for mine.py, or ours.mine:factory for ours/mine.py."
            )
        _refuse_hidden(module_name, Path(self.folder))
        try:
            module = importlib.import_module(module_name.removesuffix(".py"))
        except SystemExit as error:
            raise InputError(
                f"Importing {module_name!r} for the agent {self.label} calls sys.exit({error}). "
                'Put its script part under if __name__ == "__main__".'
            ) from None
        except Exception as error:
            raise InputError(
                f"Cannot import {module_name!r} for the agent {self.label}: "
                f"{type(error).__name__}: {error}. Run from the folder that holds the module, "
                "and check that Python can import it."
            ) from error
        factory: Factory | None = getattr(module, name, None)
        if not callable(factory):
            public = [key for key, value in vars(module).items() if callable(value)]
            raise unknown(f"factory in {module_name}:", name, public)
        return factory

    def settings(self) -> dict[str, Any]:
        """What must stay the same for new runs to count as this agent's."""
        options = {
            key: repr(value)
            if value is None or isinstance(value, str | int | float)
            else joblib.hash(value)
            for key, value in sorted(self.options.items())
        }
        settings: dict[str, Any] = {"target": self.target, "options": options}
        if not self.built_in:
            python = "{}.{}".format(*sys.version_info)
            settings |= {"sources": source_digest(self.factories()), "python": python}
        return settings

    def keywords(self) -> dict[str, Any]:
        """Its options that are numbers or text, with those of a `functools.partial`."""
        given = [] if self.built_in else [f.keywords for f in self.factories()[-2::-1]]  # type: ignore[attr-defined]
        pairs = (pair for options in (*given, self.options) for pair in options.items())
        plain = ((k, v.item() if isinstance(v, np.generic) else v) for k, v in pairs)
        return {key: value for key, value in plain if isinstance(value, str | int | float)}


def _refuse_hidden(module_name: str, folder: Path) -> None:
    """Stop if the user's file or folder has the name of a module that Python would take first."""
    top = module_name.partition(".")[0]
    own = [path for path in (folder / f"{top}.py", folder / top) if path.exists()]
    own = [path for path in own if path.is_file() or any(path.glob("*.py"))]
    loaded = sys.modules.get(top)
    spec = None if loaded or not own else importlib.util.find_spec(top)
    origin = getattr(loaded, "__file__", None) or getattr(spec, "origin", None)
    foreign = top in sys.builtin_module_names or (
        origin and not Path(origin).resolve().is_relative_to(folder.resolve())
    )
    is_hidden = own and foreign and top != "infoacq_gym"
    if is_hidden and (top in sys.stdlib_module_names or own[0].is_file()):
        raise InputError(f"Python already has another module called {top!r}. Rename {own[0]}.")


def read_spec(agent: str | Factory, label: str | None = None) -> AgentSpec:
    """A spec from `name`, `module:factory`, either with `,key=value` pairs, or a factory."""
    if callable(agent):
        function = getattr(agent, "func", agent)  # of a functools.partial
        name = getattr(function, "__name__", type(function).__name__)
        return AgentSpec(label or name, name, factory=agent)
    if not isinstance(agent, str):
        raise InputError(f"An agent is a name, module:factory or a factory, not {agent!r:.60}.")
    target, *pairs = (part.strip() for part in agent.split(","))
    if ":" not in target and target not in LEARNERS:
        raise unknown("agent", target, LEARNERS, "Or give module:factory.")
    options = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (equals and key.isidentifier()) or key in options:
            raise InputError(f"In the agent {agent!r}, write {pair!r} as key=value, once a key.")
        options[key] = _read_value(text)
    return AgentSpec(label or ",".join([target, *pairs]), target, options)


def _read_value(text: str) -> Any:
    if text.lower() in ("true", "false", "none"):
        text = text.title()
    with contextlib.suppress(ValueError, SyntaxError):
        return ast.literal_eval(text)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        return float(Fraction(text))
    return text
