"""Where each value of a model lies in the runtime's array. The order is explained in model.h."""

from functools import cached_property

import casadi
from casadi import SX

from ...modeling.reduction.reduced import ReducedModel


def entries_of(column: SX) -> list[SX]:
    return list(casadi.vertsplit(casadi.densify(column))) if column.numel() else []


class Layout:
    def __init__(self, reduced: ReducedModel, extra_slots: int = 0) -> None:
        self._reduced = reduced
        self.slopes = SX.sym("slope", reduced.delayed.numel())
        """How each delayed value changes with its transport's position."""
        self._parts: list[SX] = []
        self._slot_count = 0
        self._place(reduced.states.symbols)
        self._place(reduced.implicit.unknowns.symbols)
        self.time_slot = self._place(reduced.time)
        self.input_slot = self._place(reduced.inputs.symbols)
        self.delayed_slot = self._place(reduced.delayed)
        self.slope_slot = self._place(self.slopes)
        self.switch_slot = self._place(reduced.switches.symbols)
        self._place(reduced.discretes.symbols)
        self.parameter_slot = self._place(reduced.parameters.symbols)
        self.constant_slot = self._place(reduced.constants)
        self.duration_slot = self._reserve(len(reduced.delays))
        self.unit_slot = self._reserve(1)
        """It holds 1, the length of every plug flow. This and the durations count as constants."""
        self.next_event_slot = self._reserve(1)
        self.block_slot = self._reserve(extra_slots)
        self.initial_slot = self._reserve(len(reduced.initialization.implicit.unknowns))
        self.saved_count = self._slot_count
        self.output_slot = self.saved_count + self.time_slot

        self.slots = casadi.vertcat(*self._parts)
        """The symbol in each saved slot."""
        self._slot_of = {symbol.element_hash(): slot for slot, symbol in enumerate(entries_of(self.slots))}
        self.outputs: list[SX] = []
        self.locals: list[SX] = []
        self.value_slots = self._place_values()
        """The slot from which each named scalar is read."""
        watched = len(reduced.switches.strict) - reduced.switches.times.numel()
        self.slot_count = self.local_slot + len(self.locals) + watched
        self.indicator_slots = range(self.slot_count - watched, self.slot_count)
        self.locals += entries_of(reduced.switches.indicators)[:watched]

    @property
    def local_slot(self) -> int:
        return self.output_slot + len(self.outputs)

    @cached_property
    def initial_slots(self) -> SX:
        """The symbols as initialisation sees them: its unknowns may be symbols of the running model."""
        return casadi.vertcat(
            SX.sym("unused", self.time_slot),
            self.slots[self.time_slot : self.delayed_slot, 0],
            SX.sym("unused", self.parameter_slot - self.delayed_slot),
            self.slots[self.parameter_slot : self.initial_slot, 0],
            self._reduced.initialization.implicit.unknowns.symbols,
        )

    def slot_of(self, symbol: SX) -> int:
        return self._slot_of[symbol.element_hash()]

    def _place(self, symbols: SX) -> int:
        first = self._slot_count
        self._parts.append(casadi.vec(symbols))
        self._slot_count += symbols.numel()
        return first

    def _reserve(self, count: int) -> int:
        return self._place(SX.sym("reserved", count))

    def _place_values(self) -> dict[str, int]:
        """A value that is a symbol is read from that symbol's slot. The others are computed on demand."""
        reduced = self._reduced
        values = entries_of(reduced.values)
        outputs = [
            name
            for variable in reduced.flat.variables
            if variable.role == "output"
            for name in variable.elements
        ]
        row_slots: dict[int, int] = {}
        for names, results in ((outputs, self.outputs), (reduced.value_index, self.locals)):
            first = self.output_slot + len(self.outputs)
            for row in map(reduced.value_index.__getitem__, names):
                if row in row_slots:
                    continue
                slot = self._slot_of.get(values[row].element_hash())
                # A delayed value has a derivative, which only the outputs' Jacobian holds.
                if slot is None or self.delayed_slot <= slot < self.slope_slot:
                    slot = first + len(results)
                    results.append(values[row])
                row_slots[row] = slot
        return {name: row_slots[row] for name, row in reduced.value_index.items()}
