"""Puts a reduced model's routines and tables together as the runtime's `WetendEquations`."""

from dataclasses import dataclass

import casadi
from casadi import SX

from ...modeling.reduction.reduced import ReducedModel
from ..c_text import CFile, c_record, c_string
from ..source import FmuSource
from .layout import Layout
from .routines import Routines
from .scalars import model_scalars
from .systems import Systems


@dataclass(frozen=True)
class Blocks:
    """Clocked blocks to build in beside the equations. Their slots begin at `Layout.block_slot`."""

    slot_count: int
    code: str
    initializer: str
    """C for the `WetendBlocks` record, which names functions of `code`."""


def model_source(reduced: ReducedModel, blocks: Blocks | None = None) -> FmuSource:
    """The source of a model's FMU, with the declared defaults as its start values."""
    layout = Layout(reduced, blocks.slot_count if blocks else 0)
    timed_count = reduced.switches.times.numel()
    flat = reduced.flat
    obstacle = None
    if reduced.delays or reduced.plug_flows:
        obstacle = "its delays and plug flows keep a history, which needs our own integrator"
    return FmuSource(
        name=flat.name,
        documentation=flat.documentation,
        scalars=model_scalars(reduced, layout),
        code=_Writer(reduced, layout).code(blocks),
        time_slot=layout.time_slot,
        next_event_slot=layout.next_event_slot if timed_count or blocks or reduced.delays else None,
        fixed_values={
            variable.name: ", ".join(map(str, variable.start))
            for variable in flat.variables
            if variable.role == "structural"
        },
        indicator_slots=layout.indicator_slots,
        follows_inputs=True,
        has_derivatives=blocks is None,
        model_exchange_obstacle="it has clocked blocks" if blocks else obstacle,
    )


def _pair(at_a: int, at_b: int) -> str:
    return f"{{{at_a}, {at_b}}}"


