"""Finding the syntax tree of a function that exists in Python."""

from __future__ import annotations

import ast
import linecache
from collections.abc import Iterator
from functools import lru_cache
from types import FunctionType
from typing import Any

from ..refusal import Place

FunctionNode = ast.FunctionDef | ast.Lambda
_LONGEST_QUOTE = 70


def function_node(function: FunctionType) -> FunctionNode | None:
    """It goes by the function's code, so a decorator's wrapper is never mistaken for what it wraps."""
    compiled = function.__code__
    text = "".join(linecache.getlines(compiled.co_filename, function.__globals__))
    found = _functions_in(text).get((compiled.co_name, compiled.co_firstlineno), [])
    if len(found) > 1:  # lambdas on one line
        starts = {(line, column) for line, _, column, _ in compiled.co_positions()}
        found = [node for node in found if any(_start(part) in starts for part in ast.walk(node.body))]  # type: ignore[arg-type]
    return found[0] if len(found) == 1 else None


def outer_names(function: FunctionType) -> dict[str, Any]:
    """Its globals, behind the variables that it has closed over."""
    if not function.__closure__:
        return function.__globals__
    names = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__, strict=True):
        try:
            names[name] = cell.cell_contents
        except ValueError:
            names.pop(name, None)
    return names


def place_of(node: ast.stmt | ast.expr | ast.pattern, file: str) -> Place:
    return Place(file, node.lineno, node.col_offset, _quote(node))


@lru_cache(maxsize=256)
def local_names(node: FunctionNode) -> frozenset[str]:
    """The names that belong to a call of the function, as Python decides it."""
    names = {argument.arg for argument in ast.walk(node.args) if isinstance(argument, ast.arg)}
    for part in _own_nodes(node):
        if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
            names.add(part.id)
        elif isinstance(part, ast.FunctionDef | ast.MatchAs) and part.name:
            names.add(part.name)
        elif isinstance(part, ast.alias):
            names.add(part.asname or part.name.partition(".")[0])
    shared = {name for part in _own_nodes(node) if isinstance(part, ast.Nonlocal) for name in part.names}
    return frozenset(names - shared)


@lru_cache(maxsize=256)
def is_generator(node: FunctionNode) -> bool:
    return any(isinstance(part, ast.Yield | ast.YieldFrom) for part in _own_nodes(node))


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if isinstance(node, ast.comprehension) and child is node.target:
            continue
        yield child
        if not isinstance(child, FunctionNode):
            yield from _own_nodes(child)


def _start(node: ast.AST) -> tuple[int, int]:
    return getattr(node, "lineno", -1), getattr(node, "col_offset", -1)


@lru_cache(maxsize=8192)
def _quote(node: ast.AST) -> str:
    line = ast.unparse(node).partition("\n")[0]
    return line if len(line) <= _LONGEST_QUOTE else f"{line[: _LONGEST_QUOTE - 3]}..."


@lru_cache(maxsize=64)
def _functions_in(text: str) -> dict[tuple[str, int], list[FunctionNode]]:
    functions: dict[tuple[str, int], list[FunctionNode]] = {}
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return functions
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            functions.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef):
            first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            functions.setdefault((node.name, first_line), []).append(node)
    return functions
