"""The component's attributes, and the record of doubles that keeps them between calls."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count
from typing import Any

import numpy as np

from ...modeling.component import Component
from ...modeling.noise import Noise
from ...modeling.variables import Input, Output, Parameter
from ..refusal import Place, Untranslatable
from .arrays import as_array, copy, each_position, load, store, with_length
from .code import Code, Restart, is_symbol
from .joining import fits, join, leaves
from .lists import lists_in, may_be_one
from .python_side import constructor_dependencies, undeclared_attributes, watching
from .scalars import converted
from .values import (
    CONSTANT,
    UNBOUND,
    Array,
    Choice,
    Items,
    Kind,
    Known,
    Maybe,
    Scalar,
    Span,
    Stream,
    Table,
    Unusable,
    Value,
    is_array,
    is_fixed_callable,
    is_list,
    number_kind,
    row_major,
    wrap,
)

WAKE_TIME = "_wake_time"


@dataclass(frozen=True)
class Field:
    """A member of the record."""

    c_name: str
    kind: Kind
    shape: tuple[int, ...] | None = None
    """None for a single number."""

    @property
    def size(self) -> int:
        return math.prod(self.shape or ())

    @property
    def declaration(self) -> str:
        return f"double {self.c_name}" + ("" if self.shape is None else f"[{max(self.size, 1)}]")

    def value(
        self, roots: frozenset[str], numpy: bool | None = False, maybe_list: bool = False
    ) -> Scalar | Array:
        member = f"self->{self.c_name}"
        if self.shape is not None:
            return Array(member, self.kind, self.shape, row_major(self.shape), roots, maybe_list)
        forms = {Kind.FLOAT: member, Kind.BOOL: f"({member} != 0)"}
        return Scalar(forms.get(self.kind, f"(wt_int){member}"), self.kind, numpy)


class Memory:
    """While a method runs, attributes are names like any other. They are stored when it returns."""

    def __init__(self, code: Code, component: Component) -> None:
        self.code = code
        self.component = component
        self.fields: dict[str, Field] = {WAKE_TIME: Field("wake_time", Kind.FLOAT)}
        self.declared: dict[str, Value] = {WAKE_TIME: self.fields[WAKE_TIME].value(frozenset())}
        self.forms: dict[str, Value] = {}
        """For each undeclared attribute, a value that anything it holds between calls fits."""
        self.assigned: dict[str, Place] = {}
        self._shared: dict[str, str] = {}
        self._handed_on: set[tuple[str, str]] = set()
        """Pairs of an attribute and a root of the array or list that it may be left with."""
        self._paths = {id(component): ""}
        self._stems: dict[str, str] = {}
        self._dependencies = constructor_dependencies(component)
        for name, declaration in component.declarations.items():
            self.declared[name] = self._declare(name, declaration)

    def stem(self, name: str) -> str:
        if name not in self._stems:
            self._stems[name] = self.code.fresh_name(name)
        return self._stems[name]

    def path_of(self, owner: object) -> str | None:
        """What comes before the names of an object's attributes, if they are remembered."""
        return self._paths.get(id(owner))

    def enter_initialize(self) -> None:
        code = self.code
        attributes, self._paths = undeclared_attributes(self.component)
        holders = Counter(id(value) for value in attributes.values())
        code.own_arrays = {
            f"self.{n}": value for n, value in attributes.items() if isinstance(value, np.ndarray)
        }
        code.names = {(0, name): value for name, value in self.declared.items()}
        for name, value in attributes.items():
            held, root = wrap(value), f"self.{name}"
            is_own = holders[id(value)] == 1 and ("." in name or name in vars(self.component))
            if root in code.decisions.changed_in_place:
                held = replace(copy(code, code.table(value)), roots=frozenset([root]))
            elif isinstance(held, Items) and is_list(held) and is_own:
                held = replace(held, roots=frozenset([root]))
            code.names[0, name] = held

    def enter(self) -> None:
        """Begin a method that runs after `initialize`."""
        values = {**self.declared, **{name: self._placed(name) for name in self.forms}}
        self.code.names = {(0, name): value for name, value in values.items()}

    def read(self, name: str) -> Value | None:
        if name not in self.declared:
            self._fix_what_made({name})
        value = self.code.names.get((0, name), UNBOUND)
        if isinstance(value, Unusable):
            self.code.refuse(value.reason)
        return None if value is UNBOUND else value

    def write(self, name: str, value: Value) -> None:
        code = self.code
        declaration = self.component.declarations.get(name)
        if isinstance(declaration, Input | Parameter | Noise) or name in ("sample_time", "sample_offset"):
            code.refuse(f"'{name}' is set from outside. Keep what the component changes in a State")
        if isinstance(value, Table):
            code.refuse("a dictionary can only be kept if initialize makes it from parameters")
        if name in self.fields:
            value, shape = code.certain(value), self.fields[name].shape or ()
            if isinstance(value, Span) and len(shape) == 1:
                value = with_length(code, value, shape[0])
            self._check_type(name, value)
            if name in code.decisions.maybe_list and (isinstance(value, Items) or is_array(value)):
                value = replace(as_array(code, value), maybe_list=True)
        self.assigned.setdefault(name, code.places[-1])
        code.names[0, name] = code.named(value, name) if isinstance(value, Scalar) else value

    def computed_at_export(self, name: str) -> Value:
        """The value of a `cached_property`."""
        with watching(self.component) as read:
            try:
                value = getattr(self.component, name)
            except Exception as error:
                self.code.refuse(f"computing it at export failed ({type(error).__name__}: {error})")
        for other in sorted(read & self.component.declarations.keys()):
            if not isinstance(self.component.declarations[other], Parameter):
                self.code.refuse(
                    f"it is computed once, at export, but reads '{other}', which is no parameter"
                )
        self.fix(read)
        return wrap(value)

    def fix(self, names: set[str]) -> None:
        """Python has computed something from these attributes."""
        self._fix_what_made(names)
        self.code.decisions.make_constant(names & self.component.declarations.keys())

    def widen(self, attributes: dict[str, Value]) -> bool:
        """Make room for what a method has left in undeclared attributes. True if the forms changed."""
        changed = False
        for name, value in attributes.items():
            if name in self.declared:
                continue
            form = _form(value)
            if name not in self.forms:
                self.forms[name] = join(self.code, [form], name)
            elif not fits(self.code, self.forms[name], form):
                self.forms[name] = join(self.code, [self.forms[name], form], name)
            else:
                continue
            changed = True
        return changed

    def attributes(self) -> dict[str, Value]:
        return {name: value for (frame, name), value in self.code.names.items() if frame == 0}

    def store(self, attributes: dict[str, Value]) -> None:
        """Write the attributes into the record. All are read before any is written."""
        code = self.code
        moves = [(name, *move) for name in attributes for move in self._moves(name, attributes[name])]
        self._note_sharing([(name, array) for name, _, array in moves if isinstance(array, Array)])
        self._note_shared_lists(attributes)
        changed = [(target, source) for _, target, source in moves if target != source]
        held: list[tuple[Any, Any]] = []
        for target, source in changed:
            if isinstance(source, Scalar):
                member = _member(target)
                kept = code.named(Scalar(converted(code, source, Kind.FLOAT), Kind.FLOAT), "kept").code
                held.append((member, code.hold(kept, "double", "kept") if "->" in kept else kept))
                if "_part" in member:
                    code.sources.setdefault(member, set()).add(kept)
            else:
                overlaps = any(root.startswith("self.") for root in source.roots)
                held.append((target, copy(code, source) if overlaps else source))
        for target, source in held:
            if isinstance(target, str):
                code.add(f"{target} = {source};")
                continue
            with each_position(code, target.shape) as positions:
                store(code, target, positions, load(code, source, positions))

    def check_sharing(self) -> None:
        """In C each array has memory of its own, which only matters to one that is changed in place."""
        handed_on = sorted((name, root) for name, root in self._handed_on if root != f"self.{name}")
        for _ in handed_on:  # sharing travels with the array, from one attribute to the next
            for name, root in handed_on:
                if (giver := root.removeprefix("self.")) in self._shared:
                    self._shared.setdefault(name, f"may be what self.{giver} shared. Assign a .copy()")
        listed = dict.fromkeys(self.code.decisions.maybe_list, "is also assigned a list. Use np.array(...)")
        for name, problem in (self._shared | listed).items():
            if f"self.{name}" in self.code.written:
                where = self.assigned.get(name)
                line = f" (line {where.line})" if where else ""
                reason = f"it changes self.{name} in place, which {problem}{line}"
                raise Untranslatable(self.code.written[f"self.{name}"], reason)

    def undeclared_fields(self) -> list[Field]:
        placed = [self._placed(name) for name in self.forms]
        found = [leaf for value in placed for leaf, _ in leaves(self.code, value, value)]
        return [Field(_member(leaf)[6:], leaf.kind, getattr(leaf, "shape", None)) for leaf in found]

    def _declare(self, name: str, declaration: Any) -> Value:
        code = self.code
        if isinstance(declaration, Noise):
            self.fields[name] = Field(self.stem(name), Kind.INT, (2,))
            return Stream(f"self->{self.stem(name)}")
        value = getattr(self.component, name)
        is_parameter = isinstance(declaration, Parameter)
        kind = Kind.of_dtype(value.dtype) if isinstance(value, np.ndarray) else number_kind(wrap(value))
        if is_parameter and (kind is None or name in code.decisions.constant):
            code.decisions.constant.add(name)
            return wrap(value)
        if kind is None and (isinstance(declaration, Input | Output) or not is_symbol(wrap(value))):
            code.refuse(
                f"'{name}' holds a {type(value).__name__}, and only numbers go in and out of an exported "
                "FMU. Make it an int, or the importer will not see it"
            )
        shape = value.shape if isinstance(value, np.ndarray) else None
        self.fields[name] = field = Field(self.stem(name), Kind.SYMBOL if kind is None else kind, shape)
        if is_parameter:
            code.parameter_fields[f"self->{field.c_name}"] = name
        roots = frozenset([CONSTANT if isinstance(declaration, Input | Parameter) else f"self.{name}"])
        numpy = None if name in code.decisions.maybe_numpy else False
        return field.value(roots, numpy, name in code.decisions.maybe_list)

    def _fix_what_made(self, names: set[str]) -> None:
        sources = {source for name in names for source in self._dependencies.get(name, ())}
        parameters = {name for name in sources if isinstance(self.component.declarations[name], Parameter)}
        self.code.decisions.make_constant(parameters)

    def _check_type(self, name: str, value: Value) -> None:
        code, field = self.code, self.fields[name]
        if field.shape is not None:
            if isinstance(value, Items) or (isinstance(value, Array) and value.maybe_list):
                if name not in code.decisions.maybe_list:
                    code.decisions.maybe_list.add(name)
                    raise Restart
            elif not is_array(value):
                code.refuse(f"'{name}' is an array. To set every element, write self.{name}[:] = ...")
            array = as_array(code, value)
            if array.shape != field.shape:
                code.refuse(f"'{name}' has the shape {field.shape}, and this has {array.shape}")
            kind = array.kind
        else:
            scalar = code.scalar(value)
            kind = (
                Kind.BOOL
                if isinstance(value, Known) and type(value.value) is int and value.value in (0, 1)
                else scalar.kind
            )
            if scalar.numpy is not False and name not in code.decisions.maybe_numpy:
                code.decisions.maybe_numpy.add(name)
                raise Restart
        if kind > field.kind or (field.kind is Kind.SYMBOL and kind is not Kind.SYMBOL):
            code.make_powers_whole(value)
            declared, given = field.kind.python_type, kind.python_type
            remedy = (
                f". Convert it with {declared.__name__}(), or declare it with a default such as {given()!r}"
            )
            example = remedy if Kind.SYMBOL not in (kind, field.kind) else ""
            code.refuse(
                f"'{name}' is declared as {declared.__name__}, but this may be {given.__name__}{example}"
            )

    def _moves(self, name: str, value: Value) -> Iterator[tuple[Scalar | Array, Scalar | Array]]:
        if name in self.declared and name not in self.assigned:
            if isinstance(value, Array) and CONSTANT not in value.roots:
                yield value, value
            return
        if name in self.declared and isinstance(value, Unusable):
            raise Untranslatable(self.assigned[name], value.reason)
        target = self.declared[name] if name in self.declared else self._placed(name)
        source = as_array(self.code, value) if isinstance(target, Array) else value
        for ours, theirs in leaves(self.code, target, source):
            if isinstance(ours, Array) and ours.kind is not theirs.kind:
                self._shared[name] = (
                    f"is given an array of {theirs.kind.python_type.__name__}. Add dtype=float"
                )
            yield ours, theirs

    def _note_sharing(self, arrays: list[tuple[str, Array]]) -> None:
        advice = "Assign a .copy()"
        for name, array in arrays:
            self._handed_on |= {(name, root) for root in array.roots if root.startswith("self.")}
            if CONSTANT in array.roots:
                self._shared[name] = f"may be the same array as a parameter, input or constant. {advice}"
        for (first, one), (second, other) in combinations(arrays, 2):
            if one.roots & other.roots:
                self._shared[first] = f"may be the same array as self.{second}. {advice}"
                self._shared[second] = f"may be the same array as self.{first}. {advice}"

    def _note_shared_lists(self, attributes: dict[str, Value]) -> None:
        held = [(name, found) for name, value in attributes.items() for found in lists_in(value)]
        for name, found in held:
            self._handed_on |= {(name, root) for root in found.roots if root.startswith("self.")}
            if CONSTANT in found.roots:
                self._shared[name] = "may be a list that is not the component's own. Assign a copy"
        for (first, one), (second, other) in combinations(held, 2):
            if may_be_one(one, other):
                self._shared[first] = f"may be the same list as self.{second}. Assign a copy"
                self._shared[second] = f"may be the same list as self.{first}. Assign a copy"

    def _placed(self, name: str) -> Value:
        """An undeclared attribute as it is read from the record."""
        numbers = count()

        def place(form: Value) -> Value:
            if isinstance(form, Maybe):
                return replace(form, present=place(form.present), value=place(form.value))  # type: ignore[arg-type]
            if isinstance(form, Choice):
                return replace(form, chosen=place(form.chosen))  # type: ignore[arg-type]
            if isinstance(form, Items):
                roots = frozenset([f"self.{name}"] if is_list(form) else [])
                return replace(form, items=tuple(map(place, form.items)), roots=roots, is_joined=False)
            if not isinstance(form, Scalar | Array):
                return form
            field = Field(f"{self.stem(name)}_part{next(numbers)}", form.kind, getattr(form, "shape", None))
            roots = frozenset([f"self.{name}"])
            return field.value(roots, getattr(form, "numpy", False), getattr(form, "maybe_list", False))

        return place(self.forms[name])


def _form(value: Value) -> Value:
    """A value without what belongs to one call: where its arrays lie, and its local variables."""
    if isinstance(value, Array):
        return replace(value, strides=row_major(value.shape), roots=frozenset([CONSTANT]))
    if isinstance(value, Maybe):
        return replace(value, value=_form(value.value))
    if isinstance(value, Items):
        return replace(value, items=tuple(map(_form, value.items)), roots=frozenset())
    if is_fixed_callable(value) or isinstance(value, Known | Scalar | Unusable | Stream | Choice):
        return value
    return Unusable(f"{value.noun} cannot be kept from one call to the next")


def _member(leaf: Scalar | Array) -> str:
    text = leaf.pointer if isinstance(leaf, Array) else leaf.code
    return text.removeprefix("(wt_int)").removeprefix("(").removesuffix(" != 0)")
