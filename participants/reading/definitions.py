"""The units and types that a model description defines, and the reading of its numbers."""

from collections.abc import Callable
from typing import Any

from ...foundation.safe_xml import Element
from ...modeling.units import BASE_UNITS, Unit
from .manifest import Defect

Complain = Callable[[str], None]
"""Takes a problem, worded so as to follow the name of what has it."""


def complaints_about(element: Element, defects: list[Defect]) -> Complain:
    return lambda problem: defects.append(
        Defect(f"'{element.get('name', '')}' {problem}", element.sourceline)
    )


def number(text: str | None, convert: Callable[[str], Any], attribute: str, complain: Complain) -> Any:
    """None if there is no text, or none that can be read."""
    if text is None:
        return None
    try:
        return convert(text)
    except (ValueError, OverflowError):
        complain(f"has an unreadable {attribute}, {text[:40]!r}, which is ignored")
        return None


def real_number(text: str) -> float:
    """A tool that prints in its user's language writes a decimal comma, and never separates thousands."""
    return float(text.replace(",", "."))


def whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        return int(float(text))


class Definitions:
    def __init__(self, root: Element, fmi: int, defects: list[Defect]) -> None:
        self._fmi = fmi
        self._units = {
            entry.get("name", ""): _unit(entry, complaints_about(entry, defects))
            for entry in root.iterfind("UnitDefinitions/Unit")
        }
        self._types = {}
        for entry in root.iterfind("TypeDefinitions/*"):
            typed = entry if fmi == 3 or not len(entry) else entry[0]
            self._types[entry.get("name")] = dict(typed.items()), _choices(typed, defects)

    def resolved(self, attributes: dict[str, str], complain: Complain) -> tuple[dict[str, str], Any]:
        """The attributes with those of their declared type, and the items if that is an enumeration."""
        declared = attributes.get("declaredType")
        if declared and declared not in self._types:
            complain(f"has the undefined type '{declared}'")
        inherited, choices = self._types.get(declared or "", ({}, None))
        return inherited | attributes, choices

    def unit(self, name: str | None, complain: Complain) -> Unit | None:
        """One that is not defined is complained of once."""
        if not name:
            return None
        if name not in self._units:
            if self._fmi > 1:
                complain(f"has the undefined unit '{name}'")
            self._units[name] = Unit(name)
        return self._units[name]


def _choices(typed: Element, defects: list[Defect]) -> dict[str, int] | None:
    choices = {}
    for position, item in enumerate(typed.iterfind("Item"), 1):
        value = number(item.get("value"), int, "value", complaints_about(item, defects))
        choices[item.get("name", "")] = position if value is None else value
    return choices or None


def _unit(element: Element, complain: Complain) -> Unit:
    name, base = element.get("name", ""), element.find("BaseUnit")
    # Some tools write an empty BaseUnit for every unit that they do not know.
    if base is None or (not base.keys() and name != "1"):
        return Unit(name)
    exponents = tuple(number(base.get(each, "0"), whole_number, each, complain) for each in BASE_UNITS)
    factor = number(base.get("factor", "1"), real_number, "factor", complain)
    offset = number(base.get("offset", "0"), real_number, "offset", complain)
    if None in (*exponents, factor, offset):  # half a definition would convert wrongly
        return Unit(name)
    return Unit(name, exponents, factor or 1.0, offset)
