"""The valve of Durand, Parker, Alanqar and Christofides (2017), without and with flow control."""

from collections.abc import Iterator
from typing import Any

from ...modeling import Input, Parameter, Variable, change, der, if_else, maximum, pre, reinit, start, when
from ..checks import check_positive
from .stem import PhysicalValve


class SpringDiaphragmValve(PhysicalValve):
    """Durand's sticky valve: air on a diaphragm shuts it against a spring, with no positioner.

    The stem's position counts from the open end. As in the paper, the stem has no end stops.
    """

    diaphragm_area = Parameter(0.06452, "m2", "Area that the air pushes on")
    spring_rate = Parameter(52538.0, "N/m", "Stiffness of the spring")
    pressure_span = Parameter(6894.76 * 0.7042 / 0.05864, "Pa", "Fall in pressure over the command's range")
    vented_at = Parameter(0.70391 / 0.7042, "1", "Share of max_command at which the pressure reaches zero")

    pressure = Variable(0.0, "Pa", "Pressure on the diaphragm, above the atmosphere's", nominal=1e5)

    def equations(self) -> Iterator[Any]:
        yield start(self.position, (1 - self.initial_opening) * self.stroke)
        yield self.pressure == maximum(0, self._wanted_pressure())
        force = self.diaphragm_area * self.pressure - self.spring_rate * self.position
        yield from self.stem_equations(force, opening=1 - self.position / self.stroke)

    def _wanted_pressure(self) -> Any:
        return self.pressure_span * (self.vented_at - self.command / self.max_command)

    def check(self) -> None:
        super().check()
        check_positive(self, "diaphragm_area", "spring_rate", "pressure_span")


class FlowControlledValve(SpringDiaphragmValve):
    """Durand's sticky valve with a fast PI loop built in, which makes the flow follow the command."""

    gain = Parameter(82737.09, "Pa", "Fall in pressure for a flow error of max_flow", minimum=0.0)
    integral_time = Parameter(0.01, "s", "Integral time of the flow loop")
    restart_on_command_change = Parameter(
        False, "", "At each step of the command, start the integral from the pressure then applied"
    )

    flow_control = Input(True, "", "Whether the loop is closed; it takes over from the pressure then applied")

    base_pressure = Variable(0.0, "Pa", "The pressure with no flow error: the loop's integral", nominal=1e5)
    last_command = Variable(0.0, "", "The command since its last step")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        spring_force = self.spring_rate * (1 - self.initial_opening) * self.stroke
        yield start(self.base_pressure, spring_force / self.diaphragm_area)
        # This is integral action while there is air to vent, and cannot wind up once there is none.
        yield der(self.base_pressure) == (self.pressure - self.base_pressure) / self.integral_time
        remember = self.last_command == self.command
        if self.restart_on_command_change:
            # In an action, pre(command) would already be the new command.
            applied = maximum(0, self._loop_pressure(pre(self.last_command)))
            restart = reinit(self.base_pressure, if_else(self.flow_control, applied, self.base_pressure))
            yield when(change(self.command), remember, restart)
        else:
            yield remember

    def initial_equations(self) -> Iterator[Any]:
        if self.restart_on_command_change:
            yield self.last_command == self.command

    def _wanted_pressure(self) -> Any:
        return if_else(self.flow_control, self._loop_pressure(self.command), super()._wanted_pressure())

    def _loop_pressure(self, command: Any) -> Any:
        return self.base_pressure + self.gain * (self.flow / self.max_flow - command / self.max_command)

    def check(self) -> None:
        super().check()
        check_positive(self, "integral_time", "max_flow")
