"""Calls. Every function is written out where it is called, so its arguments may be constants or functions."""

from __future__ import annotations

import ast
import functools
import inspect
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, EnumType, Flag
from types import FunctionType
from typing import Any

import numpy as np

from ...modeling.component import Component
from ...modeling.noise import NoiseStream
from ..refusal import Untranslatable
from . import library, lists, messages, prelude
from .arrays import copy, write_result
from .code import Code, PathEnded
from .expressions import Expressions, is_one_shot
from .flow import Junction, branch
from .indexing import as_table, choose
from .memory import Memory
from .prelude import python
from .python_side import is_library
from .scalars import fold
from .sources import FunctionNode, function_node, is_generator, local_names, outer_names
from .values import (
    NONE,
    UNBOUND,
    Choice,
    Closure,
    Frame,
    Generator,
    Items,
    Kind,
    Known,
    Maybe,
    Message,
    Method,
    Scalar,
    Stream,
    Super,
    Table,
    Value,
    field_names,
    is_array,
    is_known,
    is_list,
    wrap,
)

_DEEPEST_CALL = 40
_TAKE_GENERATORS = (sum, min, max, any, all, len)
_ITERATORS = (zip, enumerate, reversed)
_Parameter = inspect.Parameter


class Calls(Expressions):
    def __init__(self, code: Code, memory: Memory) -> None:
        super().__init__(code, memory)
        self.returns: list[Junction] = []
        self.calling: list[FunctionNode] = []
        self.at_start = False
        """Every variable still has the value that it was given."""

    def run(self, statements: Sequence[ast.stmt]) -> Value:
        raise NotImplementedError

    def call(self, function: Value, /, *arguments: Value, **keywords: Value) -> Value:
        code = self.code
        if isinstance(function, Method):
            return self.call(function.function, function.receiver, *arguments, **keywords)
        if isinstance(function, Closure):
            bound = self._bind(function.node, dict(function.defaults), arguments, keywords)
            return self.inline(function.node, replace(function.frame, parent=function.frame), bound)
        if isinstance(function, Choice):
            return self._call_chosen(function.chosen, sorted(function.options), arguments, keywords)
        if isinstance(function, Maybe):
            return self.call(code.certain(function), *arguments, **keywords)
        if not isinstance(function, Known) or not callable(function.value):
            code.refuse(f"{function.noun} cannot be called")
        target = function.value
        if isinstance(target, functools.partial):
            preset = {name: wrap(value) for name, value in target.keywords.items()}
            return self.call(Known(target.func), *map(wrap, target.args), *arguments, **(preset | keywords))
        if keywords.get("out", NONE) is not NONE and (isinstance(target, np.ufunc) or target is np.clip):
            out = keywords.pop("out")
            write_result(code, out, self.call(function, *arguments, **keywords))
            return out
        result = self._own_call(target, [*arguments, *keywords.values()])
        result = result or self._list_call(target, arguments, keywords)
        result = result or self._library_call(target, arguments, keywords)
        return self._python_call(target, arguments, keywords) if result is None else result

    def inline(
        self, node: FunctionNode, frame: Frame, bound: dict[str, Value], body: Sequence[ast.stmt] = ()
    ) -> Value:
        """`body` stands in for the function's own, if it is given."""
        code = self.code
        if len(self.calling) > _DEEPEST_CALL or (
            node in self.calling and not prelude.holds(frame.outer_names)
        ):
            code.refuse("recursion has no translation. Write it as a loop")
        if is_generator(node):
            code.refuse("a function with `yield` has no translation. Return a tuple or an array")
        junction = Junction(code, f"end_{getattr(node, 'name', 'lambda')}")
        code.frame_count += 1
        frame = replace(frame, number=code.frame_count, local_names=local_names(node))
        self.calling.append(node)
        self.returns.append(junction)
        self.exits.append(junction)
        try:
            with self.within(frame), suppress(PathEnded):
                for name, value in bound.items():
                    self.bind_name(name, value)
                if isinstance(node, ast.Lambda):
                    junction.arrive(self.evaluate(node.body))
                else:
                    junction.arrive(self.run(body or node.body))
        finally:
            self.calling.pop()
            self.returns.pop()
            self.exits.pop()
        return junction.close()

    def bind_name(self, name: str, value: Value) -> None:
        home = self.home_of(name)
        if home is None:
            self.code.refuse(f"it changes the global `{name}`. Declare a State instead")
        if is_one_shot(value) and not self.in_prelude:
            self.code.refuse("a generator or iterator can only be looped over where it is made")
        value = lists.with_root(value, self.code.root_here())
        self.code.names[home.number, name] = (
            self.code.named(value, name) if isinstance(value, Scalar) else value
        )

    def frame_of(self, function: FunctionType, receiver: Value | None) -> Frame:
        classes = [name for name in function.__code__.co_qualname.split(".")[:-1] if name != "<locals>"]
        file = function.__code__.co_filename
        return Frame(0, file, frozenset(), outer_names(function), None, "".join(classes[-1:]), receiver)

    def message(self, node: ast.expr) -> Message:
        """A text for people. Where it cannot be computed in C, its source serves."""
        block = self.code.open()
        names = dict(self.code.names)
        try:
            with self.code.inside(block):
                return messages.formatted(self.code, self.evaluate(node))
        except Untranslatable:
            block.lines.clear()
            self.code.names = names
            return Message(ast.unparse(node).replace("%", "%%"))

    def _Call(self, node: ast.Call) -> Value:
        code, first = self.code, len(self.code.in_use)
        function = self.evaluate(node.func)
        owner = node.func.value if isinstance(node.func, ast.Attribute) else None
        # As in `line.append(line.pop(0))`, the arguments may change the list whose method this is.
        is_found_again = isinstance(function, Method) and is_list(function.receiver) and _is_plain_name(owner)
        if is_found_again:
            del code.in_use[first:]
        if isinstance(function, Known) and function.value is super:
            return self._super(node)
        if isinstance(function, Method) and getattr(function.function, "value", None) is Component.warn:
            texts = [*node.args, *(keyword.value for keyword in node.keywords)]
            return self.call(function, *map(self.message, texts))
        takes_generator = isinstance(function, Known) and any(function.value is f for f in _TAKE_GENERATORS)
        if takes_generator and len(node.args) == 1 and _is_filtered_list(node.args[0]):
            arguments: tuple[Value, ...] = (Generator(node.args[0], self.frame),)  # type: ignore[arg-type]
        else:
            arguments = self.spread(node.args)
        keywords: dict[str, Value] = {}
        for keyword in node.keywords:
            value = self.evaluate(keyword.value)
            if keyword.arg is not None:
                keywords[keyword.arg] = value
            elif table := as_table(value):
                keywords |= dict(table.pairs)
            else:
                self.code.refuse("only a dictionary can be spread with **")
        if is_found_again:
            before, function = function, self.evaluate(node.func)
            if not isinstance(function, Method) or _roots(function) != _roots(before):
                code.refuse("its arguments replace the list that it is called on. Use two statements")
        if not (isinstance(function, Known) and any(function.value is f for f in _ITERATORS)):
            del code.in_use[first:]  # the function gives its arguments names
        return self.call(function, *arguments, **keywords)

    def _call_chosen(
        self, chosen: Scalar, options: list[int], arguments: Sequence[Value], keywords: dict[str, Value]
    ) -> Value:
        first = functools.partial(self.call, self.code.callables[options[0]], *arguments, **keywords)
        if len(options) == 1:
            return first()
        others = functools.partial(self._call_chosen, chosen, options[1:], arguments, keywords)
        return branch(self.code, Scalar(f"({chosen.code} == {options[0]})", Kind.BOOL), first, others)

    def _super(self, node: ast.Call) -> Value:
        if len(node.args) == 2:
            return Super(
                self.code.constant(self.evaluate(node.args[0]), "a class"), self.evaluate(node.args[1])
            )
        if "__class__" not in self.frame.outer_names or self.frame.receiver is None:
            self.code.refuse("super() only works in a method")
        return Super(self.frame.outer_names["__class__"], self.frame.receiver)

    def _own_call(self, target: Any, arguments: Sequence[Value]) -> Value | None:
        """The calls that reach into the component, rather than compute."""
        code = self.code
        if target is NoiseStream.uniform and isinstance(arguments[0], Stream):
            drawn = code.variable("double", "uniform")
            code.add(f"{drawn} = wt_uniform({arguments[0].pointer});")
            code.sources[drawn] = {"time"}
            return Scalar(drawn, Kind.FLOAT)
        if target is Component.warn:
            code.add(f"{code.report(messages.formatted(code, arguments[-1]), error=False)};")
            return NONE
        if (target is hasattr and len(arguments) == 2) or (target is getattr and len(arguments) == 3):
            return self._optional_attribute(*arguments)
        if len(arguments) == 2 and (target is getattr or (target is Component.value_of and self.at_start)):
            return self.read_attribute(arguments[0], code.constant(arguments[1], "the name"))
        if target is len and len(arguments) == 1 and isinstance(arguments[0], Generator):
            return self.call(Known(python.count_of), *arguments)
        if isinstance(target, EnumType) and len(arguments) == 1:
            members: list[Enum] = list(target)
            pairs = [(wrap(member.value), wrap(member)) for member in members]
            if is_known(arguments[0]):
                return fold(code, target, *arguments)
            if not issubclass(target, Flag):
                return choose(code, arguments[0], pairs, f"ValueError: it is not a valid {target.__name__}")
        if target is type and len(arguments) == 1 and isinstance(arguments[0], Known):
            return Known(type(arguments[0].value))
        return None

    def _optional_attribute(self, owner: Value, name: Value, default: Value | None = None) -> Value:
        """`hasattr` or, with a default, `getattr`."""
        code, word = self.code, self.code.constant(name, "the name")
        if not isinstance(owner, Known):
            code.refuse(f"the attributes of {owner.noun} cannot be asked about")
        path = self.memory.path_of(owner.value)
        found = None if path is None else self.memory.read(path + word)
        present: Value = Known(found is not None or hasattr(owner.value, word))
        if isinstance(found, Maybe) and found.otherwise is UNBOUND:
            present, found = found.present, found.value
        if default is None:
            return present
        return branch(code, present, lambda: found or self.read_attribute(owner, word), lambda: default)

    def _list_call(self, target: Any, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value | None:
        code = self.code
        if target is dict and len(arguments) <= 1:
            table = (as_table(arguments[0]) or self.table_of(arguments[0])) if arguments else Table(())
            return Table(tuple((dict(table.pairs) | keywords).items()))
        if target is deque:
            given = dict(zip(("iterable", "maxlen"), arguments, strict=False)) | keywords
            longest = code.constant(given.get("maxlen", NONE), "the length of a deque")
            return lists.bounded(self.unpacked(given.get("iterable", Items(()))), longest)
        if getattr(target, "__objclass__", None) not in (list, deque) or not arguments:
            return None
        name, (receiver, *others) = target.__name__, arguments
        assert isinstance(receiver, Items)
        if name == "copy":
            return lists.copy_of(receiver)
        if name == "sort":
            lists.change(code, receiver, list(self.unpacked(self.call(Known(sorted), receiver, **keywords))))
            return NONE
        if name not in lists.CHANGING_METHODS:
            return None
        if name.startswith("extend"):
            return lists.call_method(code, target, receiver, *map(self.unpacked, others))
        return lists.call_method(code, target, receiver, *lists.known_arguments(code, name, tuple(others)))

    def _library_call(
        self, target: Any, arguments: Sequence[Value], keywords: dict[str, Value]
    ) -> Value | None:
        code = self.code
        if getattr(type(target), "__hash__", None) is None:
            return None
        is_constant = is_known(Items((*arguments, *keywords.values())))
        if target in library.STAND_INS and not (is_constant and getattr(target, "__module__", "") == "math"):
            return self._python_call(library.STAND_INS[target], arguments, keywords)
        if target not in library.INTRINSICS and not library.is_pure(target):
            return None
        arguments = [
            Items(self.unpacked(value)) if isinstance(value, Generator) else value for value in arguments
        ]
        everything = Items((*arguments, *keywords.values()))
        if is_known(everything) and (target in library.ON_NUMBERS or library.is_pure(target)):
            if "out" in keywords or len(arguments) > getattr(target, "nin", len(arguments)):
                code.refuse("an `out` argument has no translation")
            result = fold(code, target, *arguments, **keywords)
            return copy(code, code.table(result.value)) if is_array(result) else result  # type: ignore[attr-defined]
        if target not in library.INTRINSICS:
            code.fix_parameters_behind(everything)
            return None
        intrinsic: Callable[..., Value] = library.INTRINSICS[target]
        try:
            inspect.signature(intrinsic).bind(code, *arguments, **keywords)
        except TypeError as error:
            code.refuse(f"it has no translation with these arguments ({error})")
        return intrinsic(code, *arguments, **keywords)

    def _python_call(self, target: Any, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value:
        code = self.code
        if isinstance(target, type) and field_names(target):
            return self._record(target, arguments, keywords)
        if hasattr(target, "cache_info") and hasattr(target, "__wrapped__"):
            target = target.__wrapped__
        if not isinstance(target, FunctionType | type) and isinstance(type(target).__call__, FunctionType):
            return self._python_call(type(target).__call__, [Known(target), *arguments], keywords)
        name = getattr(target, "__qualname__", None) or getattr(target, "__name__", repr(target))
        package = target.__globals__.get("__name__", "") if isinstance(target, FunctionType) else "builtins"
        if is_library(package):
            noise = "random" in f"{getattr(target, '__module__', '')} {name}".lower()
            code.refuse(
                f"{name} has no translation" + (". Declare a Noise for random numbers" if noise else "")
            )
        node = function_node(target)
        if node is None:
            code.refuse(f"the source of {name} is not available. Keep it in a file")
        positional = [argument.arg for argument in (*node.args.posonlyargs, *node.args.args)]
        defaults = dict(zip(reversed(positional), reversed(target.__defaults__ or ()), strict=False))
        defaults = {key: wrap(value) for key, value in (defaults | (target.__kwdefaults__ or {})).items()}
        frame = self.frame_of(target, arguments[0] if arguments else None)
        return self.inline(node, frame, self._bind(node, defaults, arguments, keywords))

    def _record(self, target: Any, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value:
        try:
            bound = inspect.signature(target).bind(*arguments, **keywords)
        except TypeError as error:
            self.code.refuse(f"Python refuses these arguments too ({error})")
        bound.apply_defaults()
        items = (bound.arguments[name] for name in field_names(target))
        return Items(tuple(item if isinstance(item, Value) else wrap(item) for item in items), target)

    def _bind(
        self,
        node: FunctionNode,
        defaults: dict[str, Value],
        arguments: Sequence[Value],
        keywords: dict[str, Value],
    ) -> dict[str, Value]:
        signature = node.args
        groups = (
            (signature.posonlyargs, _Parameter.POSITIONAL_ONLY),
            (signature.args, _Parameter.POSITIONAL_OR_KEYWORD),
            (filter(None, [signature.vararg]), _Parameter.VAR_POSITIONAL),
            (signature.kwonlyargs, _Parameter.KEYWORD_ONLY),
            (filter(None, [signature.kwarg]), _Parameter.VAR_KEYWORD),
        )
        parameters = [
            _Parameter(argument.arg, kind, default=defaults.get(argument.arg, _Parameter.empty))
            for group, kind in groups
            for argument in group
        ]
        try:
            bound = inspect.Signature(parameters).bind(*arguments, **keywords)
        except TypeError as error:
            self.code.refuse(f"it has no translation with these arguments ({error})")
        bound.apply_defaults()
        values = dict(bound.arguments)
        if signature.vararg:
            values[signature.vararg.arg] = Items(values[signature.vararg.arg])
        if signature.kwarg:
            values[signature.kwarg.arg] = Table(tuple(values[signature.kwarg.arg].items()))
        return values


def _is_plain_name(node: ast.expr | None) -> bool:
    return isinstance(node, ast.Name) or (isinstance(node, ast.Attribute) and _is_plain_name(node.value))


def _roots(method: Value) -> frozenset[str]:
    return getattr(getattr(method, "receiver", None), "roots", frozenset())


def _is_filtered_list(node: ast.expr) -> bool:
    """Its length varies, which is no matter to a reduction. Without calls, nothing depends on its order."""
    if not isinstance(node, ast.ListComp) or not any(clause.ifs for clause in node.generators):
        return False
    return not any(isinstance(part, ast.NamedExpr) or _calls_method(part) for part in ast.walk(node))


def _calls_method(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func).startswith("self.")
