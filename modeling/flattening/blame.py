"""Says in which sub-model, and on which line, a mistake in a model's own Python lies."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from traceback import walk_tb
from types import FrameType

from ...foundation.errors import InputError, suggest
from ..connectors import Connector
from ..model import Model
from .parts import named_parts

_LANGUAGE_FOLDER = Path(__file__).parents[1]


class ModelError(InputError):
    """Its message already says in which sub-model it arose."""


@contextmanager
def blaming(label: str) -> Iterator[None]:
    try:
        yield
    except ModelError:
        raise
    except Exception as error:
        lines = [(frame, line) for frame, line in walk_tb(error.__traceback__) if _is_of_a_model(frame)]
        place = f" at {place_of(*lines[-1])}" if lines else ""
        if isinstance(error, InputError):
            raise ModelError(f"{label}{place}: {error}") from None
        if not lines:
            raise
        raise ModelError(f"{label}{place}: {_explained(error)}") from error


def place_of(frame: FrameType, line: int) -> str:
    return f"{Path(frame.f_code.co_filename).name}:{line}"


def _is_of_a_model(frame: FrameType) -> bool:
    code = frame.f_code
    subject = frame.f_locals.get(code.co_varnames[0]) if code.co_argcount else None
    is_ours = Path(code.co_filename).is_relative_to(_LANGUAGE_FOLDER)
    return isinstance(subject, Model | Connector) and not is_ours


def _explained(error: Exception) -> str:
    if not isinstance(error, AttributeError) or not error.name:
        return f"{type(error).__name__}: {error}"
    owner = error.obj
    if isinstance(owner, type) and issubclass(owner, Model | Connector):
        return f"{owner.__name__} is a class. Create one by calling it: {owner.__name__}()."
    if not isinstance(owner, Model | Connector):
        return f"{type(error).__name__}: {error}"
    parts = dict(named_parts(owner)) if isinstance(owner, Model) else {}
    ports = [name for name, part in parts.items() if isinstance(part, Connector)]
    hint = suggest(error.name, [*parts, *owner.declarations])
    if ports and error.name in ("inlet", "outlet", "port", "ports"):
        hint = f"Its ports are: {', '.join(ports)}."
    return f"{type(owner).__name__} has no '{error.name}'. {hint}"
