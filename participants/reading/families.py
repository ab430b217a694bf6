"""Puts together again the arrays that our own FMI 2 FMUs must spell as scalars, such as `A[0,1]`."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..description import VariableInfo

_ELEMENT = re.compile(r"(.+)\[(\d{1,9}(?:,\d{1,9})*)\]")


def with_arrays(variables: Mapping[str, VariableInfo]) -> dict[str, VariableInfo]:
    """The same variables, with one in place of each complete family of like elements."""
    families: dict[str, dict[tuple[int, ...], VariableInfo]] = {}
    for name, variable in variables.items():
        if (match := _ELEMENT.fullmatch(name)) and match[1] not in variables:
            families.setdefault(match[1], {})[tuple(map(int, match[2].split(",")))] = variable
    arrays = {name: array for name, family in families.items() if (array := _array(name, family))}
    if not arrays:
        return dict(variables)
    renamed = {element.name: name for name in arrays for element in families[name].values()}

    def whole(inputs: frozenset[str] | None) -> frozenset[str] | None:
        return inputs and frozenset(renamed.get(name, name) for name in inputs)

    merged = {
        renamed.get(name, name): arrays.get(renamed.get(name, ""), each) for name, each in variables.items()
    }
    return {
        name: replace(
            each, depends_on=whole(each.depends_on), initially_depends_on=whole(each.initially_depends_on)
        )
        for name, each in merged.items()
    }


def _array(name: str, family: dict[tuple[int, ...], VariableInfo]) -> VariableInfo | None:
    if len({(len(index), each.role, each.native_type) for index, each in family.items()}) > 1:
        return None
    shape = tuple(max(along) + 1 for along in zip(*family, strict=True))
    if math.prod(shape) != len(family):
        return None
    elements = [family[index] for index in sorted(family)]
    starts = [element.start for element in elements]
    start = None
    if None not in starts:
        start = np.array(starts, dtype=object if isinstance(starts[0], str) else None).reshape(shape)
        start.flags.writeable = False
    return replace(
        elements[0],
        name=name,
        shape=shape,
        start=start,
        continuous=any(element.continuous for element in elements),
        settable=all(element.settable for element in elements),
        depends_on=_union([element.depends_on for element in elements]),
        initially_depends_on=_union([element.initially_depends_on for element in elements]),
        element_references=tuple(element.reference for element in elements),
    )


def _union(sets: list[frozenset[str] | None]) -> frozenset[str] | None:
    return None if None in sets else frozenset(name for each in sets for name in each or ())
