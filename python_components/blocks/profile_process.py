"""A sheet's cross-direction profile, with its disturbance and its scanner."""

from typing import Any

from ...modeling import Component, Input, Noise, Output, Parameter, State
from ..checks import check_positive, list_length
from ..sampling import in_samples, line_length, pole


def _remembered_scans(block: Any) -> int:
    return line_length(block, "delay")


def _disturbance_order(block: Any) -> int:
    return list_length(block, "disturbance_coefficients")


class ProfileProcess(Component):
    """Cross-direction profile of many zones: delay, lag, spatial response, disturbance and scanner.

    Each zone answers its actuator with `gain`, a delay and a lag, sampled exactly at each scan, and
    drifts on its own as an integrated moving average (Zhang et al.). The actuators are read in mid-scan,
    so a move made at one scan shows at the next at the earliest. The defaults are Zhang's newsprint
    machine, at rest with its actuators at `actuator_offset`.
    """

    zones = Parameter(68, meaning="Number of actuators, and of zones measured", minimum=1)
    sample_time = Parameter(26.0, "s", "Time of one scan", minimum=0, tunable=False)
    gain = Parameter(0.204, meaning="Final change of a zone per unit of its own actuator")
    time_constant = Parameter(13.36, "s", "First-order lag", minimum=0)
    delay = Parameter(56.67, "s", "Dead time, which need not be whole scans", minimum=0, tunable=False)
    spatial_response = Parameter([1.0], meaning="Factor on `gain` at 0, 1, 2, ... zones from the actuator")
    actuator_offset = Parameter(0.0, meaning="Actuator positions at rest", shape="zones")
    profile_offset = Parameter(0.0, meaning="Profile at rest", shape="zones")
    disturbance_coefficients = Parameter([-0.81], meaning="c1, c2, ... of the moving average")
    disturbance_deviation = Parameter(0.1709, meaning="σ of the white noise that drives it", minimum=0)
    scanner_noise = Parameter(0.0, meaning="Standard deviation of the scanner's own error", minimum=0)
    traversing = Parameter(
        False, meaning="The scanner crosses to and fro, so each zone's reading is up to a scan old"
    )
    seed = Parameter(0, meaning="Picks the noise; left alone, it follows the run's seed", tunable=False)

    actuators = Input(0.0, meaning="Actuator positions", shape="zones")
    profile = Output(0.0, meaning="True profile", shape="zones")
    measurement = Output(0.0, meaning="Scanned profile", shape="zones")

    response = State(0.0, meaning="The actuators' share of the profile", shape="zones")
    disturbance = State(0.0, meaning="The disturbance's share", shape="zones")
    past_effects = State(
        0.0, meaning="Final effect of earlier positions, the newest first", shape=(_remembered_scans, "zones")
    )
    past_noise = State(
        0.0, meaning="Earlier white noise, the newest first", shape=(_disturbance_order, "zones")
    )
    returning = State(False, meaning="Whether the scanner runs from the last zone to the first")
    disturbance_random = Noise()
    scanner_random = Noise()

    def check(self) -> None:
        check_positive(self, "sample_time")
        list_length(self, "spatial_response")

    def initialize(self, time: float) -> None:
        self.profile = self.profile_offset.copy()
        self.measurement = self.profile_offset.copy()

    def step(self, time: float, dt: float) -> None:
        whole, part = in_samples(self.delay, dt)
        remaining = pole(self.time_constant, dt)
        late = pole(self.time_constant, (1.0 - part) * dt)
        self.response = (
            remaining * self.response
            + (1.0 - late) * self.past_effects[whole]
            + (late - remaining) * self.past_effects[whole + 1]
        )
        self._drift()
        before = self.profile.copy()
        self.profile = self.profile_offset + self.response + self.disturbance
        self._scan(before)
        self.wake_at(time + 0.5 * dt)

    def wake(self, time: float) -> None:
        self.past_effects[1:] = self.past_effects[:-1]
        moves = self.gain * (self.actuators - self.actuator_offset)
        effect = self.spatial_response[0] * moves
        for distance in range(1, len(self.spatial_response)):
            for zone in range(self.zones - distance):
                effect[zone] += self.spatial_response[distance] * moves[zone + distance]
                effect[zone + distance] += self.spatial_response[distance] * moves[zone]
        self.past_effects[0] = effect

    def _drift(self) -> None:
        remembered = self.disturbance_coefficients @ self.past_noise
        for age in range(len(self.disturbance_coefficients) - 1, 0, -1):
            self.past_noise[age] = self.past_noise[age - 1]
        for zone in range(self.zones):
            self.past_noise[0, zone] = self.disturbance_deviation * self.disturbance_random.normal()
        self.disturbance = self.disturbance + self.past_noise[0] + remembered

    def _scan(self, before: Any) -> None:
        self.measurement = self.profile.copy()
        if self.traversing:
            for zone in range(self.zones):
                position = (zone + 0.5) / self.zones
                age = position if self.returning else 1.0 - position
                self.measurement[zone] += age * (before[zone] - self.profile[zone])
            self.returning = not self.returning
        if self.scanner_noise > 0:
            for zone in range(self.zones):
                self.measurement[zone] += self.scanner_noise * self.scanner_random.normal()
