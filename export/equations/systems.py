"""The systems of equations that the runtime solves, with their Jacobians."""

import math
from collections.abc import Sequence

import casadi
from casadi import SX

from ...modeling.reduction.reduced import ImplicitSystem, ReducedModel
from ..c_text import CFile, c_record, c_string
from .layout import Layout
from .routines import Routines

_MOST_GROUPS = 64
_LARGEST_UNORDERED = 30
_LONGEST_TEXT = 250


class Systems:
    def __init__(self, reduced: ReducedModel, layout: Layout, file: CFile, routines: Routines) -> None:
        self._reduced, self._layout, self._file, self._routines = reduced, layout, file, routines

    def running(self) -> str:
        reduced, slots = self._reduced, self._layout.slots
        residuals = casadi.vertcat(reduced.derivatives, reduced.implicit.residuals)
        jacobian = _with_diagonal(self._total_jacobian(residuals))
        fields = {
            "residuals": self._routines.routine("rates", slots, residuals),
            "jacobian": self._routines.jacobian("jacobian", slots, jacobian),
        }
        return c_record(
            self._structure("running", reduced.states.nominals, reduced.implicit, jacobian) | fields
        )

    def initial(self) -> str:
        system, slots = self._reduced.initialization.implicit, self._layout.initial_slots
        jacobian = _with_diagonal(_jacobian(system.residuals, system.unknowns.symbols))
        fields = {
            "first_slot": self._layout.initial_slot,
            "residuals": self._routines.routine("initial_residuals", slots, system.residuals, is_rare=True),
            "jacobian": self._routines.jacobian("initial_jacobian", slots, jacobian, is_rare=True),
        }
        return c_record(self._structure("initial", (), system, jacobian) | fields)

    def output_jacobian(self) -> str:
        jacobian = self._total_jacobian(casadi.vertcat(SX(0, 1), *self._layout.outputs))
        return self._routines.jacobian("output_jacobian", self._layout.slots, jacobian, is_rare=True)

    def indicator_scales(self) -> SX:
        """How much each indicator moves when all that it follows moves by its nominal size."""
        reduced = self._reduced
        watched = len(self._layout.indicator_slots)
        vectors = (reduced.states, reduced.implicit.unknowns, reduced.inputs)
        if watched == 0:
            return SX(0, 1)
        symbols = casadi.vertcat(*(vector.symbols for vector in vectors), reduced.delayed)
        nominals = [nominal for vector in vectors for nominal in vector.nominals]
        nominals += [delay.nominal for delay in reduced.delays]
        nominals += [nominal for pipe in reduced.plug_flows for nominal in 2 * pipe.nominals]
        slopes = casadi.fabs(_jacobian(reduced.switches.indicators[:watched, 0], symbols))
        return casadi.mtimes(slopes, SX(nominals)) if nominals else SX.zeros(watched)

    def _total_jacobian(self, values: SX) -> SX:
        """By states, implicit unknowns, time and inputs. Delayed values follow their positions."""
        reduced, layout = self._reduced, self._layout
        whole = _jacobian(values, layout.slots[: layout.slope_slot, 0])
        count = reduced.delayed.numel()
        if count == 0 or values.numel() == 0:
            return whole[:, : layout.delayed_slot]
        columns = [layout.time_slot] * len(reduced.delays)
        columns += [pipe.position for pipe in reduced.plug_flows for _ in 2 * pipe.nominals]
        chain = SX.triplet(list(range(count)), columns, layout.slopes, count, layout.delayed_slot)
        return whole[:, : layout.delayed_slot] + casadi.mtimes(whole[:, layout.delayed_slot :], chain)

    def _structure(
        self, name: str, state_nominals: Sequence[float], system: ImplicitSystem, jacobian: SX
    ) -> dict[str, object]:
        first, size = len(state_nominals), len(state_nominals) + len(system.unknowns)
        starts = [first + block.start for block in system.blocks]
        # Each group costs whole evaluations, so very many blocks are solved several at a time.
        starts = starts[:: 1 + len(starts) // _MOST_GROUPS]
        texts = (c_string(text[:_LONGEST_TEXT]) for text in system.equations)
        bounds = [limit for limits in system.bounds for limit in limits]
        return {
            "size": size,
            "first_implicit": first,
            "nominals": self._file.numbers(
                f"model_{name}_nominals", [*state_nominals, *system.unknowns.nominals]
            ),
            "bounds": self._file.numbers(
                f"model_{name}_bounds", bounds if any(map(math.isfinite, bounds)) else ()
            ),
            "elimination_order": self._file.table("int", f"model_{name}_order", _elimination_order(jacobian)),
            "group_count": len(starts),
            "group_starts": self._file.table("int", f"model_{name}_groups", [*starts, size]),
            "equation_texts": self._file.table("const char *", f"model_{name}_texts", texts, per_line=1),
        }


def _jacobian(values: SX, symbols: SX) -> SX:
    if values.numel() == 0 or symbols.numel() == 0:
        return SX(values.numel(), symbols.numel())
    return casadi.jacobian(values, symbols)


def _with_diagonal(matrix: SX) -> SX:
    return casadi.project(matrix, matrix.sparsity() + casadi.Sparsity.diag(*matrix.shape))


def _elimination_order(jacobian: SX) -> list[int]:
    """An order of the unknowns that keeps the LU factors sparse."""
    size = jacobian.size1()
    if size <= _LARGEST_UNORDERED:
        return list(range(size))
    square = jacobian[:, :size].sparsity()
    return list((square + square.T).amd())
