"""The C that is being written, and what each Python name holds at the point reached."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import PurePath
from typing import Any, NoReturn

import numpy as np

from ..c_text import c_number, c_string
from ..refusal import Place, Untranslatable
from .listing import Allocation, Assignment, Block, Comment, Line, names_in
from .values import (
    CONSTANT,
    UNBOUND,
    Array,
    Kind,
    Known,
    Maybe,
    Message,
    Scalar,
    Value,
    is_known,
    number_kind,
    row_major,
    unwrap,
)

Names = dict[tuple[int, str], Value]
"""By the number of the frame, and the name. Frame 0 holds the component's attributes."""

_SIMPLE = re.compile(r"[\w.]+|self->\w+")
_MOST_LINES = 400_000


class PathEnded(Exception):
    """Nothing follows on this path: it has jumped or failed."""


class Restart(Exception):
    """Translation must begin again, since the decisions have changed."""


@dataclass
class Decisions:
    """What earlier attempts have found out about the component's attributes."""

    constant: set[str] = field(default_factory=set)
    """Variables that are built in at their present values."""
    changed_in_place: set[str] = field(default_factory=set)
    """Arrays made in Python that need memory in C."""
    maybe_numpy: set[str] = field(default_factory=set)
    maybe_list: set[str] = field(default_factory=set)
    whole_powers: set[str] = field(default_factory=set)
    """The places of powers of ints that are used as ints, so that a negative exponent is an error."""
    set_up_statements: int = 0
    """How much of `initialize` runs in Python, at export."""
    set_up_cause: Untranslatable | None = None

    def make_constant(self, names: set[str]) -> None:
        if not names <= self.constant:
            self.constant |= names
            raise Restart


def c_operand(number: float) -> str:
    """A literal that is safe after any operator."""
    text = c_number(number)
    return f"({text})" if text.startswith("-") else text


def is_symbol(value: Value) -> bool:
    if isinstance(value, Known):
        return isinstance(value.value, str | Enum) and number_kind(value) is None
    return isinstance(value, Scalar) and value.kind is Kind.SYMBOL


