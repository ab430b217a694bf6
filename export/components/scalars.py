"""What the importer sees of a component, whether it runs as C or as Python."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...modeling.component import Component
from ...modeling.flat import element_names
from ...modeling.variables import Input, Output, Parameter
from ..source import INT32_RANGE, Array, Causality, Scalar, Variability

_CLOCK = ("sample_time", "sample_offset")
_TYPES = {"b": bool, "i": int, "u": int, "f": float}


def number_type(value: Any) -> type | None:
    """`float`, `int` or `bool` for a number or an array of them, and None for anything else."""
    is_number = isinstance(value, int | float | np.ndarray | np.generic)
    return _TYPES.get(np.asarray(value).dtype.kind) if is_number else None


def is_too_long(value: Any) -> bool:
    """Whether it holds an integer that FMI's 32 bits cannot show."""
    return number_type(value) is int and any(item not in INT32_RANGE for item in np.ravel(value).tolist())


def is_shown_when_built_in(value: Any) -> bool:
    is_single = number_type(value) in (int, float) and not np.ndim(value)
    return is_single and math.isfinite(value) and not is_too_long(value)


def variable_scalars(component: Component, name: str, slot: int, start_slot: int | None) -> list[Scalar]:
    """The elements of one variable. Without a `start_slot` the importer cannot give it a start value."""
    declared, value = component.declarations[name], getattr(component, name)
    value_type, shape = number_type(value) or float, np.shape(value)
    causality: Causality = "output" if isinstance(declared, Output) else "local"
    varies = value_type is float and (isinstance(declared, Input) or not component.sample_time)
    variability: Variability = "continuous" if varies else "discrete"
    if isinstance(declared, Parameter):
        causality, variability = (
            "parameter",
            "tunable" if declared.tunable and name not in _CLOCK else "fixed",
        )
    elif isinstance(declared, Input):
        causality = "input"
    inputs = _input_elements(component) if causality == "output" else None
    elements = zip(element_names(name, shape), np.ravel(value).tolist(), strict=True)
    return [
        Scalar(
            element,
            slot + place,
            causality,
            variability,
            value_type,
            start=None if start_slot is None else float(start),
            start_slot=None if start_slot in (None, slot) else (start_slot or 0) + place,
            unit=declared.unit,
            meaning=declared.meaning,
            minimum=declared.minimum,
            maximum=declared.maximum,
            nominal=declared.nominal,
            array=Array(name, shape) if shape else None,
            dependencies=inputs,
        )
        for place, (element, start) in enumerate(elements)
    ]


def _input_elements(component: Component) -> frozenset[str]:
    """An output follows them all at once: at a tick, or at any time if there is no clock."""
    inputs = [name for name, declared in component.declarations.items() if isinstance(declared, Input)]
    return frozenset(e for name in inputs for e in element_names(name, np.shape(getattr(component, name))))


def built_in(scalar: Scalar) -> Scalar:
    """A parameter that shaped the code. Importers still show it, and may set it to the value that it has."""
    meaning = f"{scalar.meaning} (built in at export)".lstrip()
    return replace(scalar, variability="fixed", minimum=scalar.start, maximum=scalar.start, meaning=meaning)


def timing(component: Component) -> Mapping[str, str]:
    """The annotation from which our master learns to treat the FMU as it would the component."""
    return {
        "sampleTime": repr(float(component.sample_time)),
        "sampleOffset": repr(float(component.sample_offset)),
        **({"hasOwnSeed": "true"} if "seed" in component.given else {}),
    }


def documentation(component: Component) -> str:
    own = next((cls.__doc__ for cls in type(component).__mro__ if cls.__doc__), "")
    return "" if own is Component.__doc__ else inspect.cleandoc(own)


def value_text(value: Any) -> str:
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)
