"""A case's table while it is put together, with a record of where each part was written."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..foundation.errors import InputError, WetendError, suggest
from .overlay import Table, assigned, flattened, keys_of, merged, normalized
from .schema import CaseFile, KeyFault
from .source import Keys, Source, depth_reached, spelled
from .user_code import users_fault

_MOST_FAULTS_SHOWN = 8
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in [brackets]",
    "dict_type": "a table",
    "model_type": "a table",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class CaseError(InputError):
    """Wrong input whose message already begins with its place."""


@dataclass(frozen=True)
class Origin:
    """Where a table was written: at `keys` of a file, or in something without lines, such as an option."""

    name: str
    folder: Path
    source: Source | None = None
    keys: Keys = ()
    warnings: tuple[str, ...] = ()

    def within(self, *keys: str | int) -> "Origin":
        return replace(self, keys=(*self.keys, *keys))

    def place(self, *keys: str | int) -> str:
        keys = (*self.keys, *keys)
        known = self.source is not None and depth_reached(self.source.table(), keys) > 0
        line = f", line {self.source.line_of(keys)}" if self.source and known else ""
        return f"{self.name}{line}, {spelled(keys)}" if keys else self.name


@dataclass(frozen=True)
class _Layer:
    origin: Origin
    table: Table
    single: bool = False
    """It holds one assignment, which the origin points at already."""


@dataclass(frozen=True)
class Draft:
    table: Table = field(default_factory=dict)
    layers: tuple[_Layer, ...] = ()

    def overlaid(self, overlay: Table, origin: Origin) -> "Draft":
        overlay = dict(overlay)
        values = overlay.pop("set", {})
        try:
            table = merged(self.table, normalized(overlay, origin.folder))
            if not isinstance(values, dict):
                raise KeyFault("set", 'it must be a table, as in set = { "pi.gain" = 2.0 }.')
            values = flattened(values)
        except KeyFault as fault:
            raise CaseError(f"{origin.place(*fault.key.split('.', 1))}: {fault}") from None
        except InputError as error:
            raise CaseError(f"{origin.place()}: {error}") from None
        return Draft(table, (*self.layers, _Layer(origin, overlay))).with_values(values, origin.within("set"))

    def with_values(self, values: Mapping[str, Any], origin: Origin) -> "Draft":
        table, layers = self.table, self.layers
        for name, value in values.items():
            try:
                keys = keys_of(name, table)
                table = assigned(table, keys, value, origin.folder)
            except InputError as error:
                raise CaseError(f"{origin.place(name)}: {error}") from None
            layers += (_Layer(origin.within(name), {".".join(map(str, keys)): value}, single=True),)
        return Draft(table, layers)

    @property
    def warnings(self) -> list[str]:
        """What was doubtful in reading its files."""
        return list(dict.fromkeys(text for layer in self.layers for text in layer.origin.warnings))

    def is_set_from_outside(self, name: str) -> bool:
        """Whether an option or `with_values`, and not a file, gave a value under this name."""
        return any(
            layer.single and layer.origin.source is None and layer.origin.keys == (name,)
            for layer in self.layers
        )

    def is_given_later(self, keys: Keys, than: Keys) -> bool:
        """Whether the value at `keys` was laid over a case that had the one at `than` already."""
        return self._last_layer_with(keys) > self._last_layer_with(than)

    def _last_layer_with(self, keys: Keys) -> int:
        reached = (depth_reached(layer.table, keys) == len(keys) for layer in self.layers)
        return max((position for position, whole in enumerate(reached) if whole), default=-1)

    def without(self, *sections: str) -> "Draft":
        return Draft({key: value for key, value in self.table.items() if key not in sections}, self.layers)

    def validated(self) -> CaseFile:
        for keys in _huge_integers(self.table):
            raise CaseError(f"{self.place(*keys)}: this whole number is too large. Write it like 1e30.")
        try:
            return CaseFile.model_validate(self.table)
        except ValidationError as error:
            faults = [self._explain(fault) for fault in error.errors()[:_MOST_FAULTS_SHOWN]]
            raise CaseError("\n".join(dict.fromkeys(faults))) from None

    def place(self, *keys: str | int) -> str:
        """The file, line and key that last gave the value at `keys`."""
        layer = max(reversed(self.layers), key=lambda layer: depth_reached(layer.table, keys))
        if depth_reached(layer.table, keys) == 0:
            layer = self.layers[0]
        return layer.origin.place() if layer.single else layer.origin.place(*keys)

    @contextmanager
    def blaming(self, *keys: str | int, among: Mapping[str, Keys] | None = None) -> Iterator[None]:
        """Give wrong input its place: `keys`, and then those of the word of `among` that it names first."""
        try:
            yield
        except CaseError:
            raise
        except InputError as error:
            if (own := Path(self.layers[0].origin.name)).suffix.lower() == ".fmu" and own.name in str(error):
                raise CaseError(str(error)) from error  # the case is that FMU, so there is no other place
            further = _first_named(str(error), among or {})
            raise CaseError(f"{self.place(*keys, *further)}: {error}") from error
        except Exception as error:
            if isinstance(error, WetendError) or not (fault := users_fault(error)):
                raise
            raise CaseError(f"{self.place(*keys)}: {fault}") from error

    def _explain(self, fault: Any) -> str:
        keys, details = fault["loc"], fault.get("ctx", {})
        cause = details.get("error")
        if isinstance(cause, KeyFault):
            keys = (*keys, cause.key)
        if fault["type"] == "missing":
            return f"{self.place(*keys[:-1])}: '{keys[-1]}' is missing. Add it."
        complaint = cause or _complaint(fault["type"], details, fault["input"], fault["msg"])
        return f"{self.place(*keys)}: {complaint}"


def _huge_integers(value: Any, keys: Keys = ()) -> Iterator[Keys]:
    """Those that fit no FMI type. Python reads them, but cannot always convert or print them."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _huge_integers(item, (*keys, key))
    elif isinstance(value, int) and abs(value) >= 2**64:
        yield keys


def _first_named(message: str, among: Mapping[str, Keys]) -> Keys:
    found = ((re.search(rf"(?<!\w){re.escape(word)}(?!\w)", message), word) for word in among)
    positions = sorted((match.start(), -len(word), word) for match, word in found if match)
    return among[positions[0][2]] if positions else ()


def _complaint(kind: str, details: Mapping[str, Any], given: Any, fallback: str) -> str:
    shown = repr(given) if len(repr(given)) < 60 else f"{repr(given)[:57]}..."
    if kind == "list_type" and isinstance(given, dict):
        return "it must be a list. For a list of tables, double the brackets, as in [[changes]]."
    if kind in _EXPECTED:
        return f"it must be {_EXPECTED[kind]}, not {shown}."
    if kind == "literal_error":
        return f"it cannot be {shown}. {suggest(str(given), re.findall(r'[a-z_-]{3,}', details['expected']))}"
    if kind in ("too_short", "too_long"):
        bound = f"least {details['min_length']}" if kind == "too_short" else f"most {details['max_length']}"
        return f"it has {len(given)} entries, and must have at {bound}."
    for key, words in _BOUNDS.items():
        if key in details:
            return f"it must be {words} {details[key]:g}, not {shown}."
    return f"{fallback}."
