"""Participants written as equations."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from ..foundation.errors import InputError, suggest
from .expressions import Expression
from .variables import Block, Declaration, Parameter

_MISSPELT_METHODS = {"equation": "equations", "initial_equation": "initial_equations"}


def is_structural(declared: Declaration) -> bool:
    """Whether a model's variable shapes its equations, so that another value means another FMU."""
    return isinstance(declared, Parameter) and declared.value_type is not float


def is_symbolic(value: Any) -> bool:
    if isinstance(value, np.ndarray | list | tuple):
        return any(isinstance(element, Expression) for element in np.asarray(value, dtype=object).flat)
    return isinstance(value, Expression | Declaration)


class Model(Block):
    """A block whose behaviour is a set of equations, in any order and direction.

    In `equations`, `initial_equations` and `build`, variables and real parameters are symbols. Whole-number,
    Boolean and text parameters are structural, and stay plain values. Everywhere else all are plain values.

    A class attribute that is a `Model` is a sub-model. A keyword of its name replaces it, and a dotted
    keyword, as in `Line(**{"pipe.length": 30})`, reaches into it.
    """

    inherited: ClassVar[tuple[str, ...]] = ()
    """Parameters that, unless given, take the value of the nearest enclosing model that declares them."""

    check_units: ClassVar[bool] = True

    _default_parts: ClassVar[Mapping[str, Model]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        attributes = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        cls._default_parts = {name: value for name, value in attributes.items() if isinstance(value, Model)}
        for name in [*cls.declarations, *cls._default_parts]:
            if name == "given" or name in dir(Model):
                raise InputError(
                    f"{cls.__name__} cannot use the name '{name}', which Model needs. Rename it."
                )
        if callable(vars(cls).get("step")) and cls.equations is Model.equations:
            raise InputError(f"{cls.__name__} has a step() and no equations(). For that, subclass Component.")
        for name in vars(cls).keys() & _MISSPELT_METHODS:
            if _MISSPELT_METHODS[name] not in vars(cls):
                raise InputError(f"{cls.__name__}.{name} would never run. Name it {_MISSPELT_METHODS[name]}.")

    def __init__(self, **values: Any) -> None:
        super().__init__()
        self._bound_values: dict[str, Any] = {}
        self._nested_values: dict[str, Any] = {}
        self._replaced: set[str] = set()
        self._is_symbolic = False
        vars(self).update((name, copy.copy(part)) for name, part in self._default_parts.items())
        self._take(values)

    def build(self) -> None:
        """Create sub-models and ports that depend on parameters, alone or in lists, as attributes of self."""

    def equations(self) -> Iterable[Any]:
        """Yield equations (`left == right`), and `connect`, `when`, `require` and `start` statements."""
        return ()

    def initial_equations(self) -> Iterable[Any]:
        """Yield equations for the start, or `steady_state()`. Other states take their start values."""
        return ()

    def with_values(self, **values: Any) -> Self:
        """A copy with these values or sub-models on top of those already given."""
        changed = copy.copy(self)
        changed._take(values)
        return changed

    def _take(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            self._take_one(name, value)
        # A sub-model takes its values together, since its check may compare them with each other.
        for head in self._default_parts if type(self).build is Model.build else ():
            below = {n.partition(".")[2]: v for n, v in values.items() if n.startswith(f"{head}.")}
            if below:
                vars(self)[head] = vars(self)[head].with_values(**below)
        # Values that come from an enclosing model are known only once it is flattened, and checked then.
        if not self._bound_values and not any(name not in self.given for name in self.inherited):
            self._settle()
        else:
            vars(self).update((n, self.given.get(n, d.default)) for n, d in self.declarations.items())
            vars(self).update(self._bound_values)

    def _settle(self) -> None:
        vars(self).update((name, self.value_of(name)) for name in self.declarations)
        self.check()

    def _take_one(self, name: str, value: Any) -> None:
        owner = type(self).__name__
        if "." in name or (isinstance(value, Model) and name not in self._default_parts):
            self._nested_values[name] = value
        elif name in self._default_parts:
            if not isinstance(value, Model):
                kind = type(self._default_parts[name]).__name__
                raise InputError(
                    f"{owner}.{name} is a sub-model: give a model such as {kind}(), not {value!r}."
                )
            vars(self)[name] = copy.copy(value)
            self._replaced.add(name)
        elif name not in self.declarations:
            known = [*self.declarations, *self._default_parts]
            raise InputError(f"{owner} has no variable '{name}'. {suggest(name, known)}")
        elif is_symbolic(value):
            self.given.pop(name, None)
            self._bound_values[name] = value
        else:
            self._bound_values.pop(name, None)
            self.given[name] = self._accept(name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if "_is_symbolic" not in vars(self):
            super().__setattr__(name, value)
        elif name not in self.declarations:
            if isinstance(value, Real | str) and not self._is_symbolic and not hasattr(self, name):
                for meant in get_close_matches(name, self.declarations, n=1, cutoff=0.8):
                    raise InputError(
                        f"{type(self).__name__} has no variable '{name}'. Did you mean '{meant}'?"
                    )
            super().__setattr__(name, value)
        elif self._is_symbolic:
            raise InputError(f"A model cannot assign to its variable. Write: yield self.{name} == ...")
        else:
            self._take({name: value})

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            own = (
                name in ("given", "_bound_values", "_nested_values", "_replaced")
                or name in self._default_parts
            )
            vars(twin)[name] = copy.copy(value) if own else value
        return twin

    def __repr__(self) -> str:
        parts = {name: vars(self)[name] for name in sorted(self._replaced)}
        values = {**self.given, **self._bound_values, **parts, **self._nested_values}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in values.items())})"
