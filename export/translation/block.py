"""A `Component` as a clocked block in C: its record, its methods, and the clock that calls them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.noise import Noise
from ...modeling.variables import Input, Parameter
from ..c_text import c_string
from ..refusal import Place
from .code import Code, Decisions, Restart
from .listing import Listing
from .memory import WAKE_TIME, Field
from .methods import Methods
from .python_side import pristine_copy, shaping_parameters
from .values import Kind, wrap

_CLOCK_SLOTS = 5
_LARGEST_WORK_ON_STACK = 256  # doubles; importers may call from threads with little stack
_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Slots:
    """Where a variable's elements lie in the block's doubles, row by row."""

    first: int
    start: int | None
    """Where its start value is set, or None if that was built in."""


@dataclass(frozen=True)
class ClockedBlock:
    """C with the functions of `WetendBlocks`, behind a prefix. Only an unclocked block has `evaluate`."""

    prefix: str
    code: str
    size: int
    component: Component
    """A copy with every variable at its start value."""
    slots: Mapping[str, Slots]
    """Of its variables that are numbers, apart from the constants."""
    constants: Mapping[str, Any]
    """The parameters that were built in."""
    starts: Mapping[int, float]
    set_by_initialize: frozenset[str]
    wakes: bool

    @property
    def sampled(self) -> bool:
        return self.component.sample_time > 0


@cache
def support_code() -> str:
    """What must come once before the code of any block."""
    return (_FOLDER / "support.h").read_text(encoding="ascii")


def translate(component: Component, prefix: str = "block") -> ClockedBlock:
    """Raises `Untranslatable`, with the file, line and construct, for what C could not do the same way."""
    cls = type(component)
    if cls.step is Component.step:
        raise InputError(f"{cls.__name__} needs a method step(self, time, dt).")
    decisions = Decisions(shaping_parameters(pristine_copy(component)))
    sampled = component.sample_time > 0
    if not sampled:
        decisions.constant |= {"sample_time", "sample_offset"} & cls.declarations.keys()
    while True:
        code = Code(prefix, _place_of_step(cls), decisions)
        try:
            methods = Methods(code, pristine_copy(component), sampled=sampled)
            return _assemble(methods, methods.translate(), pristine_copy(component))
        except Restart:
            continue


def _place_of_step(cls: type[Component]) -> Place:
    compiled = getattr(cls.step, "__code__", Component.step.__code__)
    return Place(compiled.co_filename, compiled.co_firstlineno, 0, f"class {cls.__name__}")


def _assemble(methods: Methods, listings: dict[str, Listing], component: Component) -> ClockedBlock:
    code, memory = methods.code, methods.memory
    fields: list[Field] = []
    size = _CLOCK_SLOTS

    def add(field: Field) -> int:
        nonlocal size
        fields.append(field)
        size += max(field.size, 1)
        return size - max(field.size, 1)

    slots: dict[str, Slots] = {}
    starts: dict[int, float] = {}
    resets: list[str] = []
    for name, field in memory.fields.items():
        declaration = component.declarations.get(name)
        first = start = add(field)
        if name == WAKE_TIME or isinstance(declaration, Noise):
            continue
        if not isinstance(declaration, Input | Parameter):
            start = add(Field(f"{field.c_name}_start", field.kind, field.shape))
            resets.append(f"for (int i = 0; i < {field.size}; i++) v[{first} + i] = v[{start} + i];")
        value = getattr(component, name)
        if field.kind is Kind.SYMBOL:
            starts[start] = float(code.scalar(wrap(value)).code)
            continue
        starts |= {start + place: _exact(name, item) for place, item in enumerate(np.ravel(value).tolist())}
        slots[name] = Slots(first, None if name in code.decisions.constant else start)
    for field in memory.undeclared_fields():
        add(field)
    streams = [name for name, declaration in component.declarations.items() if isinstance(declaration, Noise)]
    for position, name in enumerate(streams):
        bits = f"(unsigned long long){methods.setting('seed')} + ({position}ULL << 32)"
        resets.append(f"wt_set_stream(self->{memory.fields[name].c_name}, {bits});")
    template = _FOLDER / ("sampled.h" if methods.sampled else "unclocked.h")
    text = Template(
        (_FOLDER / "block.h").read_text(encoding="ascii") + template.read_text(encoding="ascii")
    ).substitute(
        P=code.prefix,
        members="\n".join(f"    {field.declaration};" for field in fields),
        tables="".join(
            f"static const double {name}[] = {{{values}}};\n" for values, name in code.tables.items()
        ),
        methods="\n".join(_function(code.prefix, name, listing) for name, listing in listings.items()),
        resets="\n".join(f"    {line}" for line in resets),
        sample_time=methods.setting("sample_time"),
        sample_offset=methods.setting("sample_offset"),
    )
    parameters = [
        name for name, declared in component.declarations.items() if isinstance(declared, Parameter)
    ]
    constants = {name: getattr(component, name) for name in parameters if name not in slots}
    changed = frozenset(methods.set_by_initialize)
    return ClockedBlock(
        code.prefix, text, size, component, slots, constants, starts, changed, WAKE_TIME in memory.assigned
    )


def _exact(name: str, number: float) -> float:
    if isinstance(number, int) and abs(number) > 2**53:
        raise InputError(f"'{name}' is {number}, but an integer in an FMU may be at most 2**53.")
    return float(number)


def _function(prefix: str, name: str, listing: Listing) -> str:
    signature = f"({prefix}_record *self, double time, double dt, const WetendHost *host"
    unused = "    (void)self, (void)time, (void)dt, (void)host;"
    body = f"{listing.text}\n{unused}\n    return 0;\n}}\n".lstrip("\n")
    head = f"static int {prefix}_on_{name}{signature})\n{{\n"
    if listing.work_size <= _LARGEST_WORK_ON_STACK:
        return head + (f"    double work[{listing.work_size}];\n" if listing.work_size else "") + body
    return (
        f"static int {prefix}_{name}_with{signature}, double *work)\n{{\n{body}\n{head}"
        f"    double *work = malloc({listing.work_size} * sizeof *work);\n"
        f"    int failed = work ? {prefix}_{name}_with(self, time, dt, host, work)\n"
        f"                      : wt_say(host, 1, {c_string('MemoryError: out of memory')});\n"
        "    free(work);\n    return failed;\n}\n"
    )
