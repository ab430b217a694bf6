"""What `equations()` can yield besides an equation."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..foundation.errors import InputError
from .expressions import Expression, as_expression, elementwise, scalars_of

_Statement = TypeVar("_Statement")
_made: ContextVar[dict[int, tuple[Any, str]]] = ContextVar("statements made")


@contextmanager
def statements_made() -> Iterator[dict[int, tuple[Any, str]]]:
    """Gathers each new statement, by identity, with its function's name. A forgotten `yield` then shows."""
    token = _made.set({})
    try:
        yield _made.get()
    finally:
        _made.reset(token)


def noted(statement: _Statement, function: str) -> _Statement:
    _made.get({})[id(statement)] = (statement, function)
    return statement


@dataclass(frozen=True, eq=False)
class Assignment:
    target: str
    value: Expression


@dataclass(frozen=True, eq=False)
class Reinit:
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True, eq=False)
class Start:
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True, eq=False)
class When:
    condition: Expression
    assignments: tuple[Assignment, ...]
    reinits: tuple[Assignment, ...]


@dataclass(frozen=True, eq=False)
class Requirement:
    conditions: tuple[Expression, ...]
    message: str
    fatal: bool


@dataclass(frozen=True)
class SteadyState:
    pass


def _assignments(caller: str, variable: Any, value: Any) -> tuple[Assignment, ...]:
    pairs = scalars_of(
        elementwise(lambda *sides: Expression("eq", tuple(map(as_expression, sides))), variable, value)
    )
    for pair in pairs:
        if pair.args[0].op != "symbol":
            raise InputError(f"{caller} must set a variable, not '{pair.args[0]}'.")
    return tuple(Assignment(pair.args[0].value, pair.args[1]) for pair in pairs)


def reinit(state: Any, value: Any) -> Reinit:
    """An action for `when`: restart a state from `value`."""
    return Reinit(_assignments("reinit()", state, value))


def start(variable: Any, value: Any) -> Start:
    """Compute a variable's start value from parameters, unless the user gives one.

    For a state it is the initial value, for an input the default, and otherwise Newton's first guess.
    """
    return noted(Start(_assignments("start()", variable, value)), "start")


def when(condition: Any, *actions: Any) -> When:
    """At each instant when `condition` turns true, run `actions`: `variable == value` or `reinit(...)`.

    A variable on the left of an action is discrete: it holds its value between events. Several `when`s may
    set the same one; if they fire together, the first wins. A condition that is true at the start does not
    fire.
    """
    if np.ndim(condition):
        raise InputError("when() takes one condition, not an array. Yield a when() for each element.")
    assignments: list[Assignment] = []
    reinits: list[Assignment] = []
    for action in actions:
        if isinstance(action, Reinit):
            reinits += action.assignments
            continue
        for equation in scalars_of(action):
            if equation.op != "eq":
                raise InputError(f"An action of when() is 'variable == value' or reinit(), not '{equation}'.")
            assignments += _assignments("The left of an action of when()", *equation.args)
    return noted(When(as_expression(condition), tuple(assignments), tuple(reinits)), "when")


def require(condition: Any, message: str, *, fatal: bool = True) -> Requirement:
    """Stop the run with `message` and the sub-model's name if the condition fails; or, if not fatal, warn."""
    return noted(Requirement(tuple(scalars_of(condition)), message, fatal), "require")


def steady_state() -> SteadyState:
    """An initial equation: each state of this model and its sub-models starts at rest.

    States that other initial equations determine are left to them.
    """
    return noted(SteadyState(), "steady_state")
