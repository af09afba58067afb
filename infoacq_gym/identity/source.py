"""A function's source as a syntax tree, which neither comments nor another Python change."""

import ast
import functools
import linecache
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from types import CodeType
from typing import Any

_IDLE_FIELDS = "annotation", "returns", "type_comment", "kind"


def nested_codes(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_codes(constant)


def instructions_of(code: CodeType) -> tuple[Any, ...]:
    """What the code does on this Python, without its line numbers."""
    constants = (instructions_of(c) if isinstance(c, CodeType) else c for c in code.co_consts)
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_argcount
    return code.co_qualname, code.co_code, code.co_exceptiontable, *names, *constants


def _is_idle(node: Any) -> bool:
    """Whether it is a docstring, or something that only some versions of Python write down."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return node is None or node == []


def _text(node: Any) -> str:
    if isinstance(node, list):
        return f"[{', '.join(_text(item) for item in node if not _is_idle(item))}]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = (pair for pair in ast.iter_fields(node) if pair[0] not in _IDLE_FIELDS)
    texts = (f"{name}={_text(value)}" for name, value in fields if not _is_idle(value))
    return f"{type(node).__name__}({', '.join(texts)})"


@functools.lru_cache(maxsize=64)
def _functions_in(source: str) -> list[tuple[CodeType, str]]:
    """Each function of a module: its code as compiled now, and its tree."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
            module = compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    except (SyntaxError, ValueError):
        return []
    texts: defaultdict[tuple[int, str], str] = defaultdict(str)  # by first line and name
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
            first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            texts[first, getattr(node, "name", "<lambda>")] += _text(node.body)
    return [(code, texts[code.co_firstlineno, code.co_name]) for code in nested_codes(module)]


def source_of(code: CodeType) -> str | None:
    """The tree of a function's body. None if it has no source, or that was edited since."""
    linecache.checkcache(code.co_filename)
    functions = _functions_in("".join(linecache.getlines(code.co_filename)))
    namesakes = [pair for pair in functions if pair[0].co_qualname == code.co_qualname]
    if os.path.isfile(code.co_filename):
        fitting = (t for other, t in namesakes if instructions_of(other) == instructions_of(code))
    else:  # a notebook's cell, which is compiled in pieces and never edited
        fitting = (t for other, t in namesakes if other.co_firstlineno == code.co_firstlineno)
    return next(fitting, None)
