"""The agents of a benchmark: built-in names, `module:factory`, or factories from Python."""

import ast
import contextlib
import functools
import hashlib
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, cast

import joblib

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym.agents.kit.batched import is_batched
from infoacq_gym.agents.registry import LEARNERS, feedbacks_of
from infoacq_gym.model.problem import FEEDBACKS

Factory = Callable[..., Any]


@dataclass(frozen=True)
class Entrant:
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
    def batched(self) -> bool:
        """Whether one instance plays many seeds."""
        return self.built_in or is_batched(self.load())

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
        if self.factory is not None:
            return self.factory
        module_name, _, name = self.target.partition(":")
        if not re.fullmatch(r"\w[\w.-]*", module_name):
            raise InputError(
                f"In the agent {self.label}, {module_name!r} is no module's name. Write "
                "mine:factory for mine.py in the working folder, or code.mine:factory below it."
            )
        if self.folder not in sys.path:
            sys.path.insert(0, self.folder)
            importlib.invalidate_caches()
        try:
            module = importlib.import_module(module_name.removesuffix(".py"))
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
        options = {key: _identify(value) for key, value in sorted(self.options.items())}
        settings = {"target": self.target, "options": options}
        if not self.built_in:
            settings["code"] = _fingerprint(self.load())
        return settings


def _identify(value: Any) -> str:
    """Text that equal values share in any process, which the repr of an object is not."""
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    try:
        return str(joblib.hash(value))
    except Exception:  # whatever pickling raises, as for a lambda
        return _fingerprint(value)


def _fingerprint(factory: Factory) -> str:
    """A hash of a factory's `version`, its source, and the plain values that it closes over."""
    parts = [getattr(factory, "version", None)]
    if isinstance(factory, functools.partial):
        parts += [_fingerprint(factory.func), *map(_identify, factory.args)]
        parts += [(key, _identify(value)) for key, value in sorted(factory.keywords.items())]
    parts += _sources(factory)
    with contextlib.suppress(TypeError, ValueError):
        closed = inspect.getclosurevars(factory).nonlocals.items()
        parts += [pair for pair in sorted(closed) if isinstance(pair[1], str | int | float)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _sources(factory: Factory) -> list[str]:
    """The source of a factory, and of the classes and functions of its module that it leads to."""
    module, found, sources = inspect.getmodule(factory), [factory], []
    for item in found:  # the list grows on the way
        with contextlib.suppress(OSError, TypeError):
            sources.append(inspect.getsource(item))
            for word in re.findall(r"\w+", sources[-1]):
                other = vars(module).get(word)
                defined = inspect.isclass(other) or inspect.isfunction(other)
                if defined and inspect.getmodule(other) is module and other not in found:
                    found.append(cast(Factory, other))
    return sources


def read_entrant(agent: str | Factory, label: str | None = None) -> Entrant:
    """An entrant from `name`, `module:factory`, either with `,key=value` pairs, or a factory."""
    if callable(agent):
        function = getattr(agent, "func", agent)  # of a functools.partial
        name = getattr(function, "__name__", type(function).__name__)
        return Entrant(label or name, name, factory=agent)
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
    return Entrant(label or ",".join([target, *pairs]), target, options)


def _read_value(text: str) -> Any:
    if text.lower() in ("true", "false", "none"):
        text = text.title()
    with contextlib.suppress(ValueError, SyntaxError):
        return ast.literal_eval(text)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        return float(Fraction(text))
    return text
