"""What all valves have in common."""

from typing import Any

from ...modeling.variables import Block, Input, Output, Parameter
from ..checks import check_positive


class Valve(Block):
    """The ports of a valve, and the characteristic that turns its opening into a flow."""

    max_command = Parameter(1.0, "", "Command that asks for a fully open valve")
    max_flow = Parameter(1.0, "m3/s", "Flow through the fully open valve", minimum=0.0)
    characteristic = Parameter(
        "linear", "", "How flow depends on opening", choices=("linear", "equal-percentage")
    )
    rangeability = Parameter(1 / 0.03, "1", "Equal percentage: open flow over shut flow", minimum=1.0)
    initial_opening = Parameter(0.5, "1", "Opening at the start", minimum=0.0, maximum=1.0, tunable=False)

    command = Input(0.5, "", "From 0 (shut) to max_command (open)")
    opening = Output(0.5, "1", "Share of the stroke that is open", nominal=1.0)
    flow = Output(0.5, "m3/s", "Flow through the valve")

    def flow_at(self, opening: Any) -> Any:
        if self.characteristic == "linear":
            return self.max_flow * opening
        return self.max_flow * self.rangeability ** (opening - 1.0)

    def check(self) -> None:
        check_positive(self, "max_command")
