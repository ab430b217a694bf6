"""Giving one C form to the values that a name has on different paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .code import Code, is_symbol
from .scalars import converted
from .values import (
    NONE,
    UNBOUND,
    Array,
    Choice,
    Items,
    Kind,
    Known,
    Maybe,
    Scalar,
    Unusable,
    Value,
    is_array,
    is_fixed_callable,
    is_known,
    is_list,
    number_kind,
    same,
)

_LONGEST_MIXED = 8


def join(code: Code, values: Sequence[Value], hint: str) -> Value:
    """A value made of new C variables, which can be assigned any of `values`."""
    first = values[0]
    for value in values:
        if isinstance(value, Unusable):
            return value
    if all(same(first, value) for value in values) and isinstance(first, Known):
        return first
    for absent in (UNBOUND, NONE):
        if any(_may_be(value, absent) for value in values):
            inner = [_inside(value, absent) for value in values if value is not absent]
            present = Scalar(code.variable("wt_int", f"has_{hint}"), Kind.BOOL)
            joined = join(code, inner, hint)
            return joined if isinstance(joined, Unusable) else Maybe(joined, present, absent)
    if all(number_kind(value) is not None for value in values) or all(map(is_symbol, values)):
        form = common_scalar([code.scalar(value) for value in values])
        if form is not None:
            return replace(form, code=code.variable(form.kind.c_type, hint))
    elif all(map(is_array, values)):
        return _join_arrays(code, [_as_array(code, value) for value in values], hint)
    elif isinstance(first, Items) and all(_is_like(first, value) for value in values):
        return _join_items(code, [value for value in values if isinstance(value, Items)], hint)
    elif all(map(is_list, values)):
        return Unusable("its length varies. Fill it to its full length at the start, as in [0.0] * n")
    elif all(same(first, value) for value in values) and not isinstance(first, Choice):
        return first
    elif all(map(is_option, values)):
        options = frozenset().union(*(as_choice(code, value).options for value in values))
        return Choice(Scalar(code.variable("wt_int", hint), Kind.INT), options)
    nouns = list(dict.fromkeys(value.noun for value in values))
    holds = " or ".join(nouns) if len(nouns) > 1 else f"{nouns[0]} that differs"
    return Unusable(f"depending on the path taken, it is {holds}")


def common_scalar(scalars: Sequence[Scalar]) -> Scalar | None:
    """The kind and flavour that hold them all, with the code of the first."""
    kind = max(scalar.kind for scalar in scalars)
    if kind is not Kind.BOOL and any(s.kind is Kind.BOOL and s.numpy is not False for s in scalars):
        return None  # NumPy's True + True is True, so it cannot stand in for 1
    flavours = {scalar.numpy for scalar in scalars}
    return Scalar(scalars[0].code, kind, flavours.pop() if len(flavours) == 1 else None)


def fits(code: Code, joined: Value, value: Value) -> bool:
    """Whether `value` can be assigned to what `join` made."""
    if isinstance(joined, Unusable):
        return True
    if isinstance(joined, Maybe):
        return value is joined.otherwise or fits(code, joined.value, _inside(value, joined.otherwise))
    if isinstance(joined, Scalar):
        if not (is_symbol(value) if joined.kind is Kind.SYMBOL else number_kind(value) is not None):
            return False
        return common_scalar([joined, code.scalar(value)]) == joined
    if isinstance(joined, Choice):
        return is_option(value) and as_choice(code, value).options <= joined.options
    if isinstance(joined, Array) and is_array(value):
        array = _as_array(code, value)
        steps = zip(joined.strides, array.strides, strict=False)
        same_steps = all(isinstance(ours, str) or ours == theirs for ours, theirs in steps)
        return (
            (joined.kind, joined.shape) == (array.kind, array.shape)
            and same_steps
            and array.roots <= joined.roots
            and array.maybe_list <= joined.maybe_list
        )
    if isinstance(joined, Items) and isinstance(value, Items) and _is_like(joined, value):
        return value.roots <= joined.roots and all(
            fits(code, ours, theirs) for ours, theirs in zip(joined.items, value.items, strict=True)
        )
    return same(joined, value)


def leaves(code: Code, joined: Value, value: Value) -> Iterator[tuple[Scalar | Array, Scalar | Array]]:
    """Each number and array inside `joined`, with its part of `value`."""
    if isinstance(joined, Maybe):
        absent = joined.otherwise
        maybe = isinstance(value, Maybe) and value.otherwise is absent
        yield joined.present, value.present if maybe else Scalar(str(int(value is not absent)), Kind.BOOL)  # type: ignore[attr-defined]
        if value is not absent:
            yield from leaves(code, joined.value, _inside(value, absent))
    elif isinstance(joined, Scalar):
        yield joined, code.scalar(value)
    elif isinstance(joined, Choice):
        yield joined.chosen, as_choice(code, value).chosen
    elif isinstance(joined, Array):
        yield joined, _as_array(code, value)
    elif isinstance(joined, Items) and isinstance(value, Items):
        for ours, theirs in zip(joined.items, value.items, strict=True):
            yield from leaves(code, ours, theirs)


def assign_all(code: Code, pairs: Sequence[tuple[Value, Value]], *, at_once: bool = False) -> None:
    """Assign values to what `join` made. `at_once`: the values may refer to those same variables."""
    moves: list[tuple[str, str]] = []
    for joined, value in pairs:
        for target, source in leaves(code, joined, value):
            if isinstance(target, Array) and isinstance(source, Array):
                moves.append((target.pointer, source.pointer))
                steps = zip(target.strides, source.strides, strict=True)
                moves += [(ours, str(theirs)) for ours, theirs in steps if isinstance(ours, str)]
            elif isinstance(target, Scalar) and isinstance(source, Scalar):
                moves.append((target.code, converted(code, source, target.kind)))
    moves = [(target, source) for target, source in moves if target != source]
    if at_once and len(moves) > 1:
        moves = [(target, code.hold(source, code.variables[target], "next")) for target, source in moves]
    for target_name, source_code in moves:
        code.assign(target_name, source_code)


def _may_be(value: Value, absent: Value) -> bool:
    return value is absent or (isinstance(value, Maybe) and value.otherwise is absent)


def _inside(value: Value, absent: Value) -> Value:
    return value.value if isinstance(value, Maybe) and value.otherwise is absent else value


def is_option(value: Value) -> bool:
    return isinstance(value, Choice) or is_fixed_callable(value)


def as_choice(code: Code, value: Value) -> Choice:
    if isinstance(value, Choice):
        return value
    if not any(same(value, known) for known in code.callables):
        code.callables.append(value)
    place = next(place for place, known in enumerate(code.callables) if same(value, known))
    return Choice(code.scalar(Known(place)), frozenset([place]))


def _is_like(first: Items, other: Value) -> bool:
    if not isinstance(other, Items):
        return False
    return (other.container, other.longest, len(other.items)) == (
        first.container,
        first.longest,
        len(first.items),
    )


def _join_items(code: Code, values: list[Items], hint: str) -> Value:
    first = values[0]
    items = [join(code, column, hint) for column in zip(*(value.items for value in values), strict=True)]
    if len(items) > _LONGEST_MIXED and None not in map(number_kind, items) and not all(map(is_known, items)):
        # A delay line would otherwise take one pass for each place that a new type moves along it.
        form = common_scalar([code.scalar(item) for item in items])
        if form is not None:
            items = [replace(form, code=code.variable(form.kind.c_type, hint)) for _ in items]
    roots = frozenset().union(*(value.roots for value in values))
    joined = replace(first, items=tuple(items), roots=roots, is_joined=True)
    return next((item for item in items if isinstance(item, Unusable)), joined)


def _as_array(code: Code, value: Value) -> Array:
    return value if isinstance(value, Array) else code.table(value.value)  # type: ignore[attr-defined]


def _join_arrays(code: Code, arrays: list[Array], hint: str) -> Value:
    """Only the pointer is chosen, so the result shares memory just as the chosen array does."""
    forms = dict.fromkeys(f"{array.kind.python_type.__name__}{list(array.shape)}" for array in arrays)
    if len(forms) > 1:
        return Unusable(f"depending on the path taken, it is an array of {' or '.join(forms)}")
    strides = tuple(
        steps[0] if len(set(steps)) == 1 and isinstance(steps[0], int) else code.variable("wt_int", "stride")
        for steps in zip(*(array.strides for array in arrays), strict=True)
    )
    roots = frozenset().union(*(array.roots for array in arrays))
    maybe_list = any(array.maybe_list for array in arrays)
    return Array(code.variable("double *", hint), arrays[0].kind, arrays[0].shape, strides, roots, maybe_list)
