"""Turns casadi expressions into the runtime's routines.

A short routine becomes a C function. A compiler's time grows faster than a function's length, so a long one
becomes a tape, which the runtime interprets with the same arithmetic. Build time then stays linear.
"""

import re
from dataclasses import dataclass
from functools import cache

import casadi
from casadi import SX

from ...foundation.errors import InputError
from ..c_text import CFile, c_number, c_record
from ..runtime_files import RUNTIME_FOLDER

LONGEST_COMPILED = 8000
LONGEST_COMPILED_IF_RARE = 300

_OPERATION_BITS = 7
_REGISTER_BITS = 19
_NUMBER, _LOAD, _STORE = range(3)


@dataclass(frozen=True)
class _Operation:
    code: int
    function: str


@cache
def _operations() -> dict[int, _Operation]:
    """The runtime's operations, by casadi's numbers for them."""
    listed = re.findall(
        r"^ +X\((\w+), (\w+),", (RUNTIME_FOLDER / "operations.h").read_text(encoding="ascii"), re.MULTILINE
    )
    return {
        getattr(casadi, f"OP_{name}"): _Operation(code, f"wetend_{function}")
        for code, (name, function) in enumerate(listed, start=_STORE + 1)
    }


class Routines:
    """Writes routines into a C file, and returns their initialisers. An empty routine has none."""

    def __init__(self, file: CFile) -> None:
        self._file = file
        self.register_count = 0

    def routine(self, name: str, slots: SX, results: SX, *, is_rare: bool = False) -> str | None:
        if results.numel() == 0:
            return None
        function = casadi.Function(name, [slots], [casadi.densify(results)], {"cse": True})
        if function.n_instructions() <= (LONGEST_COMPILED_IF_RARE if is_rare else LONGEST_COMPILED):
            return self._compiled(f"model_{name}", function)
        return self._taped(f"model_{name}", function)

    def jacobian(self, name: str, slots: SX, matrix: SX, *, is_rare: bool = False) -> str:
        pattern = matrix.sparsity()
        entries = (
            casadi.sparsity_cast(matrix, casadi.Sparsity.dense(matrix.nnz())) if matrix.nnz() else SX(0, 1)
        )
        return c_record(
            {
                "entries": self.routine(name, slots, entries, is_rare=is_rare),
                "column_starts": self._file.table("int", f"model_{name}_starts", pattern.colind()),
                "rows": self._file.table("int", f"model_{name}_rows", pattern.row()),
            }
        )

    def _compiled(self, name: str, function: casadi.Function) -> str:
        lines = [f"static void {name}(const double *restrict v, double *restrict result) {{", "    (void)v;"]
        held: dict[int, str] = {}
        for index in range(function.n_instructions()):
            kind = function.instruction_id(index)
            sources, targets = function.instruction_input(index), function.instruction_output(index)
            if kind == casadi.OP_OUTPUT:
                lines.append(f"    result[{targets[1]}] = {held[sources[0]]};")
            elif kind == casadi.OP_INPUT:
                held[targets[0]] = f"v[{sources[1]}]"
            elif kind == casadi.OP_CONST:
                held[targets[0]] = c_number(function.instruction_constant(index))
            else:
                second = held[sources[1]] if len(sources) > 1 else "0"
                call = f"{_operations()[kind].function}({held[sources[0]]}, {second})"
                lines.append(f"    const double t{index} = {call};")
                held[targets[0]] = f"t{index}"
        self._file.add("\n".join([*lines, "}"]))
        return c_record({"code": name})

    def _taped(self, name: str, function: casadi.Function) -> str:
        if function.sz_w() >= 1 << _REGISTER_BITS:
            raise InputError("This model is too large for one FMU. Split it into several participants.")
        self.register_count = max(self.register_count, function.sz_w())
        operations, tape, numbers = _operations(), [], list[float]()
        kind_of, sources_of, targets_of = (
            function.instruction_id,
            function.instruction_input,
            function.instruction_output,
        )
        for index in range(function.n_instructions()):
            kind, targets = kind_of(index), targets_of(index)
            if kind == casadi.OP_CONST:
                code, register, operand = _NUMBER, targets[0], len(numbers)
                numbers.append(function.instruction_constant(index))
            elif kind == casadi.OP_INPUT:
                code, register, operand = _LOAD, targets[0], sources_of(index)[1]
            elif kind == casadi.OP_OUTPUT:
                code, register, operand = _STORE, sources_of(index)[0], targets[1]
            else:
                sources = sources_of(index)
                code, register = operations[kind].code, targets[0]
                operand = sources[0] | sources[-1] << _REGISTER_BITS
            tape.append(code | (register | operand << _REGISTER_BITS) << _OPERATION_BITS)
        return c_record(
            {
                "tape": self._file.table("uint64_t", f"{name}_tape", map(hex, tape)),
                "numbers": self._file.numbers(f"{name}_numbers", numbers),
                "tape_length": len(tape),
            }
        )
