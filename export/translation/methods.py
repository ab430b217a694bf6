"""A component's `check`, `initialize`, `step` and `wake` as C functions."""

from __future__ import annotations

import ast
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...modeling.component import Component
from ...modeling.noise import Noise
from ...modeling.variables import Input, Parameter
from ..refusal import Untranslatable
from .arrays import copy
from .code import Code, Decisions, PathEnded, Restart
from .listing import Block, Listing, render
from .memory import WAKE_TIME, Memory
from .python_side import run_statements, watching
from .sources import function_node
from .statements import Statements
from .values import UNBOUND, Kind, Known, Scalar, Value, wrap

_TIME = Scalar("time", Kind.FLOAT)
_MOST_PASSES = 30


@dataclass(frozen=True)
class _Body:
    block: Block
    attributes: dict[str, Value]
    """What they hold at its end. Empty if it never returns."""


class Methods:
    """One attempt at translation, which raises `Restart` if it learns something that it should have known."""

    def __init__(self, code: Code, component: Component, *, sampled: bool) -> None:
        self.code = code
        self.component = component
        self.sampled = sampled
        self.set_up_locals: dict[str, Any] = {}
        self.set_up_values: dict[str, Any] = {}
        self.memory = Memory(code, component)
        self.interpreter = Statements(code, self.memory)
        self.set_by_initialize: set[str] = set()

    def translate(self) -> dict[str, Listing]:
        code, memory = self.code, self.memory
        self._run_set_up()
        first = self._body(memory.enter_initialize, self._initialize)
        self.set_by_initialize = {*memory.assigned, *(root.removeprefix("self.") for root in code.written)}
        code.written.clear()
        memory.widen(first.attributes)
        for _ in range(_MOST_PASSES):
            self._store(first, keep=False)
            later = {
                "step": self._body(memory.enter, self._step),
                "wake": self._body(memory.enter, self._wake),
            }
            for name in [name for body in later.values() for name in body.attributes]:
                if name not in memory.declared:
                    memory.forms.setdefault(name, UNBOUND)
            if not any([memory.widen(body.attributes) for body in later.values()]):  # noqa: C419
                break
        else:
            code.refuse("the types of its undeclared attributes keep changing")
        bodies = {"initialize": first, **later}
        for body in bodies.values():
            self._store(body, keep=True)
        memory.check_sharing()
        blocks = {"check": self._check(), **{name: body.block for name, body in bodies.items()}}
        return {name: render(block, code.variables) for name, block in blocks.items()}

    def setting(self, name: str) -> str:
        """The sample time, its offset or the seed, as C. Each may be a parameter or a plain attribute."""
        self.memory.fix({name} - self.memory.declared.keys())
        value = self.memory.declared.get(name) or wrap(getattr(self.component, name, 0))
        return self.code.scalar(value).code

    def _body(self, enter: Callable[[], None], run: Callable[[], object]) -> _Body:
        block = Block()
        with self.code.inside(block), suppress(PathEnded):
            enter()
            run()
            return _Body(block, self.memory.attributes())
        return _Body(block, {})

    def _store(self, body: _Body, *, keep: bool) -> None:
        """A trial shows which parameters the undeclared attributes come from."""
        attributes = (
            {**dict.fromkeys(self.memory.forms, UNBOUND), **body.attributes} if body.attributes else {}
        )
        with self.code.inside(body.block if keep else Block()):
            self.memory.store(attributes)

    def _call(self, name: str, *arguments: Value) -> Value:
        return self.interpreter.call(self.interpreter.read_attribute(Known(self.component), name), *arguments)

    def _step(self) -> None:
        # A sampled step's `dt` is its sample time, which may have to become a constant.
        dt = Scalar("dt", Kind.FLOAT)
        self._call("step", _TIME, self.memory.read("sample_time") or dt if self.sampled else dt)

    def _wake(self) -> None:
        self._call("wake", _TIME)

    def _check(self) -> Block:
        """It guards against the importer's values. If it does not translate, Python has at least run it."""
        decisions = self.code.decisions
        self.code.decisions = Decisions(set(decisions.constant), maybe_numpy=set(decisions.maybe_numpy))
        self.interpreter.at_start = True
        try:
            return self._body(self.memory.enter_initialize, lambda: self._call("check")).block
        except (Untranslatable, Restart):
            return Block()
        finally:
            self.code.decisions = decisions

    def _initialize(self) -> None:
        """Design mathematics often comes first in it, so what has no translation is tried in Python."""
        code, interpreter = self.code, self.interpreter
        function: Any = type(self.component).initialize
        node = function_node(function)
        done = code.decisions.set_up_statements
        if not isinstance(node, ast.FunctionDef) or node.decorator_list or len(node.args.args) != 2:
            self._call("initialize", _TIME)
            return
        for name, value in self.set_up_values.items():
            self.memory.write(
                name, copy(code, code.table(value)) if isinstance(value, np.ndarray) else wrap(value)
            )
        owner = Known(self.component)
        bound = dict(zip((argument.arg for argument in node.args.args), (owner, _TIME), strict=True))
        bound |= {name: wrap(value) for name, value in self.set_up_locals.items()}
        frame = interpreter.frame_of(function, owner)
        try:
            interpreter.inline(
                node, frame, bound, node.body[done:] or [ast.Pass(lineno=node.lineno, col_offset=0)]
            )
        except Untranslatable as refusal:
            line = interpreter.outermost_line
            count = sum(statement.lineno <= line for statement in node.body)
            if count <= done:
                raise
            code.decisions.set_up_statements = count
            code.decisions.set_up_cause = refusal
            raise Restart from None

    def _run_set_up(self) -> None:
        decisions, component = self.code.decisions, self.component
        if decisions.set_up_cause is None:
            return
        function: Any = type(component).initialize
        node = function_node(function)
        assert isinstance(node, ast.FunctionDef)
        before = dict(vars(component))
        try:
            with watching(component) as read:
                self.set_up_locals = run_statements(
                    function, node.body[: decisions.set_up_statements], component
                )
        except Exception:
            raise decisions.set_up_cause from None
        declared = {name: kind for name, kind in component.declarations.items() if name in read}
        for name, declaration in declared.items():
            if isinstance(declaration, Input | Noise):
                cause = decisions.set_up_cause
                advice = f"It could run in Python at export, if it came before anything that reads '{name}'"
                raise Untranslatable(cause.place, f"{cause.reason}. {advice}")
        self.memory.fix(read)
        for name in [*component.declarations, WAKE_TIME]:
            touched = name in read or vars(component)[name] is not before[name]
            if touched and not isinstance(component.declarations.get(name), Parameter | Input | Noise):
                self.set_up_values[name] = vars(component)[name]
