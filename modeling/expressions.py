"""The expression tree that equations build. Every walk over it is a loop, so depth has no limit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from ..foundation.errors import InputError
from .operations import NUMERIC, NUMPY_NAMES


def _operator(op: str, *, reflected: bool = False) -> Callable[[Any, Any], Any]:
    if reflected:
        return lambda self, other: apply(op, other, self)
    return lambda self, other: apply(op, self, other)


class Expression:
    """An immutable node: an operation on `args`, or a leaf whose `value` is a number or a symbol's name.

    `==` builds an equation, so nodes hash by identity and symbols are the same if their names are.
    """

    __slots__ = ("args", "op", "value")

    def __init__(self, op: str, args: tuple[Expression, ...] = (), value: Any = None) -> None:
        self.op = op
        self.args = args
        self.value = value

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", reflected=True)
    __and__, __rand__ = _operator("and"), _operator("and", reflected=True)
    __or__, __ror__ = _operator("or"), _operator("or", reflected=True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", reflected=True)
    __le__, __ge__ = _operator("le"), _operator("le", reflected=True)
    __eq__, __ne__ = _operator("eq"), _operator("ne")
    __hash__ = object.__hash__

    def __neg__(self) -> Any:
        return apply("neg", self)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return apply("abs", self)

    def __invert__(self) -> Any:
        return apply("not", self)

    def __mod__(self, other: Any) -> Any:
        return self - other * (self // other)

    def __rmod__(self, other: Any) -> Any:
        return other - self * (other // self)

    def __floordiv__(self, other: Any) -> Any:
        return apply("floor", self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return apply("floor", other / self)

    def __round__(self, digits: int = 0) -> Any:
        return apply("floor", self * 10**digits + 0.5) / 10**digits

    def __xor__(self, other: Any) -> NoReturn:
        raise InputError("Python writes a power as x**2, not x^2.")

    __rxor__ = __xor__

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"Python cannot decide '{self}' while the equations are built, since it has no value yet. "
            "Use if_else() for if and numpy.where; minimum(), maximum() and clip() for min, max and "
            "numpy.clip; and & | ~ for and, or, not, with each comparison in parentheses of its own."
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            f"'{self}' has no numeric value while the equations are built. "
            "Take sqrt, exp, interpolate and the like from wetend.modeling, not from math or numpy."
        )

    def __index__(self) -> NoReturn:
        raise InputError(f"'{self}' cannot count or index. Declare it as a whole number: Parameter(3).")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return _call_ufunc(ufunc, method, operands, options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (rows_of([self]),)

    def __repr__(self) -> str:
        from .printing import text_of

        return text_of(self)


class ExpressionArray(np.ndarray):
    """A NumPy array of expressions, whose comparisons stay symbolic."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return _call_ufunc(ufunc, method, operands, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _as_symbolic(super().__array_function__(function, types, args, options))

    def __eq__(self, other: object) -> Any:
        return apply("eq", self, other)

    def __ne__(self, other: object) -> Any:
        return apply("ne", self, other)


