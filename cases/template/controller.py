"""The controller: ordinary Python, run at each tick."""

from wetend.modeling import Component, Input, Output, Parameter, State


class Thermostat(Component):
    """A PI controller for a heater, whose integral rests while the power is at a limit."""

    sample_time = Parameter(2.0, "s")
    gain = Parameter(400.0, "W/K", "Power for each degree of error", minimum=0.0)
    integral_time = Parameter(300.0, "s", minimum=1.0)
    full_power = Parameter(5000.0, "W", minimum=0.0)
    setpoint = Input(293.15, "K")
    temperature = Input(293.15, "K")
    power = Output(0.0, "W")
    integral = State(0.0, "W")

    def step(self, time, dt):
        error = self.setpoint - self.temperature
        wanted = self.gain * error + self.integral
        self.power = min(max(wanted, 0.0), self.full_power)
        if self.power == wanted:
            self.integral += self.gain * error * dt / self.integral_time
