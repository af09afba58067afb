"""Pickles name only public classes and hold plain state, so that code can move and change."""

import sys
from collections.abc import Mapping
from typing import Any

from .checks import InputError
from .types import Array

FORMAT_VERSION = 2


def publish(package: str) -> None:
    """Make the classes and functions in a package's `__all__` name it as their module."""
    module = sys.modules[package]
    for name in module.__all__:
        if callable(item := getattr(module, name)):
            item.__module__ = package


def stamped(state: Mapping[str, Any]) -> dict[str, Any]:
    """An object's state, with the format's version."""
    return {"format_version": FORMAT_VERSION, **state}


def unstamped(state: Mapping[str, Any]) -> dict[str, Any]:
    """The state again, if this release reads its version."""
    rest = dict(state)
    if (version := rest.pop("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"The pickle has format_version {version!r}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade infoacq-gym."
        )
    return rest


def refill(arrays: Mapping[str, Array], saved: Mapping[str, Any]) -> None:
    """Copy saved values into the arrays of their names, to which kernels may be bound."""
    for name in arrays.keys() & saved.keys():
        arrays[name][...] = saved[name]
