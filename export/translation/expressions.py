"""Python's expressions, other than calls."""

from __future__ import annotations

import ast
import builtins
import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from . import messages, prelude, scalars
from .arrays import elementwise, has_elements, memory_of
from .attributes import Property, attribute
from .code import Code, is_symbol
from .flow import Junction, branch
from .indexing import series, subscript
from .iteration import for_each
from .joining import as_choice, is_option
from .lists import with_root
from .memory import Memory
from .prelude import python
from .sources import place_of
from .values import (
    NONE,
    UNBOUND,
    Array,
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
    Series,
    Span,
    Table,
    Unusable,
    Value,
    is_known,
    number_kind,
    wrap,
)
from .views import Slice

_LONGEST_LIST = 2000
_ADVICE = {
    ast.Set: "C has no sets. Use a tuple",
    ast.SetComp: "C has no sets",
}


class Expressions:
    def __init__(self, code: Code, memory: Memory) -> None:
        self.code = code
        self.memory = memory
        self.frame = Frame(0, "", frozenset(), {})
        self.open_frames: list[int] = []
        self.exits: list[Junction] = []
        """The junctions that are open for `return`, `break` and `continue`."""

    def call(self, function: Value, /, *arguments: Value, **keywords: Value) -> Value:
        raise NotImplementedError

    def assign(self, target: ast.expr, value: Value) -> None:
        raise NotImplementedError

    @property
    def in_prelude(self) -> bool:
        return prelude.holds(self.frame.outer_names)

    @contextmanager
    def at(self, node: ast.stmt | ast.expr | ast.pattern) -> Iterator[None]:
        """Refusals inside name this construct, or the user's call if it is in the prelude."""
        places = self.code.places
        places.append(
            replace(places[-1], column=hash(node)) if self.in_prelude else place_of(node, self.frame.file)
        )
        in_use = len(self.code.in_use)
        try:
            yield
        finally:
            places.pop()
            del self.code.in_use[in_use:]

    @contextmanager
    def within(self, frame: Frame) -> Iterator[None]:
        outer, self.frame = self.frame, frame
        self.open_frames.append(frame.number)
        try:
            yield
        finally:
            self.open_frames.pop()
            self.frame = outer

    def evaluate(self, node: ast.expr) -> Value:
        code, first = self.code, len(self.code.in_use)
        with self.at(node):
            handler = getattr(self, f"_{type(node).__name__}", None)
            if handler is None:
                self.code.refuse(_ADVICE.get(type(node), "this kind of expression has no translation"))
            value = handler(node)
            if isinstance(value, Unusable):
                self.code.refuse(value.reason)
            if isinstance(value, Maybe) and value.otherwise is UNBOUND:
                self.code.fail_if(f"!{value.present.code}", f"NameError: `{ast.unparse(node)}` has no value")
                value = value.value
            if isinstance(value, Items):
                value = with_root(value, code.root_here())
            sources = code.in_use[first:] if isinstance(value, Series) else []  # an iterator reads them later
        code.in_use += [*sources, value]
        return value

    def condition(self, node: ast.expr) -> Value:
        """The truth of an expression. The operands of `and` and `or` then need no common type."""
        if isinstance(node, ast.BoolOp):
            tests = [partial(self.condition, operand) for operand in node.values]
            return self._short_circuit(tests, isinstance(node.op, ast.And))
        value = self.evaluate(node)
        self.code.in_use.pop()
        with self.at(node):
            return scalars.truth(self.code, value)

    def operate(self, sign: str, left: Value, right: Value) -> Value:
        code = self.code
        if sign == "@":
            return self.call(Known(np.matmul), left, right)
        arrays = [side for side in (left, right) if has_elements(side)]
        if arrays and all(
            isinstance(array, Array | Span) and memory_of(array).maybe_list for array in arrays
        ):
            code.refuse("this is an array at first and a list later, which differ here. Use np.array(...)")
        if arrays:
            return elementwise(code, partial(scalars.binary, code, sign), [left, right])
        if sign in ("+", "*") and any(getattr(side, "container", None) is deque for side in (left, right)):
            code.refuse("arithmetic on a deque has no translation. Convert it with list()")
        if sign in scalars.COMPARISONS and _are_sequences_of_one_type(left, right):
            return self.call(Known(python.compare_sequences), Known(scalars.FUNCTIONS[sign]), left, right)
        if sign in ("==", "!=") and _may_be_none(left, right):
            equal = self._equal_or_both_none(left, right)
            return equal if sign == "==" else scalars.negation(code, equal)
        if sign in ("==", "!=") and all(isinstance(side, Choice | Method) for side in (left, right)):
            left, right = (
                as_choice(code, side).chosen if is_option(side) else side for side in (left, right)
            )
        if sign == "+" and isinstance(left, Items) and isinstance(right, Items):
            return Items(left.items + right.items, list if left.container is list else tuple)
        if sign == "*" and isinstance(left, Items) != isinstance(right, Items):
            items, count = (left, right) if isinstance(left, Items) else (right, left)
            assert isinstance(items, Items)
            repeats = code.constant(count, "the length of a list")
            if type(repeats) is not int:
                code.refuse("a list can only be repeated by an int. Use a NumPy array")
            return Items(items.items * repeats, list if items.container is list else tuple)
        if sign == "+" and (isinstance(left, Message) or isinstance(right, Message)):
            return messages.joined([messages.formatted(code, side) for side in (left, right)])
        return scalars.binary(code, sign, left, right)

    def each(self, iterable: Value, body: Callable[[Value], object]) -> None:
        """Loop over anything, generators included."""
        if not isinstance(iterable, Generator):
            for_each(self.code, series(self.code, iterable), body, self.exits)
            return
        caller = self.frame

        def emit(item: Value) -> None:
            with self.within(caller):
                body(item)

        with self.within(self._comprehension_frame(iterable)):
            self._generate(iterable.node, 0, emit, self.each)

    def unpacked(self, iterable: Value) -> tuple[Value, ...]:
        """All the items of something whose length is known."""
        if isinstance(iterable, Items):
            return iterable.items
        items: list[Value] = []
        block = self.code.block

        def keep(item: Value) -> None:
            if self.code.block is not block:
                self.code.refuse("the length of a list must be known at export. Use sum(), min() or max()")
            items.append(self.code.named(item) if isinstance(item, Scalar) else item)

        if isinstance(iterable, Generator):
            with self.within(self._comprehension_frame(iterable)):
                self._generate(iterable.node, 0, keep, self._each_unrolled)
        else:
            self._each_unrolled(iterable, keep)
        return tuple(items)

    def spread(self, nodes: Sequence[ast.expr]) -> tuple[Value, ...]:
        """The values of expressions, any of which may have a star."""
        values: list[Value] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                values += self.unpacked(self.evaluate(node.value))
            else:
                values.append(self.evaluate(node))
        return tuple(values)

    def attribute_name(self, name: str) -> str:
        private = name.startswith("__") and not name.endswith("__") and self.frame.owner
        return f"_{self.frame.owner.lstrip('_')}{name}" if private else name

    def read_attribute(self, owner: Value, name: str) -> Value:
        found = attribute(self.code, self.memory, owner, self.attribute_name(name))
        return self.call(found.getter) if isinstance(found, Property) else found

    def home_of(self, name: str) -> Frame | None:
        frame: Frame | None = self.frame
        while frame is not None and name not in frame.local_names:
            frame = frame.parent
        return frame

    def closure(self, node: ast.FunctionDef | ast.Lambda) -> Closure:
        signature = node.args
        positional = [*signature.posonlyargs, *signature.args]
        given = [
            *zip(reversed(positional), reversed(signature.defaults), strict=False),
            *zip(signature.kwonlyargs, signature.kw_defaults, strict=True),
        ]
        defaults = tuple((argument.arg, self.evaluate(default)) for argument, default in given if default)
        return Closure(node, self.frame, defaults)

    def _each_unrolled(self, iterable: Value, body: Callable[[Value], object]) -> None:
        items = series(
            self.code, Items(self.unpacked(iterable)) if isinstance(iterable, Generator) else iterable
        )
        count = self.code.constant(items.length, "the length of a list")
        if count > _LONGEST_LIST:
            self.code.refuse(f"a list may have at most {_LONGEST_LIST} items. Use a NumPy array")
        for position in range(count):
            body(items.item(Known(position)))

    def _comprehension_frame(self, generator: Generator) -> Frame:
        targets = [part for clause in generator.node.generators for part in ast.walk(clause.target)]
        names = frozenset(part.id for part in targets if isinstance(part, ast.Name))
        self.code.frame_count += 1
        return replace(
            generator.frame, number=self.code.frame_count, local_names=names, parent=generator.frame
        )

    def _generate(
        self, node: ast.GeneratorExp | ast.ListComp, depth: int, emit: Callable[[Value], None], each: Callable
    ) -> Value:
        if depth == len(node.generators):
            emit(self.evaluate(node.elt))
            return NONE
        clause = node.generators[depth]
        # The first iterable belongs to the scope around the comprehension.
        with self.within(self.frame.parent if depth == 0 and self.frame.parent else self.frame):
            iterable = self.evaluate(clause.iter)

        def take(item: Value) -> None:
            self.assign(clause.target, item)
            tests = [partial(self.condition, test) for test in clause.ifs]
            wanted = self._short_circuit(tests, True) if tests else Known(True)
            branch(self.code, wanted, lambda: self._generate(node, depth + 1, emit, each), lambda: NONE)

        each(iterable, take)
        return NONE

    def _short_circuit(self, operands: Sequence[Callable[[], Value]], is_and: bool) -> Value:
        first = operands[0]()
        if len(operands) == 1:
            return first
        if isinstance(first, Scalar):
            first = self.code.named(first, "test")
        rest = partial(self._short_circuit, operands[1:], is_and)
        paths = (rest, lambda: first) if is_and else (lambda: first, rest)
        return branch(self.code, scalars.truth(self.code, first), *paths)

    def _Constant(self, node: ast.Constant) -> Value:
        return wrap(node.value)

    def _Name(self, node: ast.Name) -> Value:
        home = self.home_of(node.id)
        if home is not None:
            value = self.code.names.get((home.number, node.id), UNBOUND)
            if value is UNBOUND:
                if home.number not in self.open_frames:
                    self.code.refuse("it belongs to a call that has returned")
                self.code.fail(f"NameError: `{node.id}` has no value")
            return value
        names = self.frame.outer_names if node.id in self.frame.outer_names else vars(builtins)
        if node.id not in names:
            self.code.refuse("no such name is defined")
        return wrap(names[node.id])

    def _Attribute(self, node: ast.Attribute) -> Value:
        return self.read_attribute(self.evaluate(node.value), node.attr)

    def _Subscript(self, node: ast.Subscript) -> Value:
        container, index = self.evaluate(node.value), self.evaluate(node.slice)
        if isinstance(container, Known) and container.value is np.r_:
            return self.call(
                Known(np.hstack), index if isinstance(node.slice, ast.Tuple) else Items((index,))
            )
        return subscript(self.code, container, index)

    def _Dict(self, node: ast.Dict) -> Value:
        pairs: dict[object, Value] = {}
        for key, item in zip(node.keys, node.values, strict=True):
            if key is None:
                self.code.refuse("`**` in a dictionary has no translation")
            known = self.code.constant(self.evaluate(key), "the key of a dictionary")
            pairs[known] = self.evaluate(item)
        return Table(tuple(pairs.items()))

    def _DictComp(self, node: ast.DictComp) -> Value:
        pair = ast.copy_location(ast.Tuple([node.key, node.value], ast.Load()), node)
        pairs = Generator(ast.copy_location(ast.GeneratorExp(pair, node.generators), node), self.frame)
        return self.table_of(pairs)

    def table_of(self, pairs: Value) -> Table:
        keys_and_items = map(self.unpacked, self.unpacked(pairs))
        table = {self.code.constant(key, "the key of a dictionary"): item for key, item in keys_and_items}
        return Table(tuple(table.items()))

    def _Slice(self, node: ast.Slice) -> Value:
        start, stop, step = (
            self.evaluate(part) if part else NONE for part in (node.lower, node.upper, node.step)
        )
        return Slice(start, stop, step)

    def _Tuple(self, node: ast.Tuple) -> Value:
        return Items(self.spread(node.elts))

    def _List(self, node: ast.List) -> Value:
        return Items(self.spread(node.elts), list)

    def _ListComp(self, node: ast.ListComp) -> Value:
        return Items(self.unpacked(Generator(node, self.frame)), list)

    def _GeneratorExp(self, node: ast.GeneratorExp) -> Value:
        return Generator(node, self.frame)

    def _Lambda(self, node: ast.Lambda) -> Value:
        return self.closure(node)

    def _NamedExpr(self, node: ast.NamedExpr) -> Value:
        self.assign(node.target, self.evaluate(node.value))
        return self._Name(node.target)

    def _BinOp(self, node: ast.BinOp) -> Value:
        return self.operate(sign_of(node.op), self.evaluate(node.left), self.evaluate(node.right))

    def _UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return scalars.negation(self.code, self.condition(node.operand))
        operand = self.evaluate(node.operand)
        apply = partial(scalars.unary, self.code, node.op)
        return elementwise(self.code, apply, [operand]) if has_elements(operand) else apply(operand)

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        operands = [partial(self.evaluate, operand) for operand in node.values]
        return self._short_circuit(operands, isinstance(node.op, ast.And))

    def _IfExp(self, node: ast.IfExp) -> Value:
        paths = (partial(self.evaluate, part) for part in (node.body, node.orelse))
        return branch(self.code, self.condition(node.test), *paths)

    def _Compare(self, node: ast.Compare) -> Value:
        operands = [self.evaluate(node.left)]

        def link(position: int) -> Value:
            right = node.comparators[position]
            is_set = isinstance(right, ast.Set) and isinstance(node.ops[position], ast.In | ast.NotIn)
            operands.append(Items(self.spread(right.elts)) if is_set else self.evaluate(right))  # type: ignore[attr-defined]
            return self.compare(node.ops[position], operands[position], operands[position + 1])

        return self._short_circuit([partial(link, position) for position in range(len(node.ops))], True)

    def compare(self, operation: ast.cmpop, left: Value, right: Value) -> Value:
        if isinstance(operation, ast.IsNot | ast.NotIn):
            opposite = ast.Is() if isinstance(operation, ast.IsNot) else ast.In()
            return scalars.negation(self.code, self.compare(opposite, left, right))
        if isinstance(operation, ast.Is):
            return self._identical(left, right)
        if not isinstance(operation, ast.In):
            return self.operate(sign_of(operation), left, right)
        if is_known(left) and is_known(right):
            return scalars.fold(self.code, lambda item, items: item in items, left, right)
        if isinstance(right, Known) and isinstance(right.value, str):
            self.code.refuse("a text can only be searched for a constant")
        if isinstance(right, Known) and isinstance(right.value, set | frozenset):
            right = wrap(sorted(right.value, key=repr))
        return self.call(Known(operator.contains), right, left)

    def _equal_or_both_none(self, left: Value, right: Value) -> Value:
        if left is NONE or right is NONE:
            return self._identical(left, right)
        maybe, other = (left, right) if isinstance(left, Maybe) else (right, left)
        assert isinstance(maybe, Maybe)
        compare = partial(self.operate, "==", other)
        return branch(self.code, maybe.present, partial(compare, maybe.value), partial(compare, NONE))

    def _identical(self, left: Value, right: Value) -> Value:
        if isinstance(left, Known) and isinstance(right, Known):
            return Known(left.value is right.value)
        if left is NONE or right is NONE:
            other = right if left is NONE else left
            return Scalar(f"(!{other.present.code})", Kind.BOOL) if isinstance(other, Maybe) else Known(False)
        plain_bools = all(
            number_kind(side) is Kind.BOOL and self.code.scalar(side).numpy is False for side in (left, right)
        )
        if not plain_bools and not (is_symbol(left) and is_symbol(right)):
            self.code.refuse(
                "`is` only translates for None, bools and the members of an Enum that is no int. Use =="
            )
        return scalars.binary(self.code, "==", left, right)

    def _JoinedStr(self, node: ast.JoinedStr) -> Value:
        return messages.joined([messages.formatted(self.code, self.evaluate(part)) for part in node.values])

    def _FormattedValue(self, node: ast.FormattedValue) -> Value:
        value = self.evaluate(node.value)
        if node.conversion == ord("r") and is_known(value):
            value = scalars.fold(self.code, repr, value)
        form = self.code.constant(self.evaluate(node.format_spec), "a format") if node.format_spec else ""
        return messages.formatted(self.code, value, form)


def sign_of(operation: ast.operator | ast.cmpop) -> str:
    return "@" if isinstance(operation, ast.MatMult) else scalars.OPERATORS[type(operation)][0]


def _are_sequences_of_one_type(left: Value, right: Value) -> bool:
    if not isinstance(left, Items) or not isinstance(right, Items) or is_known(Items((left, right))):
        return False
    return left.container is right.container and issubclass(left.container, tuple | list)


def _may_be_none(left: Value, right: Value) -> bool:
    sides = (left, right)
    return any(side is NONE or isinstance(side, Maybe) for side in sides) and not is_known(Items(sides))


def is_one_shot(value: Value) -> bool:
    """Python would use it up, or evaluate it later than it was written."""
    if isinstance(value, Items):
        return any(map(is_one_shot, value.items))
    return isinstance(value, Generator) or (isinstance(value, Series) and value.one_shot)
