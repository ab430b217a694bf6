"""Declarations of variables, shared by `Model` and `Component`."""

from __future__ import annotations

import copy
import math
import sys
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np

from ..foundation.errors import InputError, suggest

Size = int | str | Callable[[Any], int]
Shape = Size | tuple[Size, ...]


class Declaration:
    """One variable of a block. Its type follows from the default: float, int, bool, str or an array.

    Write `0.0`, not `0`, for a real number; an `int` default with a unit is taken as real. With a
    unit, the default may also be a quantity, as in `Parameter("2 bar", "Pa")`.

    `shape` makes an array of a scalar default. A dimension may be the name of an integer parameter,
    which is then structural, or a function of the block. A parameter with an array default and no `shape`
    takes arrays of any size.
    """

    def __init__(
        self,
        default: Any = 0.0,
        unit: str = "",
        meaning: str = "",
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        nominal: float | None = None,
        shape: Shape | None = None,
    ) -> None:
        if not isinstance(unit, str) or not isinstance(meaning, str):
            raise InputError(
                f"{type(self).__name__} takes (default, unit, meaning), and the last two are text. "
                "Give the rest by name, as in minimum=0."
            )
        self.name = ""
        if unit and isinstance(default, str) and default.lstrip("+-.")[:1].isdigit():
            default = self._quantity(default, unit, f"{type(self).__name__}'s default")
        if isinstance(default, list | tuple):
            default = np.array(default)
        if unit and np.asarray(default).dtype.kind == "i":
            default = default * 1.0
        self.default = default
        self.unit = unit
        self.meaning = meaning
        self.minimum = minimum
        self.maximum = maximum
        self.nominal = nominal
        self.shape = shape if shape is None or isinstance(shape, tuple) else (shape,)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.default!r}, {self.unit!r})"

    def _refuse_arithmetic(self, *other: object) -> NoReturn:
        raise InputError(
            "A declaration has no value to compute with in the class body. Do the arithmetic in build(self) "
            "or equations(self), on self.name."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse_arithmetic
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __neg__ = _refuse_arithmetic

    if TYPE_CHECKING:
        # Instances shadow the declaration with a plain attribute, which is the fastest to read.
        def __get__(self, instance: object, owner: type | None = None) -> Any: ...
        def __set__(self, instance: object, value: Any) -> None: ...

    @property
    def value_type(self) -> type:
        """`float`, `int`, `bool` or `str`: the type of the value, or of each element."""
        kind = np.asarray(self.default).dtype.kind
        return {"b": bool, "i": int, "u": int, "U": str}.get(kind, float)

    def check_declared(self, owner: str) -> None:
        """Refuse a default, bounds or a nominal value that make no sense."""
        label = f"{owner}.{self.name}"
        kind = np.asarray(self.default).dtype.kind
        if kind not in "biufU":
            raise InputError(
                f"The default of {label} must be a number, a Boolean, text or a list of these, not "
                f"{self.default!r}. To compute it from parameters, use start() or a Python variable."
            )
        if self.nominal is not None and not 0 < abs(self.nominal) < math.inf:
            raise InputError(f"The nominal of {label} is its usual size, so it cannot be {self.nominal}.")
        if kind in "iuf" and not np.isnan(self.default).any():
            for element in np.ravel(self.default).tolist():
                self._accept_element(element, f"The default of {label}")

    def accept(self, value: Any, owner: str) -> Any:
        """`value` in this variable's own type and unit, or an error that says why it does not fit."""
        label = f"{owner}.{self.name}"
        if self.shape is None and np.ndim(self.default) == 0:
            return self._accept_element(value, label)
        elements = np.asarray(value, dtype=object)
        accepted = [self._accept_element(element, label) for element in elements.flat]
        return np.array(accepted, dtype=self.value_type).reshape(elements.shape)

    def _accept_element(self, value: Any, label: str) -> Any:
        expected = self.value_type
        if expected is str:
            return self._accept_text(value, label)
        if expected is bool:
            if isinstance(value, bool | np.bool_ | Integral) and value in (0, 1):
                return bool(value)
            raise InputError(f"{label} must be true or false, not {value!r}.")
        if isinstance(value, str):
            value = self._quantity(value, self.unit, label)
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise InputError(f"{label} is given too large a number.")
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            raise InputError(f"{label} must be a number, not {value!r}.")
        if expected is int and not float(value).is_integer():
            raise InputError(
                f"{label} must be a whole number, not {value}. "
                "To make it real, declare it with a default such as 1.0."
            )
        number = expected(value)
        unit = f" {self.unit}" if self.unit not in ("", "1") else ""
        if self.minimum is not None and number < self.minimum:
            raise InputError(f"{label} must be at least {self.minimum:g}{unit}, not {number:g}.")
        if self.maximum is not None and number > self.maximum:
            hint = f" A percentage is written '{number:g} %'." if self.unit == "1" and number <= 100 else ""
            raise InputError(f"{label} must be at most {self.maximum:g}{unit}, not {number:g}.{hint}")
        return number

    def _accept_text(self, value: Any, label: str) -> str:
        if not isinstance(value, str):
            raise InputError(f"{label} must be text, not {value!r}.")
        return str(value)

    @staticmethod
    def _quantity(text: str, unit: str, label: str) -> float:
        from .units import quantity_in

        try:
            return quantity_in(text, unit)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None


class Parameter(Declaration):
    """A value that the user chooses. It may be changed during a run unless `tunable` is false.

    A text parameter picks one of its `choices`. Text and array sizes are structural: they shape the code.
    """

    def __init__(
        self,
        default: Any = 0.0,
        unit: str = "",
        meaning: str = "",
        *,
        tunable: bool = True,
        choices: tuple[str, ...] = (),
        **details: Any,
    ) -> None:
        super().__init__(default, unit, meaning, **details)
        self.tunable = tunable and self.value_type is not str
        self.choices = choices

    def _accept_text(self, value: Any, label: str) -> str:
        text = super()._accept_text(value, label)
        if self.choices and text not in self.choices:
            raise InputError(f"{label} cannot be '{text}'. {suggest(text, self.choices)}")
        return text


class Input(Declaration):
    """A value that comes from outside. Unconnected, it keeps its default."""


class Output(Declaration):
    """A value that others may read. The default is its start value."""


class State(Declaration):
    """What a block remembers. The default is its start value."""


class Variable(Declaration):
    """An inner quantity that can be recorded."""


class Block:
    """The common base of `Model` and `Component`: declared variables, and the values given to them.

    A subclass overrides a default by plain assignment: `class Fast(PI): sample_time = 0.01`.
    """

    declarations: ClassVar[Mapping[str, Declaration]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        declarations: dict[str, Declaration] = {}
        for base in reversed(cls.__mro__[1:]):
            declarations.update((n, d) for n, d in vars(base).items() if isinstance(d, Declaration))
        for name, value in list(vars(cls).items()):
            if isinstance(value, Declaration):
                value.check_declared(cls.__name__)
                declarations[name] = value
            elif name in declarations:
                declarations[name] = copy.copy(declarations[name])
                declarations[name].default = declarations[name].accept(value, cls.__name__)
                setattr(cls, name, declarations[name])
        cls.declarations = declarations

    def __init__(self, **values: Any) -> None:
        self.given: dict[str, Any] = {name: self._accept(name, value) for name, value in values.items()}

    def _accept(self, name: str, value: Any) -> Any:
        owner = type(self).__name__
        if name not in self.declarations:
            raise InputError(f"{owner} has no variable '{name}'. {suggest(name, self.declarations)}")
        return self.declarations[name].accept(value, owner)

    def check(self) -> None:
        """Raise `InputError` if the parameters do not fit together. Here they read as plain numbers."""

    def value_of(self, name: str) -> Any:
        """The given or default value of a variable, as a fresh array where it has a shape."""
        declaration = self.declarations[name]
        if not hasattr(self, "given"):
            raise InputError(f"{type(self).__name__}.__init__ must call super().__init__(**values).")
        value = self.given.get(name, declaration.default)
        if declaration.shape is None:
            return value.copy() if isinstance(value, np.ndarray) else value
        shape = tuple(self._size(size) for size in declaration.shape)
        if np.ndim(value) and np.shape(value) != shape:
            raise InputError(
                f"{type(self).__name__}.{name} must have the shape {shape}, not {np.shape(value)}. "
                "Give that many values, or one for all."
            )
        return np.full(shape, value, dtype=declaration.value_type)

    def _size(self, size: Size) -> int:
        if isinstance(size, str):
            return self.value_of(size)
        return size(self) if callable(size) else size

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.given.items())
        return f"{type(self).__name__}({values})"
