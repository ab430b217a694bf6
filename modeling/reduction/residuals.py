"""An equation as reduction sees it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..expressions import Expression, symbols_in, walk
from ..flat import Equation
from .algebra import Terms, terms_of


@dataclass(frozen=True, eq=False)
class Residual:
    """An expression that must be zero, and the user's equation that it came from."""

    expression: Expression
    source: Equation
    times_differentiated: int = 0

    @cached_property
    def terms(self) -> Terms:
        return terms_of(self.expression)

    @cached_property
    def _buried(self) -> list[str]:
        return symbols_in(*self.terms.others)

    @cached_property
    def symbols(self) -> list[str]:
        return list(dict.fromkeys([*self.terms.factors, *self._buried]))

    @cached_property
    def needs(self) -> list[str]:
        uses_time = any(found.op == "time" for found in walk(self.terms.others))
        return [*self.symbols, "time()"] if uses_time else self.symbols

    @cached_property
    def isolable(self) -> frozenset[str]:
        """The symbols that can be solved for with no division by anything that might be zero."""
        return frozenset(self.terms.factors).difference(self._buried)

    @property
    def text(self) -> str:
        return self.source.text + (" (differentiated)" if self.times_differentiated else "")

    def without_cancelled_terms(self) -> Residual:
        """An equal residual that holds no symbol but `symbols`."""
        return self.rewritten(self.terms.total()) if self.terms.some_cancel else self

    def rewritten(self, expression: Expression) -> Residual:
        if expression is self.expression:
            return self
        return Residual(expression, self.source, self.times_differentiated)


def derivative_name(name: str) -> str:
    return f"der({name})"


def start_name(name: str) -> str:
    """The parameter through which a variable's start value is set from outside."""
    return f"start({name})"


def estimate_name(name: str) -> str:
    """The state that is integrated for a variable whose constraints admit no fixed choice of states."""
    return f"estimate({name})"


def integral_name(name: str) -> str | None:
    """The name inside "der(...)", or None for a name that is no derivative."""
    return name[4:-1] if name.startswith("der(") else None


def base_name(name: str) -> str:
    while (lower := integral_name(name)) is not None:
        name = lower
    return name
