"""A user's agent in code: a hash of its source files, and a copy that shares nothing."""

import ast
import contextlib
import copy
import functools
import hashlib
import sys
import types
from pathlib import Path
from typing import Any

import joblib

from infoacq_gym._support.modules import users_modules

_DOCUMENTED = ast.Module, ast.ClassDef, ast.FunctionDef


def source_digest(factories: list[Any]) -> str:
    """Of a factory, given with whatever it is a partial of. No path goes into it."""
    *partials, factory = factories
    parts = [str(getattr(one, "version", "")) for one in factories]
    for one in partials:
        with contextlib.suppress(Exception):  # whatever pickling an argument raises
            parts.append(joblib.hash((one.args, one.keywords)))
    files = (getattr(module, "__file__", None) for module in users_modules(factory))
    parts += sorted(_code_in(Path(file)) for file in files if file and Path(file).is_file())
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _code_in(path: Path) -> str:
    """Without comments and docstrings. Of the script that runs, only its classes and functions."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # such as a compiled module
        return hashlib.sha256(path.read_bytes()).hexdigest()
    if str(path) == getattr(sys.modules["__main__"], "__file__", None):
        tree.body = [node for node in tree.body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node):
            node.body = node.body[1:]
    return ast.unparse(tree)


def isolated(item: Any) -> Any:
    """A factory or option whose arguments, defaults and enclosed arrays are its own."""
    if isinstance(item, functools.partial):
        keywords = {key: isolated(value) for key, value in item.keywords.items()}
        return functools.partial(isolated(item.func), *map(isolated, item.args), **keywords)
    if isinstance(item, types.FunctionType):
        defaults = tuple(map(isolated, item.__defaults__ or ()))
        cells = tuple(map(_isolated_cell, item.__closure__ or ()))
        twin = types.FunctionType(item.__code__, item.__globals__, item.__name__, defaults, cells)
        twin.__kwdefaults__ = {k: isolated(v) for k, v in (item.__kwdefaults__ or {}).items()}
        vars(twin).update(vars(item))
        return twin
    try:
        return copy.deepcopy(item)
    except Exception:  # such as a lock
        return item


def _isolated_cell(cell: types.CellType) -> types.CellType:
    with contextlib.suppress(ValueError):  # not yet filled
        if hasattr(type(cell.cell_contents), "__array__"):
            return types.CellType(isolated(cell.cell_contents))
    return cell
