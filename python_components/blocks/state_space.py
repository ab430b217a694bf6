"""Linear dynamics given as matrices, sampled or continuous."""

from collections.abc import Iterator
from typing import Any

from ...foundation import InputError
from ...modeling import Component, Input, Model, Output, Parameter, State, der, start
from ...modeling.variables import Block
from ..checks import check_positive, matrix_shape


def _states(block: Any) -> int:
    return matrix_shape(block, "A")[0]


def _inputs(block: Any) -> int:
    return matrix_shape(block, "B")[1]


def _outputs(block: Any) -> int:
    return matrix_shape(block, "C")[0]


class _Matrices(Block):
    A = Parameter([[0.0]], meaning="State matrix")
    B = Parameter([[1.0]], meaning="Input matrix")
    C = Parameter([[1.0]], meaning="Output matrix")
    D = Parameter(0.0, meaning="Direct feedthrough", shape=(_outputs, _inputs))
    input_offset = Parameter(0.0, meaning="Inputs at the operating point", shape=(_inputs,))
    output_offset = Parameter(0.0, meaning="Outputs at the operating point", shape=(_outputs,))

    input = Input(0.0, meaning="u + input_offset", shape=(_inputs,))
    output = Output(0.0, meaning="y + output_offset", shape=(_outputs,))
    state = State(0.0, meaning="x", shape=(_states,))

    def check(self) -> None:
        count = _states(self)
        for name, shape in (
            ("A", (count, count)),
            ("B", (count, _inputs(self))),
            ("C", (_outputs(self), count)),
        ):
            if matrix_shape(self, name) != shape:
                raise InputError(
                    f"{type(self).__name__}.{name} has shape {matrix_shape(self, name)}, "
                    f"but the {count} rows of A call for {shape}."
                )


class StateSpace(_Matrices, Component):
    """Sampled linear system: y = C x + D u, then x ← A x + B u, around an operating point.

    `LinearSystem.parameters()` gives the parameters, for a Kalman filter or an LQG controller too.
    """

    sample_time = Parameter(1.0, "s", "Time between ticks", minimum=0, tunable=False)

    def check(self) -> None:
        check_positive(self, "sample_time")
        super().check()

    def initialize(self, time: float) -> None:
        self.output = self.output_offset + self.C @ self.state

    def step(self, time: float, dt: float) -> None:
        deviation = self.input - self.input_offset
        self.output = self.output_offset + self.C @ self.state + self.D @ deviation
        self.state = self.A @ self.state + self.B @ deviation


class ContinuousStateSpace(_Matrices, Model):
    """Continuous linear system: dx/dt = A x + B u and y = C x + D u, around an operating point.

    An input that is left unconnected stays at its offset.
    """

    def build(self) -> None:
        # Leaving D out of the equations shows the master that no input reaches an output at once.
        self._has_feedthrough = "D" in self.given and bool(self.given["D"].any())

    def equations(self) -> Iterator[Any]:
        deviation = self.input - self.input_offset
        direct = self.D @ deviation if self._has_feedthrough else 0.0
        yield start(self.input, self.input_offset)
        yield der(self.state) == self.A @ self.state + self.B @ deviation
        yield self.output == self.output_offset + self.C @ self.state + direct
