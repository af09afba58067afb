"""Pickles name only public classes and hold plain state, so that code can move and change."""

import copyreg
import sys
from collections.abc import Mapping
from functools import partial
from pkgutil import resolve_name
from typing import Any

from .checks import InputError
from .types import Array

FORMAT_VERSION = 3


class ByName:
    """Stands for the object of a name such as "infoacq_gym:Game", and is unpickled as it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return resolve_name, (self._name,)

    def __call__(self, *arguments: Any) -> Any:
        """`copy.copy` calls what a reduction gives, with no pickling in between."""
        found = (resolve_name(one._name) if type(one) is ByName else one for one in arguments)
        return resolve_name(self._name)(*found)


def _reduce(name: str, instance: Any) -> tuple[Any, ...]:
    """Python's usual reduction of an instance, with the public name in place of its class."""
    make, arguments, *rest = instance.__reduce_ex__(4)
    if make is type(instance):
        return ByName(name), arguments, *rest
    return ByName(f"{name}.__new__"), (ByName(name), *arguments[1:]), *rest


def pickle_by_name(package: str) -> None:
    """Make pickles find the functions and classes of a package's `__all__` through the package.

    A class keeps its own `__module__`, by which `inspect` finds its source.
    """
    module = sys.modules[package]
    for name in module.__all__:
        if isinstance(item := getattr(module, name), type):
            copyreg.pickle(item, partial(_reduce, f"{package}:{name}"))
        elif callable(item):
            item.__module__ = package


def stamped(state: Mapping[str, Any]) -> dict[str, Any]:
    """An object's state, with the format's version."""
    return {"format_version": FORMAT_VERSION, **state}


def unstamped(state: Mapping[str, Any]) -> dict[str, Any]:
    """The state again, if this release reads its version."""
    rest = dict(state)
    if (version := rest.pop("format_version")) not in range(2, FORMAT_VERSION + 1):
        raise InputError(
            f"The pickle has format_version {version!r}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade infoacq-gym."
        )
    return rest


def refill(arrays: Mapping[str, Array], saved: Mapping[str, Any]) -> None:
    """Copy saved values into the arrays of their names, to which kernels may be bound."""
    for name in arrays.keys() & saved.keys():
        arrays[name][...] = saved[name]