class _Writer:
    def __init__(self, reduced: ReducedModel, layout: Layout) -> None:
        self._reduced, self._layout = reduced, layout
        self._file = CFile()
        self._routines = Routines(self._file)
        self._systems = Systems(reduced, layout, self._file, self._routines)
        self._signals = [reduced.switches.indicators, *(check.holds for check in reduced.checks)]
        self._signal_count = sum(signal.numel() for signal in self._signals)

    def code(self, blocks: Blocks | None) -> str:
        self._file.add('#include "operations.h"')
        if blocks:
            self._file.add(blocks.code)
        fields = self._values() | self._start() | self._transports() | self._events()
        fields["register_count"] = self._routines.register_count
        fields["blocks"] = blocks.initializer if blocks else None
        self._file.add(f"static const WetendEquations model_equations = {c_record(fields, one_line=False)};")
        return self._file.text()

    def _routine(
        self, name: str, *results: SX, is_rare: bool = False, at_start: bool = False
    ) -> dict[str, object]:
        slots = self._layout.initial_slots if at_start else self._layout.slots
        column = casadi.vertcat(SX(0, 1), *results)
        return {name: self._routines.routine(name, slots, column, is_rare=is_rare or at_start)}

    def _values(self) -> dict[str, object]:
        reduced, layout = self._reduced, self._layout
        positions = {pipe.position for pipe in reduced.plug_flows}
        durations = casadi.vertcat(SX(0, 1), *(delay.duration for delay in reduced.delays))
        if reduced.delays:
            durations = casadi.substitute(durations, reduced.constants, reduced.constant_values)
        return {
            "slot_count": layout.slot_count,
            "saved_count": layout.saved_count,
            "output_slot": layout.output_slot,
            "local_slot": layout.local_slot,
            "input_count": len(reduced.inputs),
            "input_nominals": self._file.numbers("model_input_nominals", reduced.inputs.nominals),
            "constant_slot": layout.constant_slot,
            "constant_count": layout.unit_slot + 1 - layout.constant_slot,
            **self._routine("constants", reduced.constant_values, durations, SX(1), is_rare=True),
            "running": self._systems.running(),
            "is_position": self._file.table(
                "bool", "model_is_position", (int(state in positions) for state in range(len(reduced.states)))
            ),
            **self._routine("outputs", *layout.outputs),
            **self._routine("locals", *layout.locals, is_rare=True),
            "output_jacobian": self._systems.output_jacobian(),
        }

    def _start(self) -> dict[str, object]:
        reduced, start = self._reduced, self._reduced.initialization
        contents = [delay.initial for delay in reduced.delays] + [pipe.initial for pipe in reduced.plug_flows]
        values = (start.states, start.unknowns, start.switches, start.discretes, *contents)
        return {
            "initial": self._systems.initial(),
            **self._routine("initial_guess", start.guess, at_start=True),
            **self._routine("initial_values", *values, at_start=True),
            **self._routine("relaxation_start", start.relaxation_start, at_start=True),
            **self._routine("relaxed_guess", start.relaxed_guess, is_rare=True),
        }

    def _events(self) -> dict[str, object]:
        reduced, switches = self._reduced, self._reduced.switches
        held = casadi.vertcat(reduced.states.symbols, reduced.discretes.symbols)
        after = casadi.vertcat(reduced.states_after_event, reduced.discretes_after_event)
        changes = () if casadi.is_equal(held, after) else (after,)
        switch_records = (
            c_record({"text": c_string(text), "strict": strict, "effect": f"WETEND_{effect.upper()}"})
            for text, strict, effect in zip(switches.texts, switches.strict, switches.effects, strict=True)
        )
        checks = (
            c_record({"message": c_string(check.message), "fatal": check.fatal}) for check in reduced.checks
        )
        return {
            "switch_slot": self._layout.switch_slot,
            "switch_count": len(switches.strict),
            "discrete_count": len(reduced.discretes),
            "timed_count": switches.times.numel(),
            "switches": self._file.table("WetendSwitch", "model_switches", switch_records, per_line=1),
            **self._routine("event_times", switches.times),
            **self._routine("indicator_scales", self._systems.indicator_scales(), is_rare=True),
            **self._routine("after_event", *changes),
            "signal_count": self._signal_count,
            **self._routine("signals", *self._signals),
            "check_count": len(reduced.checks),
            "checks": self._file.table("WetendCheck", "model_checks", checks, per_line=1),
        }

    def _add_signal(self, values: SX) -> int:
        self._signals.append(values)
        self._signal_count += values.numel()
        return self._signal_count - values.numel()

    def _ends(self, *leaving: SX | None) -> dict[str, str]:
        layout = self._layout
        slots = [-1 if symbols is None else layout.slot_of(symbols[0]) for symbols in leaving]
        slopes = [-1 if slot < 0 else slot - layout.delayed_slot + layout.slope_slot for slot in slots]
        return {
            "leaving_slots": _pair(*slots),
            "slope_slots": _pair(*slopes),
        }

    def _transports(self) -> dict[str, object]:
        reduced, layout = self._reduced, self._layout
        records = [
            {
                "name": c_string(delay.name),
                "width": 1,
                "nominals": self._file.numbers(f"model_delay_{index}", [delay.nominal]),
                "position_slot": layout.time_slot,
                "length_slot": layout.duration_slot + index,
                "forward_slot": -1,
                "entering_rows": _pair(self._add_signal(delay.entering), -1),
                **self._ends(None, delay.leaving),
            }
            for index, delay in enumerate(reduced.delays)
        ]
        records += [
            {
                "name": c_string(pipe.name),
                "width": len(pipe.nominals),
                "nominals": self._file.numbers(f"model_pipe_{index}", pipe.nominals),
                "position_slot": pipe.position,
                "length_slot": layout.unit_slot,
                "forward_slot": layout.switch_slot + pipe.forward,
                "entering_rows": _pair(self._add_signal(pipe.entering_a), self._add_signal(pipe.entering_b)),
                **self._ends(pipe.leaving_a, pipe.leaving_b),
            }
            for index, pipe in enumerate(reduced.plug_flows)
        ]
        return {
            "transport_count": len(records),
            "transports": self._file.table(
                "WetendTransport", "model_transports", map(c_record, records), per_line=1
            ),
        }
