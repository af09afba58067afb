"""Which modules are the user's own, and not Python's or an installed library's."""

import inspect
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any


def is_users(name: Any) -> bool:
    module, top = sys.modules.get(str(name)), str(name).partition(".")[0]
    if module is None or top == "infoacq_gym" or not (file := getattr(module, "__file__", None)):
        return str(name) == "__main__"
    path = Path(file)
    is_installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (is_installed or path.is_relative_to(sysconfig.get_path("stdlib")))


def users_modules(item: Any) -> list[ModuleType]:
    """The module of a class or a function, if it is the user's, and theirs that it has imported."""
    found: dict[str, ModuleType] = {}
    waiting = [item]
    while waiting:
        item = waiting.pop()
        owner = item if inspect.isclass(item) or inspect.isroutine(item) else type(item)
        name = item.__name__ if inspect.ismodule(item) else getattr(owner, "__module__", "")
        if name not in found and is_users(name):
            found[name] = sys.modules[name]
            waiting += vars(found[name]).values()
    return list(found.values())
