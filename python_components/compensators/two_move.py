"""The two-move method of Srinivasan and Rengaswamy (2008)."""

import math

from ...foundation.errors import InputError
from ...modeling.variables import Input, Output, Parameter, State
from ..checks import check_positive
from .added_signal import AddedSignal


class TwoMoveCompensator(AddedSignal):
    """Stops a limit cycle in two moves: one frees the stem, the next slides it to its place and leaves it.

    The place is the mean command over one whole cycle. The controller gets the valve back, with no bump,
    when the set-point changes or the error is still outside `tolerance` after `settling_time`.
    """

    stiction = Parameter(0.05, "", "The valve's S, in the command's unit", minimum=0.0)
    slip_jump = Parameter(0.02, "", "The valve's J, in the command's unit", minimum=0.0)
    first_move = Parameter(-0.1, "", "The first move, counted from the mean command; its sign picks the side")
    move_time = Parameter(2.0, "s", "How long the first move is held")
    tolerance = Parameter(0.005, "", "Errors beyond this count as cycling", minimum=0.0)
    settling_time = Parameter(100.0, "s", "Time that the plant gets to recover", minimum=0.0)

    setpoint = Input(0.0, "", "The controller's set-point")
    measurement = Input(0.0, "", "The controller's measurement")
    holding = Output(False, "", "Whether the compensator, not the controller, has the valve")

    held = State(0.0, "", "The output while holding")
    place = State(0.0, "", "The mean command over the last cycle")
    moved_at = State(0.0, "s", "Time of the first move")
    last_setpoint = State(0.0)
    side = State(0.0, "", "1 or -1: the side on which the error last left the tolerance")
    crossings = State(0, "", "Changes of side since watching began")
    command_sum = State(0.0, "", "Sum of the outputs since the first change of side")
    command_count = State(0)

    def step(self, time: float, dt: float) -> None:
        self.output = self.held if self.holding else self.command + self.added

    def wake(self, time: float) -> None:
        error = self.setpoint - self.measurement
        if self.setpoint != self.last_setpoint:
            self._give_back()
        self.last_setpoint = self.setpoint
        if not self.holding:
            self._watch(time, error)
        elif time >= self.moved_at + self.move_time:
            self.held = (
                self.place - math.copysign(1.0, self.first_move) * (self.stiction - self.slip_jump) / 2
            )
            if time >= self.moved_at + self.move_time + self.settling_time and abs(error) > self.tolerance:
                self._give_back()
        self.looks += 1
        self.wake_at(self._next_look())

    def _watch(self, time: float, error: float) -> None:
        if abs(error) > self.tolerance:
            side = math.copysign(1.0, error)
            if side == -self.side:
                self.crossings += 1
            self.side = side
        if self.crossings == 3:
            self.place = self.command_sum / self.command_count
            self.held, self.holding, self.moved_at = self.place + self.first_move, True, time
        elif self.crossings > 0:
            self.command_sum += self.command + self.added
            self.command_count += 1

    def _give_back(self) -> None:
        if self.holding:
            self.added = self.held - self.command
        self.holding, self.side, self.crossings = False, 0.0, 0
        self.command_sum, self.command_count = 0.0, 0

    def check(self) -> None:
        super().check()
        check_positive(self, "move_time")
        needed = (self.stiction + self.slip_jump) / 2 + self.slip_jump
        if abs(self.first_move) <= needed:
            raise InputError(
                f"{type(self).__name__}.first_move ({self.first_move:g}) may not free the stem from every "
                f"point of its cycle. With this stiction and slip_jump, its size must exceed {needed:g}."
            )