class Code:
    def __init__(self, prefix: str, start: Place, decisions: Decisions) -> None:
        self.decisions = decisions
        self.prefix = prefix
        self.block = Block()
        self.names: Names = {}
        self.variables: dict[str, str] = {}
        self.places = [start]
        self.loops: list[list[Array]] = []
        self.in_use: list[Value] = []
        """What the expressions and statements that are under way have evaluated, and still need."""
        self.frame_count = 0
        self.tables: dict[str, str] = {}
        """The name of each constant array, by its elements as C."""
        self.symbols: list[Any] = []
        self.callables: list[Value] = []
        """The functions and methods among which one is chosen at run time."""
        self.powers: dict[str, str] = {}
        """The place of each power of ints that is held as a float, by its C variable."""
        self.written: dict[str, Place] = {}
        """The roots of arrays that are changed in place."""
        self.sources: dict[str, set[str]] = {}
        self.parameter_fields: dict[str, str] = {}
        self.own_arrays: dict[str, np.ndarray] = {}
        """Undeclared attributes that were made in Python."""
        self._counts: Counter[str] = Counter()
        self._line_count = 0

    def refuse(self, reason: str) -> NoReturn:
        raise Untranslatable(self.places[-1], reason)

    def add(self, line: Line) -> None:
        self._line_count += 1
        if self._line_count > _MOST_LINES:
            self.refuse("it unrolls into too much code. Loop over arrays rather than tuples")
        self.block.lines.append(line)

    def comment(self, text: str) -> None:
        plain = re.sub(r"[^ -~]", "?", text)
        self.add(Comment(plain.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?")))

    @contextmanager
    def inside(self, block: Block) -> Iterator[Block]:
        outer, self.block = self.block, block
        try:
            yield block
        finally:
            self.block = outer

    def open(self, head: str = "") -> Block:
        """A block at this point, to be filled now or later."""
        block = Block(head)
        self.add(block)
        return block

    def fresh_name(self, hint: str) -> str:
        """The number at its end keeps it from every keyword, macro and library function."""
        stem = re.sub(r"[^a-z0-9_]", "", hint.lower()).strip("_0123456789") or "value"
        self._counts[stem] += 1
        return f"{stem}_{self._counts[stem]}"

    def variable(self, c_type: str, hint: str) -> str:
        name = self.fresh_name(hint)
        self.variables[name] = c_type
        return name

    def assign(self, target: str, code: str) -> None:
        self.sources.setdefault(target, set()).update(names_in(code))
        self.add(Assignment(target, code))

    def hold(self, code: str, c_type: str, hint: str = "value") -> str:
        """A new variable with the value that `code` has at this point."""
        name = self.variable(c_type, hint)
        self.assign(name, code)
        return name

    def named(self, scalar: Scalar, hint: str = "value") -> Scalar:
        """The same value in a form that is cheap to repeat."""
        if _SIMPLE.fullmatch(scalar.code):
            return scalar
        return replace(scalar, code=self.hold(scalar.code, scalar.kind.c_type, hint))

    def report(self, message: Message, *, error: bool) -> str:
        """The call that hands a message to the importer."""
        place = self.places[-1]
        where = f" ({PurePath(place.file).name}, line {place.line})".replace("%", "%%") if error else ""
        arguments = ", ".join([c_string(message.format + where), *message.arguments])
        return f"wt_say(host, {int(error)}, {arguments})"

    def fail_if(self, condition: str, message: str) -> None:
        """Where Python would raise an exception, the C returns an error."""
        self.add(f"if ({condition}) return {self.report(Message(message.replace('%', '%%')), error=True)};")

    def fail(self, message: Message | str) -> NoReturn:
        if isinstance(message, str):
            message = Message(message.replace("%", "%%"))
        self.add(f"return {self.report(message, error=True)};")
        raise PathEnded

    def certain(self, value: Value) -> Value:
        """The value inside a `Maybe`, with a check that it is there."""
        while isinstance(value, Maybe):
            unbound = value.otherwise is UNBOUND
            problem = "NameError: no value was assigned" if unbound else "TypeError: the value is None"
            self.fail_if(f"!{value.present.code}", problem)
            value = value.value
        return value

    def scalar(self, value: Value) -> Scalar:
        """A number or symbol as C."""
        value = self.certain(value)
        if isinstance(value, Scalar):
            return value
        kind = number_kind(value)
        if not isinstance(value, Known) or (kind is None and not is_symbol(value)):
            self.refuse(f"it needs a single float, int or bool, not {value.noun}")
        if kind is None:
            if value.value not in self.symbols:
                # All members come at once, so that `.value` can be had of any that may be assigned later.
                members = list(type(value.value)) if isinstance(value.value, Enum) else []
                self.symbols += members if value.value in members else [value.value]
            return Scalar(str(self.symbols.index(value.value)), Kind.SYMBOL)
        numpy = isinstance(value.value, np.generic)
        if kind is Kind.FLOAT:
            return Scalar(c_operand(value.value), kind, numpy)
        number = int(value.value)
        if abs(number) >= 2**63:
            self.refuse(f"the integer {number} does not fit in 64 bits")
        return Scalar(f"({number}LL)" if number < 0 else f"{number}LL", kind, numpy)

    def constant(self, value: Value, what: str) -> Any:
        """The value of something that shapes the code. Parameters that it comes from become constants."""
        if not is_known(value):
            self.fix_parameters_behind(value)
            self.refuse(f"{what} must be known at export, so it may only depend on parameters")
        return unwrap(value)

    def fix_parameters_behind(self, value: Value) -> None:
        """Start again with constants if the value depends on parameters and on nothing else."""
        seen = self._names_behind(value)
        leaves = {name for name in seen if name == "time" or ("->" in name and name not in self.sources)}
        if leaves and leaves <= self.parameter_fields.keys():
            self.decisions.make_constant({self.parameter_fields[name] for name in leaves})

    def make_powers_whole(self, value: Value) -> None:
        """Start again if a value that must be an int may be a float only for a power such as 2**n."""
        places = {self.powers[name] for name in self._names_behind(value) & self.powers.keys()}
        if not places <= self.decisions.whole_powers:
            self.decisions.whole_powers |= places
            raise Restart

    def _names_behind(self, value: Value) -> set[str]:
        parts = getattr(value, "items", (value,))
        pending = {name for part in parts if isinstance(part, Scalar) for name in names_in(part.code)}
        seen: set[str] = set()
        while pending:
            seen |= pending
            pending = {source for name in pending for source in self.sources.get(name, ())} - seen
        return seen

    def root_here(self) -> str:
        """Names new memory by its place in the source, which is the same each time through a loop."""
        return " ".join(f"{place.line}:{place.column}:{len(place.construct)}" for place in self.places)

    def allocate(self, kind: Kind, shape: tuple[int, ...]) -> Array:
        """A new array, not yet filled."""
        pointer = self.variable("double *", "array")
        root = self.root_here()
        self.add(Allocation(pointer, math.prod(shape), root, tuple(self.loops)))
        return Array(pointer, kind, shape, row_major(shape), frozenset([root]))

    def table(self, array: np.ndarray) -> Array:
        kind = Kind.of_dtype(array.dtype)
        if kind is None or type(array) is not np.ndarray:
            self.refuse(f"only plain arrays of float64, int64 or bool translate, not of {array.dtype}")
        if kind is Kind.INT and array.size and np.abs(array).max() > 2**53:
            self.refuse("an array's integers may be at most 2**53")
        elements = ", ".join(c_number(element) for element in array.flat) or "0"
        name = self.tables.setdefault(elements, f"{self.prefix}_table_{len(self.tables)}")
        owners = [owner for owner, own in self.own_arrays.items() if np.may_share_memory(own, array)]
        roots = frozenset([CONSTANT, *owners])
        return Array(f"((double *){name})", kind, array.shape, row_major(array.shape), roots)
