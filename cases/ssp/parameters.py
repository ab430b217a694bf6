"""Parameter bindings: sets of values, and the mappings that rename and transform them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...foundation.safe_xml import Element
from ...modeling.units import Unit
from .documents import Document, File, Library, child, children
from .transformation import Passage, read_passage
from .vocabulary import tag

_REALS = ("Real", "Float32", "Float64")
_INTEGERS = ("Integer", *(f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)))
_TEXTS = ("String", "Enumeration", "Binary")
_NAMES_LISTED = 8
_MEDIA_TYPES = {
    "ParameterSet": "application/x-ssp-parameter-set",
    "ParameterMapping": "application/x-ssp-parameter-mapping",
}


@dataclass(frozen=True)
class BoundValue:
    """A value on its way to whatever is called `name` in the element that it is bound to."""

    name: str
    value: Any
    unit: Unit | None
    place: str
    items: dict[str, int] = field(default_factory=dict)
    """Of its enumeration, if the parameter set defines that."""
    passage: Passage = field(default_factory=Passage)


def bound_values(
    library: Library, document: Document, element: Element, source: File | None
) -> Iterator[BoundValue]:
    """The values of an element's bindings, weakest first. `source` is a component's own file."""

    def content(holder: Element, inline: Element | None, root_tag: str) -> Document:
        if holder.get("type", _MEDIA_TYPES[root_tag]) != _MEDIA_TYPES[root_tag]:
            raise document.fault(
                holder, f"'{holder.get('type')}' cannot be read. Give {_MEDIA_TYPES[root_tag]}."
            )
        reference = holder.get("source")
        if not reference:
            if inline is None:
                raise document.fault(
                    holder, f"{tag(holder)} has neither a source nor a {root_tag}. Give one."
                )
            return Document(document.file, inline, document)
        if holder.get("sourceBase", "SSD") != "component":
            return library.document(document.referred(holder, reference), root_tag)
        if source is None:
            raise document.fault(holder, 'sourceBase="component" needs a component with a source. Remove it.')
        if source.path.suffix.lower() != ".ssd":
            try:
                return library.document(library.inside(source).beside(reference), root_tag)
            except InputError:
                if not (source.path.parent / reference).is_file():  # as a plain URI, it lies beside the FMU
                    raise
        return library.document(replace(document, file=source).referred(holder, reference), root_tag)

    for binding in children(element, "ParameterBindings", "ParameterBinding"):
        inline = list(children(binding, "ParameterValues", "ParameterSet")) or [None]
        values = [
            _value(parameter_set, parameter, binding.get("prefix", ""))
            for parameter_set in (content(binding, each, "ParameterSet") for each in inline)
            for parameter in children(parameter_set.root, "Parameters", "Parameter")
        ]
        holder = child(binding, "ParameterMapping")
        if holder is None:
            yield from values
        else:
            mapping = content(holder, child(holder, "ParameterMapping"), "ParameterMapping")
            yield from _mapped(values, mapping, library.warnings)


def some_of(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(f"'{name}'" for name in names[:_NAMES_LISTED]) + more


def _mapped(values: list[BoundValue], mapping: Document, warnings: list[str]) -> Iterator[BoundValue]:
    by_name = {value.name: value for value in values}
    targets: set[str] = set()
    unmatched = []
    for entry in children(mapping.root, "MappingEntry"):
        source, target = mapping.required(entry, "source"), mapping.required(entry, "target")
        if source in by_name:
            if target in targets:
                raise mapping.fault(entry, f"two values are mapped to '{target}'. Remove one.")
            targets.add(target)
            yield replace(by_name[source], name=target, passage=read_passage(mapping, entry))
        elif source:  # a template leaves the sources empty
            unmatched.append(source)
    if unmatched:
        warnings.append(
            f"{mapping.place(mapping.root)}: the parameter set, with its prefix, has no "
            f"{some_of(unmatched)}, so those entries of the mapping set nothing."
        )


def _value(document: Document, parameter: Element, prefix: str) -> BoundValue:
    name = document.required(parameter, "name")
    typed = next(
        (e for e in children(parameter, "*") if tag(e) in (*_REALS, *_INTEGERS, *_TEXTS, "Boolean")), None
    )
    if typed is None:
        raise document.fault(
            parameter, f"'{name}' has no value. Give it one, as in <ssv:Real value=\"1.5\"/>."
        )
    values: list[Any]
    if tag(typed) in _TEXTS:
        values = [document.required(holder, "value") for holder in list(children(typed, "Value")) or [typed]]
    else:
        read = (
            document.real
            if tag(typed) in _REALS
            else document.integer
            if tag(typed) in _INTEGERS
            else document.boolean
        )
        values = [read(typed, text) for text in document.required(typed, "value").split() or [""]]
    sizes = [document.integer(size, size.get("size", "-1")) for size in children(parameter, "Dimension")]
    if sizes and min(sizes) >= 0:
        if len(values) != math.prod(sizes) or len(sizes) > 32:
            raise document.fault(
                parameter, f"'{name}' has {len(values)} values for the shape {sizes}. Make them agree."
            )
        values = np.array(values, object).reshape(sizes).tolist()
    value = values if sizes or len(values) > 1 else values[0]
    items = document.enumeration(typed.get("name")) if tag(typed) == "Enumeration" else {}
    return BoundValue(prefix + name, value, document.unit(typed), document.place(parameter), items)
