"""A translated component as the source of an FMU."""

from __future__ import annotations

from ...modeling.component import Component
from ...modeling.variables import Input, Parameter, State
from ..source import FmuSource, Scalar
from ..translation import ClockedBlock, support_code, translate
from .scalars import (
    built_in,
    documentation,
    is_shown_when_built_in,
    is_too_long,
    timing,
    value_text,
    variable_scalars,
)

_NEXT_EVENT_SLOT = 1  # slot 0 is the time
_FIRST_SLOT = 2
BLOCK_ARGUMENTS = "double *v, double time, const WetendHost *host"


def native_source(component: Component) -> FmuSource:
    """Raises `Untranslatable` if the component cannot become C."""
    block = translate(component)
    component = block.component
    scalars = block_scalars(block, _FIRST_SLOT)
    slot_count = _FIRST_SLOT + block.size
    for name, value in block.constants.items():
        if is_shown_when_built_in(value):
            scalars += map(built_in, variable_scalars(component, name, slot_count, slot_count))
            slot_count += 1
    return FmuSource(
        type(component).__name__,
        documentation(component),
        tuple(scalars),
        support_code() + block.code + _entry_points(block, slot_count),
        hidden_starts={_FIRST_SLOT + slot: value for slot, value in block.starts.items()},
        next_event_slot=_NEXT_EVENT_SLOT,
        annotations=timing(component),
        fixed_values={name: value_text(value) for name, value in block.constants.items()},
    )


def block_scalars(block: ClockedBlock, first_slot: int) -> list[Scalar]:
    scalars: list[Scalar] = []
    for name, slots in block.slots.items():
        declared = block.component.declarations[name]
        from_outside = isinstance(declared, Input | Parameter)
        keeps_start = from_outside or (block.sampled and name not in block.set_by_initialize)
        if isinstance(declared, State | Parameter) and is_too_long(getattr(block.component, name)):
            continue  # it keeps its start value, out of the importer's sight
        start_slot = first_slot + slots.start if keeps_start and slots.start is not None else None
        scalars += variable_scalars(block.component, name, first_slot + slots.first, start_slot)
    return scalars


def _entry_points(block: ClockedBlock, slot_count: int) -> str:
    record = f"v + {_FIRST_SLOT}"
    calls = ["initialize", "update", *([] if block.sampled else ["evaluate"])]
    functions = [
        f"static int component_{name}({BLOCK_ARGUMENTS}) "
        f"{{ return {block.prefix}_{name}({record}, time, host); }}"
        for name in calls
    ]
    next_event = f"{block.prefix}_next_event({record})"
    functions.append(f"static double component_next_event(const double *v) {{ return {next_event}; }}")
    counts = ", ".join(
        f".{name} = {slot_count}" for name in ("slot_count", "saved_count", "output_slot", "local_slot")
    )
    hooks = ", ".join(f".{name} = component_{name}" for name in (*calls, "next_event"))
    equations = (
        f"static const WetendEquations model_equations = {{\n    {counts},\n    .blocks = {{{hooks}}},\n}};"
    )
    return "\n".join(["", *functions, "", equations, ""])
