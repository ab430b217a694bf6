"""Lines and values in the units that a case asks its report to show."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...foundation.errors import InputError
from ...modeling.units import conversion, parse_unit
from ...signals.outline import Line, Profile, array_name
from ...signals.rows import Column

Values = TypeVar("Values", float, np.ndarray)
Drawn = TypeVar("Drawn", Line, Profile)


def wished_unit(columns: Iterable[Column], wishes: Mapping[str, str], otherwise: str) -> str:
    """The unit asked for the first of `columns` that has a wish. They share an axis, so all get it."""
    names = (name for column in columns for name in (column.name, array_name(column.name)))
    return next((wishes[name] for name in names if name in wishes), otherwise)


def is_convertible(source: str, target: str) -> bool:
    try:
        conversion(parse_unit(source), parse_unit(target))
    except InputError:
        return False
    return source == target or None not in (parse_unit(source).exponents, parse_unit(target).exponents)


def converted(values: Values, source: str, target: str) -> Values:
    if source == target or not is_convertible(source, target):
        return values
    factor, offset = conversion(parse_unit(source), parse_unit(target))
    return factor * values + offset


def in_unit(drawn: Drawn, unit: str) -> Drawn:
    """It stays as it is if it cannot be converted."""
    own = drawn.column.unit
    if not is_convertible(own, unit):
        return drawn
    return replace(drawn, values=converted(drawn.values, own, unit), column=replace(drawn.column, unit=unit))
