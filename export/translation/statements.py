"""Python's statements."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath

import numpy as np

from . import messages
from .arrays import has_elements, write_result
from .attributes import setter
from .calls import Calls
from .code import Code, PathEnded
from .expressions import is_one_shot, sign_of
from .flow import Junction, branch, loop
from .indexing import assign_subscript, subscript
from .iteration import skippable
from .memory import Memory
from .picking import is_picking
from .scalars import truth
from .values import NONE, UNBOUND, Items, Known, Message, Value, is_list, same, wrap

_ADVICE = {
    ast.Try: "C has no exceptions to catch. Test for the case with `if` instead",
    ast.Global: "globals are not remembered in an FMU. Declare a State instead",
    ast.ClassDef: "a class must be defined outside the method",
}


@dataclass(frozen=True)
class _Loop:
    end: Junction
    next_round: Junction


class Statements(Calls):
    def __init__(self, code: Code, memory: Memory) -> None:
        super().__init__(code, memory)
        self.loops: list[_Loop] = []
        self.outermost_line = 0
        """The line reached in the method that was called first."""

    def run(self, statements: Sequence[ast.stmt]) -> Value:
        for node in statements:
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                continue
            with self.at(node):
                place = self.code.places[-1]
                if len(self.calling) == 1:
                    self.outermost_line = node.lineno
                if not self.in_prelude:
                    self.code.comment(f"{PurePath(place.file).name}:{place.line}  {place.construct}")
                handler = getattr(self, f"_{type(node).__name__}", None)
                if handler is None:
                    self.code.refuse(_ADVICE.get(type(node), "this kind of statement has no translation"))
                handler(node)
        return NONE

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.bind_name(target.id, value)
        elif isinstance(target, ast.Attribute):
            self._set_attribute(self.evaluate(target.value), target.attr, value)
        elif isinstance(target, ast.Subscript):
            assign_subscript(self.code, *self._subscripted(target), value)
        else:
            assert isinstance(target, ast.Tuple | ast.List)
            self._unpack(target.elts, list(self.unpacked(value)))

    def _subscripted(self, target: ast.Subscript) -> tuple[Value, Value]:
        """The container that is about to be changed, and the index."""
        with self.at(target):
            return self.evaluate(target.value), self.evaluate(target.slice)

    def _unpack(self, targets: Sequence[ast.expr], items: list[Value]) -> None:
        star = next((place for place, target in enumerate(targets) if isinstance(target, ast.Starred)), None)
        if star is not None and len(items) >= len(targets) - 1:
            rest = slice(star, star + len(items) - len(targets) + 1)
            items[rest] = [Items(tuple(items[rest]), list)]
        if len(items) != len(targets):
            self.code.refuse(f"it unpacks {len(items)} values into {len(targets)} names")
        for target, item in zip(targets, items, strict=True):
            self.assign(target.value if isinstance(target, ast.Starred) else target, item)

    def _set_attribute(self, owner: Value, name: str, value: Value) -> None:
        method = setter(owner, name)
        path = self.memory.path_of(owner.value) if isinstance(owner, Known) else None
        if method is not None:
            self.call(method, value)
        elif path is not None and not is_one_shot(value):
            self.memory.write(path + self.attribute_name(name), value)
        else:
            self.code.refuse("only the component's own variables are remembered. Declare it as a State")

    def _Pass(self, node: ast.Pass) -> None:
        pass

    def _Nonlocal(self, node: ast.Nonlocal) -> None:
        """The names of each frame already allow for it."""

    def _Expr(self, node: ast.Expr) -> None:
        self.evaluate(node.value)

    def _Import(self, node: ast.Import) -> None:
        for alias in node.names:
            self._module(alias.name)
            name = alias.name if alias.asname else alias.name.partition(".")[0]
            self.bind_name(alias.asname or name, self._module(name))

    def _ImportFrom(self, node: ast.ImportFrom) -> None:
        module = self._module("." * node.level + (node.module or ""))
        for alias in node.names:
            self.bind_name(alias.asname or alias.name, self.read_attribute(module, alias.name))

    def _module(self, name: str) -> Value:
        try:
            return wrap(importlib.import_module(name, self.frame.outer_names.get("__package__")))
        except ImportError as error:
            self.code.refuse(f"Python cannot import it either ({error})")

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        if node.decorator_list:
            self.code.refuse("a decorated function must be defined outside the method")
        self.bind_name(node.name, self.closure(node))

    def _Assign(self, node: ast.Assign) -> None:
        value = self.evaluate(node.value)
        for target in node.targets:
            self.assign(target, value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self.assign(node.target, self.evaluate(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        code, target = self.code, node.target
        put: Callable[[Value], None]
        if isinstance(target, ast.Subscript):
            container, index = self._subscripted(target)
            old, put = subscript(code, container, index), partial(assign_subscript, code, container, index)
        elif isinstance(target, ast.Attribute):
            owner = self.evaluate(target.value)
            old, put = (
                self.read_attribute(owner, target.attr),
                partial(self._set_attribute, owner, target.attr),
            )
        else:
            old, put = self.evaluate(target), partial(self.assign, target)
            code.in_use.pop()
        old = code.certain(old)
        with self.at(node.value):
            code.in_use += [old, *([container] if isinstance(target, ast.Subscript) else [])]
            operand = self.evaluate(node.value)
        if isinstance(old, Items) and is_list(old):
            if not isinstance(node.op, ast.Add):
                code.refuse("a list can only be changed in place by `+=`. Use a NumPy array")
            self.call(Known(old.container.extend), old, operand)  # type: ignore[attr-defined]
            return
        new = self.operate(sign_of(node.op), old, operand)
        if not has_elements(old):
            put(new)
            return
        write_result(code, old, new)
        # What was picked is a copy, and the right side may have given a name another value.
        if not isinstance(target, ast.Subscript) or is_picking(index):
            put(old)

    def _Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Name):
                self.evaluate(target)
                self.bind_name(target.id, UNBOUND)
                continue
            container, index = (
                self._subscripted(target) if isinstance(target, ast.Subscript) else (NONE, NONE)
            )
            if not isinstance(container, Items) or container.container is not list:
                self.code.refuse("`del` only translates for a name or an item of a list")
            self.call(Known(list.pop), container, index)

    def _Return(self, node: ast.Return) -> None:
        self.returns[-1].jump(self.evaluate(node.value) if node.value else NONE)

    def _If(self, node: ast.If) -> None:
        branch(
            self.code, self.condition(node.test), partial(self.run, node.body), partial(self.run, node.orelse)
        )

    def _With(self, node: ast.With) -> None:
        for item in node.items:
            made = item.context_expr
            function = self.evaluate(made.func) if isinstance(made, ast.Call) else NONE
            is_errstate = isinstance(function, Known) and function.value is np.errstate
            modes = [self.evaluate(keyword.value) for keyword in made.keywords] if is_errstate else []  # type: ignore[attr-defined]
            if (
                not is_errstate
                or item.optional_vars
                or not all(same(mode, Known("ignore")) for mode in modes)
            ):
                self.code.refuse('`with` only translates for np.errstate(...="ignore")')
        self.run(node.body)

    def _Break(self, node: ast.Break) -> None:
        self.loops[-1].end.jump()

    def _Continue(self, node: ast.Continue) -> None:
        self.loops[-1].next_round.jump()

    def _For(self, node: ast.For) -> None:
        iterable = self.evaluate(node.iter)

        def repeat(end: Junction) -> None:
            def one_round(item: Value) -> None:
                self.assign(node.target, item)
                self._round(node.body, end)

            self.each(iterable, one_round)

        self._breakable(repeat, node.orelse)

    def _While(self, node: ast.While) -> None:
        def repeat(end: Junction) -> None:
            done = Junction(self.code, "end_while")

            def one_round() -> None:
                branch(self.code, self.condition(node.test), lambda: NONE, done.jump)
                self._round(node.body, end)

            loop(self.code, one_round, [*self.exits, done])
            done.close()

        self._breakable(repeat, node.orelse)

    def _breakable(self, repeat: Callable[[Junction], None], otherwise: Sequence[ast.stmt]) -> None:
        end = Junction(self.code, "after_loop")
        with suppress(PathEnded):
            self.exits.append(end)
            try:
                repeat(end)
            finally:
                self.exits.pop()
            end.arrive(self.run(otherwise))
        end.close()

    def _round(self, body: Sequence[ast.stmt], end: Junction) -> None:
        def run_body(next_round: Junction) -> None:
            self.loops.append(_Loop(end, next_round))
            self.exits.append(next_round)
            try:
                self.run(body)
            finally:
                self.exits.pop()
                self.loops.pop()

        skippable(self.code, run_body)

    def _Match(self, node: ast.Match) -> None:
        subject = self.evaluate(node.subject)

        def from_case(position: int) -> Value:
            if position == len(node.cases):
                return NONE
            case = node.cases[position]
            matches = self._matches(case.pattern, subject)
            if case.guard is not None:
                matches = branch(
                    self.code, matches, partial(self.condition, case.guard), lambda: Known(False)
                )
            return branch(self.code, matches, partial(self.run, case.body), partial(from_case, position + 1))

        from_case(0)

    def _matches(self, pattern: ast.pattern, subject: Value) -> Value:
        with self.at(pattern):
            if isinstance(pattern, ast.MatchValue):
                return truth(self.code, self.compare(ast.Eq(), subject, self.evaluate(pattern.value)))
            if isinstance(pattern, ast.MatchSingleton):
                return self.compare(ast.Is(), subject, wrap(pattern.value))
            if isinstance(pattern, ast.MatchOr):
                options = [partial(self._matches, option, subject) for option in pattern.patterns]
                return self._short_circuit(options, False)
            if isinstance(pattern, ast.MatchSequence) and _is_plain_sequence(pattern, subject):
                parts = zip(pattern.patterns, self.unpacked(subject), strict=True)
                return self._short_circuit([partial(self._matches, *part) for part in parts], True)
            if not isinstance(pattern, ast.MatchAs) or pattern.pattern is not None:
                self.code.refuse("only constants, `|`, a name, `_` and tuples of these translate as patterns")
            if pattern.name:
                self.bind_name(pattern.name, subject)
            return Known(True)

    def _Assert(self, node: ast.Assert) -> None:
        holds = self.condition(node.test)
        if self.in_prelude and node.msg and isinstance(holds, Known) and not holds.value:
            self.code.refuse(self.message(node.msg).format)

        def fail() -> Value:
            text = self.message(node.msg) if node.msg else Message(ast.unparse(node.test).replace("%", "%%"))
            self._fail("AssertionError", text)
            return NONE

        branch(self.code, holds, lambda: NONE, fail)

    def _Raise(self, node: ast.Raise) -> None:
        if node.exc is None:
            self.code.refuse("there is no exception to raise again")
        made = node.exc if isinstance(node.exc, ast.Call) else ast.Call(node.exc, [], [])
        kind = self.code.constant(self.evaluate(made.func), "the exception")
        if not isinstance(kind, type) or not issubclass(kind, BaseException):
            self.code.refuse("it must name the class of the exception")
        self._fail(kind.__name__, self.message(made.args[0]) if made.args else Message("raised"))

    def _fail(self, kind: str, text: Message) -> None:
        self.code.fail(messages.formatted(self.code, messages.joined([Message(f"{kind}: "), text])))


def _is_plain_sequence(pattern: ast.MatchSequence, subject: Value) -> bool:
    """Whether each item of a tuple or list has one pattern."""
    if not isinstance(subject, Items) or not issubclass(subject.container, tuple | list):
        return False
    return 0 < len(subject.items) == len(pattern.patterns)