def _as_symbolic(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(ExpressionArray) if result.ndim else result.item()
    return result


def _call_ufunc(ufunc: np.ufunc, method: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Any:
    # `out` is dropped so that `total += x` rebinds the name and never rewrites a model's own array of
    # symbols.
    options.pop("out", None)
    if method == "__call__":
        if ufunc is np.square:
            return apply("pow", operands[0], 2)
        if ufunc.__name__ in NUMPY_NAMES:
            return apply(NUMPY_NAMES[ufunc.__name__], *operands)
        if ufunc is not np.matmul:
            raise InputError(f"numpy.{ufunc.__name__} cannot be used in equations. See docs/models.md.")
    plain = [np.asarray(operand, dtype=object) for operand in operands]
    if method == "reduce" and ufunc in (np.minimum, np.maximum):
        ufunc = np.frompyfunc(lambda a, b, op=ufunc.__name__: apply(op, a, b), 2, 1)
    return _as_symbolic(getattr(ufunc, method)(*plain, **options))


def symbol(name: str) -> Expression:
    return Expression("symbol", (), name)


def number(value: float) -> Expression:
    return Expression("number", (), float(value))


ZERO, ONE = number(0), number(1)
TIME = Expression("time")


def as_expression(value: Any) -> Expression:
    if type(value) is Expression:
        return value
    if isinstance(value, float | Real | np.bool_):
        return number(float(value))
    hint = " Write self.name, not the bare declaration." if hasattr(value, "meaning") else ""
    raise InputError(f"An equation can hold numbers and variables, but not {value!r}.{hint}")


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    """`function` of scalars, or of each element where some operand is an array or a list."""
    if not any(isinstance(operand, np.ndarray | list | tuple) for operand in operands):
        return function(*operands)
    arrays = [np.asarray(operand, dtype=object) for operand in operands]
    try:
        together = np.broadcast(*arrays)
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(f"Arrays of the shapes {shapes} do not fit together.") from None
    results = [function(*elements) for elements in together]
    if results and not any(type(result) is Expression for result in results):
        return np.array(results).reshape(together.shape)[()]
    return array_of(results, together.shape)


def array_of(elements: list[Any], shape: tuple[int, ...]) -> Any:
    array = np.empty(len(elements), dtype=object)
    array[:] = elements
    return _as_symbolic(array.reshape(shape))


def scalars_of(value: Any) -> list[Expression]:
    if type(value) is Expression:
        return [value]
    return [as_expression(element) for element in np.asarray(value, dtype=object).flat]


def apply(op: str, *operands: Any) -> Any:
    """An operation on expressions, arrays or numbers. Plain numbers give a plain number."""
    if op in ("gt", "ge"):
        op, operands = "l" + op[1], operands[::-1]
    symbolic = False
    for operand in operands:
        if type(operand) is Expression:
            symbolic = True
        elif isinstance(operand, np.ndarray | list | tuple):
            return elementwise(lambda *elements: apply(op, *elements), *operands)
    if not symbolic:
        return NUMERIC[op](*operands)
    return node(op, *map(as_expression, operands))


def node(op: str, *args: Expression) -> Expression:
    """A node for one of the `NUMERIC` operations, with the simplifications that cost nothing."""
    first, last = args[0], args[-1]
    if first.op != "number" and last.op != "number":
        return first.args[0] if op == "neg" and first.op == "neg" else Expression(op, args)
    if op == "if_else":
        return args[1 if first.value else 2] if first.op == "number" else Expression(op, args)
    if first.op == last.op and op != "eq":
        try:
            return number(NUMERIC[op](*(arg.value for arg in args)))
        except (ArithmeticError, ValueError):
            return Expression(op, args)
    return _without_identity(op, first, last) if len(args) == 2 else Expression(op, args)


def _without_identity(op: str, left: Expression, right: Expression) -> Expression:
    a = left.value if left.op == "number" else None
    b = right.value if right.op == "number" else None
    if (b == 0 and op in ("add", "sub")) or (b == 1 and op in ("mul", "div", "pow")):
        return left
    if (a == 0 and op == "add") or (a == 1 and op == "mul"):
        return right
    if (a == 0 and op in ("mul", "div")) or (b == 0 and op == "mul"):
        return ZERO
    if (a == 0 and op == "sub") or (a == -1 and op == "mul"):
        return node("neg", right)
    if b == -1 and op in ("mul", "div"):
        return node("neg", left)
    return Expression(op, (left, right))


def rebuilt(original: Expression, args: tuple[Expression, ...]) -> Expression:
    """`original` with other arguments; itself if they are the same."""
    for new, old in zip(args, original.args, strict=True):
        if new is not old:
            if original.op in NUMERIC:
                return node(original.op, *args)
            return Expression(original.op, args, original.value)
    return original


def walk(roots: Iterable[Expression], known: Any = None) -> Iterator[Expression]:
    """Each distinct node once, arguments first. Nodes in `known` are skipped, with all below them."""
    seen: set[Expression] = set()
    known = seen if known is None else known
    for root in roots:
        stack = [root]
        while stack:
            top = stack[-1]
            if top in seen or top in known:
                stack.pop()
                continue
            waiting = [arg for arg in top.args if arg not in seen and arg not in known]
            if waiting:
                stack.extend(reversed(waiting))
            else:
                seen.add(stack.pop())
                yield top


def symbols_in(*roots: Expression) -> list[str]:
    """The names of the symbols below `roots`, in order of first appearance."""
    return list(dict.fromkeys(found.value for found in walk(roots) if found.op == "symbol"))


class Rewriter:
    """Rebuilds trees from the leaves up through `rule`, sharing the work and the nodes between calls."""

    def __init__(self, rule: Callable[[Expression], Expression]) -> None:
        self._rule = rule
        self._done: dict[Expression, Expression] = {}

    def __call__(self, root: Expression) -> Expression:
        done = self._done
        for old in walk([root], done):
            done[old] = self._rule(rebuilt(old, tuple([done[arg] for arg in old.args])) if old.args else old)
        return done[root]


def substitution(replacements: Mapping[str, Expression]) -> Rewriter:
    """Replaces symbols by name. The replacements themselves are left as they are."""
    return Rewriter(lambda found: replacements.get(found.value, found) if found.op == "symbol" else found)


def evaluate(root: Expression, values: Mapping[str, float], time: float = 0.0) -> float:
    """The value of a tree, or NaN where it has none. A symbol missing from `values` raises `KeyError`."""
    done: dict[Expression, float] = {}
    for found in walk([root]):
        if found.op == "symbol":
            done[found] = values[found.value]
        elif found.op in NUMERIC:
            try:
                done[found] = float(NUMERIC[found.op](*(done[arg] for arg in found.args)))
            except (ArithmeticError, ValueError):
                done[found] = float("nan")
        elif found.op in ("unit", "no_event"):
            done[found] = done[found.args[0]]
        else:
            done[found] = {"number": found.value, "time": time}.get(found.op, float("nan"))
    return done[root]


def rows_of(roots: Iterable[Expression]) -> list[tuple[str, tuple[int, ...], Any]]:
    """The trees as plain data. A row names its arguments by their rows, and each root adds a row."""
    positions: dict[Expression, int] = {}
    rows: list[tuple[str, tuple[int, ...], Any]] = []
    for root in roots:
        for found in walk([root], positions):
            positions[found] = len(rows)
            rows.append((found.op, tuple([positions[arg] for arg in found.args]), found.value))
        rows.append(("root", (positions[root],), None))
    return rows


def _from_rows(rows: list[tuple[str, tuple[int, ...], Any]]) -> Expression:
    nodes: list[Expression] = []
    for op, positions, value in rows:
        nodes.append(Expression(op, tuple(nodes[position] for position in positions), value))
    return nodes[-1].args[0]
