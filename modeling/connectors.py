"""Acausal ports, and the statement that joins them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..foundation.errors import InputError
from .expressions import Expression, as_expression, elementwise, symbol
from .functions import if_else
from .statements import noted
from .temporal import no_event
from .variables import Declaration, Variable


class Potential(Declaration):
    """A connector's variable that is equal at all joined ends, such as pressure or voltage."""


class Flow(Declaration):
    """A connector's variable that sums to zero over the joined ends. It is positive into its component."""


class Stream(Declaration):
    """A property that the flow carries, such as temperature.

    The variable holds the value that would leave its component, whichever way the flow is going.
    `in_stream` gives the value that would enter.
    """


class Connector:
    """A kind of port. Subclass it with `Potential`, `Flow` and `Stream` variables.

    A plain `Variable` belongs to its own port and is not joined. A `shape` that is a name refers to a
    parameter of the model that has the port. A port must be connected unless it is `optional`, in which case
    it is closed off.
    """

    declarations: ClassVar[Mapping[str, Declaration]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Declaration)}
        cls.declarations = {**cls.declarations, **own}
        kinds = [type(declared) for declared in cls.declarations.values()]
        if not all(issubclass(kind, Potential | Flow | Stream | Variable) for kind in kinds):
            raise InputError(f"{cls.__name__} is a connector: it takes Potential, Flow, Stream and Variable.")
        if Stream in kinds and kinds.count(Flow) != 1:
            raise InputError(
                f"{cls.__name__} has stream variables, so it needs exactly one Flow to carry them."
            )

    def __init__(self, *, optional: bool = False) -> None:
        self._optional = optional
        self._path = ""

    def equations(self) -> Iterable[Any]:
        """Yield equations among the port's own variables."""
        return ()

    def requirements(self, other: Any) -> Iterable[Any]:
        """Yield a `require` for what must hold between this port and another at the same junction."""
        return ()

    def __repr__(self) -> str:
        return self._path or f"{type(self).__name__}()"


@dataclass(frozen=True, eq=False)
class Connection:
    ends: tuple[Any, ...]


def connect(first: Any, second: Any, *more: Any) -> Connection:
    """Join any number of ports at one point, or make signals equal."""
    return noted(Connection((first, second, *more)), "connect")


def entering_name(stream: str) -> str:
    return f"in_stream({stream})"


def in_stream(stream: Any) -> Any:
    """The value of a port's stream variable that the flow would bring in: the mix from the other ends."""

    def entering(element: Any) -> Expression:
        if as_expression(element).op != "symbol":
            raise InputError(f"in_stream() takes a port's Stream variable, not '{element}'.")
        return symbol(entering_name(element.value))

    return elementwise(entering, stream)


def actual_stream(flow: Any, stream: Any) -> Any:
    """The value that is passing through a port: `in_stream` while its `flow` is inwards, else its own."""
    return no_event(if_else(flow > 0, in_stream(stream), stream))
