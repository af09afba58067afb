"""Which modules are the user's own, and which belong to Python or to an installed library."""

import dis
import functools
import importlib.util
import os
import site
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from .source import nested_codes


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    # pip install --target fills any folder. One that holds the working folder is a project.
    targets = (
        Path(entry).resolve() for entry in sys.path[1:] if any(Path(entry).glob("*.dist-info"))
    )
    folders += [str(folder) for folder in targets if not Path.cwd().is_relative_to(folder)]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


@functools.cache
def is_installed(path: str) -> bool:
    """Whether a file belongs to Python or to an installed library."""
    return os.path.realpath(path).startswith(_library_folders())


def is_users(name: Any, path: str | None = None, own_package: str = "") -> bool:
    """Whether the module of this name is the user's, as `own_package` is even if installed."""
    module, top = sys.modules.get(str(name)), str(name).partition(".")[0]
    path = path or getattr(module, "__file__", None)
    path = path or next(iter(getattr(module, "__path__", ())), None)
    in_library = is_installed(path) if path else top in sys.stdlib_module_names
    return top == own_package or not (in_library or top == "infoacq_gym")


def imported_by(function: FunctionType, own_package: str = "") -> list[ModuleType]:
    """The user's modules that the import statements inside a function load."""
    modules = []
    for code in nested_codes(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            package = function.__globals__.get("__package__")
            name = importlib.util.resolve_name("." * level.argval + step.argval, package)
            top = name.partition(".")[0]
            spec = None if top in sys.modules else importlib.util.find_spec(top)
            path = spec.origin if spec else None
            if (spec or top in sys.modules) and is_users(top, path, own_package):
                __import__(name, fromlist=names.argval)
                modules.append(sys.modules[name])
    return modules
