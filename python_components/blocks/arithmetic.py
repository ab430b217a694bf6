"""Blocks whose output follows their inputs at once."""

from typing import Any

from ...modeling import Component, Input, Output, Parameter
from ..checks import list_length


class Gain(Component):
    """Scales and shifts a signal: gain · input + offset."""

    gain = Parameter(1.0, meaning="Factor")
    offset = Parameter(0.0, meaning="Added after the factor")
    input = Input(0.0, meaning="The signal")
    output = Output(0.0, meaning="The scaled signal")

    def step(self, time: float, dt: float) -> None:
        self.output = self.gain * self.input + self.offset


def _terms(block: Any) -> int:
    return list_length(block, "weights")


class Sum(Component):
    """Adds inputs[0], inputs[1], ... with weights; [1, -1] gives a difference."""

    weights = Parameter([1.0, 1.0], meaning="Factor on each input; there are as many inputs as weights")
    offset = Parameter(0.0, meaning="Added to the sum")
    inputs = Input(0.0, meaning="The terms", shape=(_terms,))
    output = Output(0.0, meaning="The sum")

    def step(self, time: float, dt: float) -> None:
        total = self.offset
        for index in range(len(self.inputs)):
            total += float(self.weights[index] * self.inputs[index])
        self.output = total


class Product(Component):
    """Multiplies inputs[0], inputs[1], ..."""

    count = Parameter(2, meaning="Number of inputs", minimum=1)
    inputs = Input(1.0, meaning="The factors", shape="count")
    output = Output(1.0, meaning="The product")

    def step(self, time: float, dt: float) -> None:
        product = 1.0
        for factor in self.inputs:
            product *= float(factor)
        self.output = product


class Switch(Component):
    """Passes on one of two signals."""

    condition = Input(False, meaning="Picks the signal")
    when_true = Input(0.0, meaning="Signal while the condition holds")
    when_false = Input(0.0, meaning="Signal while it does not")
    output = Output(0.0, meaning="The signal picked")

    def step(self, time: float, dt: float) -> None:
        self.output = self.when_true if self.condition else self.when_false
