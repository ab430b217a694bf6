"""A dead time."""

from collections.abc import Iterator
from typing import Any

from ...modeling import Input, Model, Output, Parameter, delay
from ..checks import check_positive


class Delay(Model):
    """Repeats its input after a fixed time. Until then it shows the input's first value.

    It is continuous, and jumps stay sharp. For a delay on samples, use a `Sensor`.
    """

    delay = Parameter(1.0, "s", "The dead time", minimum=0, tunable=False)
    input = Input(0.0, meaning="The signal")
    output = Output(0.0, meaning="The delayed signal")

    def check(self) -> None:
        check_positive(self, "delay")

    def equations(self) -> Iterator[Any]:
        yield self.output == delay(self.input, self.delay)
