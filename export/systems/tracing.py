"""An unclocked component's `step` as expressions, so that it can stand among a plant's equations.

The method runs in Python on symbols, once for each way through its conditions.
"""

from __future__ import annotations

import dis
import operator
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.expressions import ONE, TIME, Expression, apply, as_expression, walk
from ...modeling.statements import Requirement
from ...modeling.temporal import no_event
from ...modeling.variables import Output, State, Variable
from ..translation.python_side import StartTime, is_library, pristine_copy, watching
from .symbolic_library import with_symbolic_library
from .symbols import MOST_PATHS, NotAFunction, Paths, Symbol, Table, Unknown, expression_of


@dataclass(frozen=True)
class TracedStep:
    results: Mapping[str, Any]
    """Its outputs and inner variables."""
    requirements: list[Requirement]
    """One for each way through it that raises an exception or warns."""


def trace_step(label: str, component: Component, symbols: Mapping[str, Any], held: set[str]) -> TracedStep:
    """`symbols` stand for its inputs, its states, and the parameters that may vary.

    `held` names the symbols that only change at events, whose comparisons need none of their own.
    """
    try:
        tracer = _Tracer(label, component, symbols, held)
        results = tracer.explore([])
        if results is None:
            raise NotAFunction(f"every way through it fails ({tracer.requirements[-1].message})")
        return TracedStep(results, tracer.requirements)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
        place = f" ({own[0].filename}, line {own[0].lineno})" if own else ""
        reason = error if isinstance(error, NotAFunction) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"'{label}' has no sample time, so in one FMU it must become equations, but {reason}{place}. "
            "Give it a sample_time, or write it as a Model."
        ) from None


class _Tracer:
    def __init__(self, label: str, component: Component, symbols: Mapping[str, Any], held: set[str]) -> None:
        self.label, self.component, self.symbols, self.held = label, component, symbols, held
        declared = component.declarations
        self.results = [name for name, kind in declared.items() if isinstance(kind, Output | Variable)]
        self.constants = _made_at_start(component, {n for n in symbols if not isinstance(declared[n], State)})
        self.twin_class = with_symbolic_library(type(component))
        self.paths = Paths()
        self.path_count = 0
        self.requirements: list[Requirement] = []

    def explore(self, forced: list[bool]) -> dict[str, Any] | None:
        """The results of all the ways that begin with these answers. None if each of them fails."""
        self.path_count += 1
        if self.path_count > MOST_PATHS:
            raise NotAFunction(f"there are more than {MOST_PATHS} ways through it")
        self.paths.forced, self.paths.taken = forced, []
        merged = self._run()
        taken = self.paths.taken
        for depth in reversed(range(len(forced), len(taken))):
            other = self.explore([*(answer for _, answer in taken[:depth]), False])
            if merged is None or other is None:
                merged = other if merged is None else merged
                continue
            condition = self._located(taken[depth][0])
            merged = {name: apply("if_else", condition, merged[name], other[name]) for name in self.results}
        return merged

    def _located(self, condition: Expression) -> Expression:
        nodes = walk([condition])
        varies = any(n.op == "time" or (n.op == "symbol" and n.value not in self.held) for n in nodes)
        return condition if varies else no_event(condition)

    def _run(self) -> dict[str, Any] | None:
        twin = self._twin()
        kept = [name for name in vars(twin) if name not in self.results]
        before = {name: _leaves(getattr(twin, name)) for name in kept}
        try:
            twin.step(Symbol(TIME, self.paths), Unknown("it uses dt"))
        except Exception as error:
            if not _is_raised_on_purpose(error):
                raise
            self._forbid_this_way(f"{type(error).__name__}: {error}", fatal=True)
            return None
        for warning in twin._warnings:
            self._forbid_this_way(warning, fatal=False)
        for name, leaves in before.items():
            if not all(map(operator.is_, leaves, _leaves(getattr(twin, name)))):
                is_declared = name in self.component.declarations
                raise NotAFunction(
                    f"its step changes '{name}'" if is_declared else "its step remembers something"
                )
        if vars(twin).keys() - {*kept, *self.results}:
            raise NotAFunction("its step remembers something")
        return {name: _unboxed(getattr(twin, name)) for name in self.results}

    def _twin(self) -> Any:
        twin: Any = object.__new__(self.twin_class)
        vars(twin).update(vars(self.component), **self.constants, _warnings=[])

        def boxed(item: Any) -> Any:
            return Symbol(item, self.paths) if isinstance(item, Expression) else item

        for name in self.component.declarations:
            value = self.symbols.get(name, getattr(self.component, name))
            if isinstance(value, np.ndarray):
                value = np.frompyfunc(boxed, 1, 1)(np.asarray(value, dtype=object)).view(Table)
            if name in self.results:
                remembered = Unknown(f"it does not compute '{name}' afresh on every path")
                value = np.full(value.shape, remembered) if isinstance(value, np.ndarray) else remembered
            setattr(twin, name, boxed(value))
        return twin

    def _forbid_this_way(self, message: str, *, fatal: bool) -> None:
        answers = [condition if answer else ~condition for condition, answer in self.paths.taken]
        is_taken = reduce(operator.and_, answers, ONE)
        self.requirements.append(Requirement((~is_taken,), f"'{self.label}': {message}", fatal))


def _made_at_start(component: Component, varying: set[str]) -> dict[str, Any]:
    """The undeclared attributes that `initialize` sets. They are constants, unless it reads what may vary."""
    twin = pristine_copy(component)
    before = dict(vars(twin))
    with watching(twin) as read:
        try:
            twin.initialize(StartTime())  # type: ignore[arg-type]
            causes = sorted(read & varying)
        except Exception:  # it needs the time, or its inputs' true values
            causes = ["time"]
    hidden = {*component.declarations, "_wake_time"}
    made = {
        n: v for n, v in vars(twin).items() if n not in hidden and (n not in before or before[n] is not v)
    }
    if not causes:
        return made
    return {
        name: Unknown(f"'{name}' may come from '{causes[0]}' and is not declared as a State") for name in made
    }


def _is_raised_on_purpose(error: Exception) -> bool:
    """By a `raise` or an `assert` of the component's, and not because something cannot take a symbol."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or isinstance(error, NotAFunction):
        return False
    module = last.tb_frame.f_globals["__name__"]
    if is_library(module) or module.startswith(Expression.__module__.rpartition(".")[0]):
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _leaves(value: Any) -> list[Any]:
    return list(np.asarray(value, dtype=object).flat) if isinstance(value, np.ndarray) else [value]


def _unboxed(value: Any) -> Any:
    if isinstance(value, np.ndarray | list | tuple):
        return [_unboxed(item) for item in value]
    return as_expression(expression_of(value))
