"""Linear dynamics given as a ratio of polynomials, sampled or continuous."""

from collections.abc import Iterator
from typing import Any

from ...foundation import InputError
from ...modeling import Component, Input, Model, Output, Parameter, State, der
from ...modeling.variables import Block
from ..checks import check_positive, list_length


def _order(block: Any) -> int:
    # A plain gain keeps one idle state, since FMI has no use for an empty array.
    return max(list_length(block, "denominator") - 1, 1)


class _Polynomials(Block):
    numerator = Parameter([1.0], meaning="Coefficients, the highest power first")
    denominator = Parameter([1.0, 1.0], meaning="Coefficients, the highest power first")
    input_offset = Parameter(0.0, meaning="Input at the operating point")
    output_offset = Parameter(0.0, meaning="Output at the operating point")

    input = Input(0.0, meaning="The signal")
    output = Output(0.0, meaning="The response")
    state = State(0.0, meaning="States of the observer canonical form", shape=(_order,))

    def check(self) -> None:
        name = type(self).__name__
        if list_length(self, "numerator") > list_length(self, "denominator"):
            raise InputError(
                f"{name}.numerator has more coefficients than the denominator, so the output would have to "
                "foresee the input. Multiply the denominator by a short lag."
            )
        if self.denominator[0] == 0:
            raise InputError(f"{name}.denominator must not begin with zero. Leave that coefficient out.")

    def _forward(self, index: int) -> Any:
        """The numerator's coefficient of the same power as the denominator's at `index`."""
        missing = len(self.denominator) - len(self.numerator)
        return self.numerator[index - missing] if index >= missing else 0.0


class TransferFunction(_Polynomials, Component):
    """Sampled transfer function in z, with coefficients ordered as in scipy.signal. It starts at rest."""

    denominator = Parameter([1.0, 0.0], meaning="Coefficients, the highest power first")
    sample_time = Parameter(1.0, "s", "Time between ticks", minimum=0, tunable=False)

    def check(self) -> None:
        check_positive(self, "sample_time")
        super().check()

    def initialize(self, time: float) -> None:
        self.output = self.output_offset

    def step(self, time: float, dt: float) -> None:
        order = len(self.denominator) - 1
        deviation = self.input - self.input_offset
        response = (self._forward(0) * deviation + self.state[0]) / self.denominator[0]
        for index in range(1, order + 1):
            later = self.state[index] if index < order else 0.0
            self.state[index - 1] = (
                later + self._forward(index) * deviation - self.denominator[index] * response
            )
        self.output = self.output_offset + float(response)


class ContinuousTransferFunction(_Polynomials, Model):
    """Continuous transfer function in s, with coefficients ordered as in scipy.signal. It starts at rest."""

    def equations(self) -> Iterator[Any]:
        order = len(self.denominator) - 1
        deviation = self.input - self.input_offset
        leading = self.denominator[0]
        response = self.state[0]
        if len(self.numerator) > order:
            response = response + self.numerator[0] / leading * deviation
        yield self.output == self.output_offset + response
        for index in range(1, order + 1):
            later = self.state[index] if index < order else 0.0
            drive = self._forward(index) * deviation - self.denominator[index] * response
            yield der(self.state[index - 1]) == later + drive / leading
        if not order:
            yield der(self.state[0]) == 0.0
