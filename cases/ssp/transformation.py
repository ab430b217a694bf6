"""What happens to a value along a connection or a parameter mapping."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...foundation.safe_xml import Element
from ...modeling.units import Unit, conversion
from .documents import Document, child, children


@dataclass(frozen=True)
class Transformation:
    """Reals become `gain * value + offset`. Other values are replaced if `mapping` lists them."""

    gain: float = 1.0
    offset: float = 0.0
    mapping: Mapping[Any, Any] = field(default_factory=dict)

    def then(self, later: Transformation) -> Transformation:
        mapping = {key: later.apply(self.apply(key)) for key in (*self.mapping, *later.mapping)}
        return Transformation(later.gain * self.gain, later.gain * self.offset + later.offset, mapping)

    def apply(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.apply(element) for element in value]
        return self.gain * value + self.offset if isinstance(value, float) else self.mapping.get(value, value)


@dataclass(frozen=True)
class Passage:
    """One connection or mapping entry: units are converted first, and then it transforms the value."""

    transformation: Transformation = field(default_factory=Transformation)
    converts_units: bool = True

    def between(self, source: Unit | None, target: Unit | None, *, relative: bool) -> Transformation:
        if not (self.converts_units and source and target):
            return self.transformation
        return Transformation(*conversion(source, target, relative=relative)).then(self.transformation)

    def doubt(self, source: Unit | None, target: Unit | None) -> str | None:
        """A sentence, if the units differ in name and one of them is too little known to convert."""
        if not (self.converts_units and source and target) or source.name == target.name:
            return None
        unknown = [unit.name for unit in (source, target) if unit.exponents is None]
        if not unknown:
            return None
        return (
            f"the value passes from {source.name} to {target.name} unconverted, since {unknown[0]} is not "
            "defined in base units. Give its connector a unit that is."
        )


def read_passage(document: Document, element: Element) -> Passage:
    converts = not document.boolean(element, element.get("suppressUnitConversion", "false"))
    linear = child(element, "LinearTransformation")
    if linear is not None:
        gain, offset = document.number(linear, "factor", 1.0), document.number(linear, "offset", 0.0)
        return Passage(Transformation(gain, offset), converts)
    readers: dict[str, Callable[[Element, str], Any]] = {
        "Boolean": document.boolean,
        "Integer": document.integer,
        "Enumeration": lambda _, name: name,
    }
    mapping = {
        read(entry, document.required(entry, "source")): read(entry, document.required(entry, "target"))
        for kind, read in readers.items()
        for entry in children(element, f"{kind}MappingTransformation", "MapEntry")
    }
    return Passage(Transformation(mapping=mapping), converts)
