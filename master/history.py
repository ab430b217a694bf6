"""The values on one wire: what was accepted, what is being tried, and what is expected next.

Times here, as everywhere in the loop, are whole ticks. Each module of the loop has a `.pxd` file beside
it that gives Cython the C types; without a compiler the same source runs as it stands.
"""

from typing import Any

import numpy as np

from .constants import EXPECTED_SCALE, NEVER, Count, Ticks, rarely

# An error so large that the step is cut until the jump is located.
JUMP = 1e9
# Below this a signal without a nominal value is taken for rounding noise around zero.
SMALLEST_SCALE = 1e-9
# How much of a prediction's miss is still remembered one step later.
MEMORY = 0.6
# The same for the ripple at the last probe, lest a freak one hold the steps down for good.
RIPPLE_MEMORY = 0.98
# A signal's size fades after a peak, so that a spike does not loosen the rest of the run; but no further.
MOST_FADING = 1 / 16


class Signal:
    """One real value. It is held between steps or, if `linear`, joined by straight lines.

    `first`, `middle` and `last` describe it over the step being tried, for those who read it.
    """

    def __init__(self, name: str, slot: int, nominal: float, linear: bool) -> None:
        self.name = name
        self.slot = slot
        self.buffer: Any = None  # where its source leaves each new value, at `slot`
        self.linear = linear
        self.eager = False  # readers get a new value at once, rather than after the step
        self.weight = 0.0  # how much an error counts, divided by the tolerance
        self.reason = 0
        self.amplitude = max(nominal, SMALLEST_SCALE)
        self.bound = 0.0  # beyond it the value is looked at, as perhaps diverging or not a number
        self.noise = 0.0
        self.reach = 1.0  # the usual distance between two restarts
        self.error = 0.0
        self.order = 1
        self.jumps = 0
        self.surprises = 0  # jumps that happened somewhere inside a step
        self.corners = 0
        self.time = self.end = self.span = 0
        self.value = self.previous = self.candidate = self.first = self.middle = self.last = 0.0

    def predict(self, end: Ticks) -> None:
        """Expect a step to `end`."""

    def withdraw(self) -> None:
        """The step that was tried has been rejected."""
        self.first = self.middle = self.last = self.value

    def observe(self, value: float, end: Ticks) -> None:
        """The source has stepped. The step may yet be rejected."""
        self.candidate = value
        self.end = end
        if self.eager:
            self.last = value
        elif self.weight:
            self._weigh_change()

    def _weigh_change(self) -> None:
        change = abs(self.candidate - self.value)
        self.error = JUMP if change > self.noise and change * self.weight > self.amplitude else 0.0

    def suppose(self, value: float, end: Ticks) -> None:
        """A loop's guess at where the step ends, which its readers get at once."""
        self.observe(value, end)
        self.last = value

    def accept(self) -> bool:
        """Keep what was observed, and tell whether that was a jump."""
        self.previous = self.value
        self.first = self.middle = self.last = self.value = self.candidate
        self.span = self.end - self.time
        self.time = self.end
        if self.linear or self.value == self.previous:
            return False
        self.jumps += 1
        self.surprises += 1
        return True

    def value_at(self, time: Ticks) -> float:
        """The value during the last accepted step, or after it."""
        if time >= self.time:
            return self.value
        if not self.linear or self.time - time >= self.span:
            return self.previous
        return self.value + (self.previous - self.value) * (self.time - time) / self.span

    def jump_to(self, value: float, now: Ticks) -> float:
        """Take a new value at this instant. Returns the size of the jump, relative to the signal's."""
        change = abs(value - self.value)
        self.first = self.middle = self.last = self.value = self.candidate = value
        if change == 0.0 or (change != change and value != value):
            return 0.0
        if abs(value) > self.amplitude and abs(value) < 1e300:
            self.amplitude = abs(value)
        self.jumps += 1
        return change / self.amplitude if change < self.amplitude else 1.0

    def restart(self) -> None:
        """The past says nothing about what follows this instant."""


class Token(Signal):
    """A value that is not real: a whole number, a flag, text, or an array of those.

    It travels as `item`, while `value` counts its changes, so that it is stepped like any held signal.
    """

    def __init__(self, name: str, slot: int) -> None:
        Signal.__init__(self, name, slot, 0.0, False)
        self.item: Any = None
        self.previous_item: Any = None
        self.next_item: Any = None

    def observe_item(self, item: Any, end: Ticks) -> None:
        self.next_item = item
        self.observe(self.value + (not same(item, self.item)), end)

    def withdraw(self) -> None:
        self.next_item = self.item
        Signal.withdraw(self)

    def accept(self) -> bool:
        self.previous_item, self.item = self.item, self.next_item
        return Signal.accept(self)

    def item_at(self, time: Ticks) -> Any:
        return self.item if time >= self.time else self.previous_item

    def jump_to_item(self, item: Any, now: Ticks) -> float:
        if same(item, self.item):
            return 0.0
        self.item = self.next_item = item
        self.first = self.middle = self.last = self.candidate = self.value = self.value + 1.0
        self.jumps += 1
        return 1.0


def same(one: Any, other: Any) -> bool:
    return bool(np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)


class SmoothSignal(Signal):
    """A continuous value, followed by a polynomial of degree up to 3 through its last points.

    The polynomial is kept in Newton's form about the newest point: `d1`..`d3` are divided differences,
    and `age1`, `age2` the distances back to the two points before. Adding a point then yields, at no
    extra cost, how far each degree would have missed it. Those misses choose the degree, and the miss of
    the degree in use is the step's error.

    What an extrapolation's mean missed is a `debt`, repaid in the middle of the next step. Its readers
    thus integrate the interpolated signal, a step late, which errs a thirteenth as much.
    """

    def __init__(self, name: str, slot: int, nominal: float) -> None:
        Signal.__init__(self, name, slot, nominal, True)
        self.has_nominal = nominal > 0.0
        self.highest_degree = 3
        self.held_weight = 0.0  # for the error of a neighbour that holds its inputs
        self.low = -np.inf
        self.high = np.inf
        self.stair_time = NEVER  # where its source was last between two stairs, and the value there
        self.probe_time = NEVER  # the same just before a probe
        self.stair_value = self.probe_value = self.ripple_error = 0.0
        self.ripple_rate = 0.0  # the error at the last probe, over the cube of that step
        self.follows_at_once = False  # so that its ripple shows only after a probe
        self.left_zero = 0
        self.points = 1
        self.degree = self.next_degree = 0
        self.d1 = self.d2 = self.d3 = self.next_d1 = self.next_d2 = self.next_d3 = 0.0
        self.age1 = self.age2 = 0.0
        self.miss0 = self.miss1 = self.miss2 = self.miss3 = 0.0
        self.next_miss0 = self.next_miss1 = self.next_miss2 = self.next_miss3 = 0.0
        self.bend = self.next_bend = 0.0  # what the source's own slope adds to the extrapolation
        self.trusts_slope = self.next_trusts_slope = False
        self.least_amplitude = self.amplitude
        self.fading = 0.0  # per tick
        self.repays = False
        self.debt = self.promised = 0.0

    def predict(self, end: Ticks) -> None:
        step = 1.0 * (end - self.time)
        self.first = self.value
        self.middle = self._extrapolate(0.5 * step)
        self.last = self._extrapolate(step)
        if self.repays:
            self.middle = self._bounded(self.middle + 1.5 * self.debt / max(step, 0.5 * self.span))
            self.promised = self._mean_change()

    def withdraw(self) -> None:
        self.stair_time = self.probe_time = NEVER
        Signal.withdraw(self)

    def _mean_change(self) -> float:
        return (4.0 * (self.middle - self.value) + (self.last - self.value)) * (1.0 / 6.0)

    def _extrapolate(self, ahead: float) -> float:
        degree = min(self.degree, self.highest_degree)
        return self._bounded(self._polynomial(ahead, degree)) if degree else self.value

    def _bounded(self, value: float) -> float:
        if self.low <= self.value <= self.high:
            return min(max(value, self.low), self.high)
        return value

    def _polynomial(self, offset: float, degree: Count) -> float:
        terms = 0.0
        if degree > 2:
            cubic = self.d3 + self.bend if self.trusts_slope and offset > 0.0 else self.d3
            terms = cubic * (offset + self.age2)
        if degree > 1:
            terms = (self.d2 + terms) * (offset + self.age1)
        return self.value + offset * (self.d1 + terms)

    def value_at(self, time: Ticks) -> float:
        if time == self.time:
            return self.value
        if time > self.time:
            return self._extrapolate(time - self.time)
        return self._polynomial(max(time - self.time, -self.span), self.degree)

    def observe(self, value: float, end: Ticks) -> None:
        self.candidate = self.last = value
        self.end = end
        step = 1.0 * (end - self.time)
        back1 = step + self.age1
        back2 = step + self.age2
        # These reciprocals need not wait for each other, as three divisions in a row would.
        self.next_d1 = (value - self.value) * (1.0 / step)
        self.next_d2 = (self.next_d1 - self.d1) * (1.0 / back1) if self.points > 1 else 0.0
        self.next_d3 = (self.next_d2 - self.d2) * (1.0 / back2) if self.points > 2 else 0.0

        spread = step * back1 * back2
        miss0 = abs(value - self.value)
        miss1 = abs(self.next_d2) * step * back1
        miss2 = abs(self.next_d3) * spread
        miss3 = abs(self.next_d3 - self.d3) * spread if self.points > 3 else 0.0
        miss_with_slope = abs(self.next_d3 - self.d3 - self.bend) * spread
        self.next_trusts_slope = self.bend != 0.0 and miss_with_slope < miss3
        self.next_bend = 0.0
        self._choose_degree(miss0, miss1, miss2, miss3)

        bulge = self.next_d2 if self.next_degree > 1 else 0.0
        if self.next_degree > 2:
            bulge += self.next_d3 * (0.5 * step + self.age1)
        self.middle = 0.5 * self.value + 0.5 * value - 0.25 * step * step * bulge

        if self.weight:
            self._weigh(step, miss0, miss1, miss2, miss_with_slope if self.trusts_slope else miss3)
            if self.time < self.stair_time < end:
                self._weigh_ripple(step)

    def _choose_degree(self, miss0: float, miss1: float, miss2: float, miss3: float) -> None:
        """Take the degree that has lately missed least. Noise and jumps thus bring it down."""
        self.next_miss0 = max(miss0, MEMORY * self.miss0)
        self.next_miss1 = max(miss1, MEMORY * self.miss1)
        self.next_miss2 = max(miss2, MEMORY * self.miss2)
        self.next_miss3 = max(miss3, MEMORY * self.miss3)
        degree, least = 0, 0.98 * self.next_miss0
        if self.points > 1 and self.next_miss1 < least:
            degree, least = 1, self.next_miss1
        if self.points > 2 and self.next_miss2 < least:
            degree, least = 2, self.next_miss2
        if self.points > 3 and self.next_miss3 < least:
            degree = 3
        # While the highest degree that could be checked is the best, the next one is taken on trust.
        self.next_degree = degree + 1 if degree + 1 == self.points < 4 else degree

    def _weigh(self, step: float, miss0: float, miss1: float, miss2: float, miss3: float) -> None:
        degree = min(self.degree, self.highest_degree)
        miss = miss3 if degree == 3 else miss2 if degree == 2 else miss1 if degree == 1 else miss0
        error = self.weight * (miss - self.noise)
        self.order = degree + 1
        if degree == 3 and self.held_weight * (miss2 - self.noise) > error:
            error = self.held_weight * (miss2 - self.noise)
            self.order = 3
        if degree < self.next_degree and self.points < 6 and step < self.reach:
            # The low degrees after a restart last for a few short steps only, and do harm in proportion;
            # unless the signal is so fast that it goes far in them.
            error *= max(step / self.reach, min(miss0 / self.scale(), 1.0))
            self.order += 1
        self.error = error / self.scale() if error > 0.0 else 0.0

    def scale(self) -> float:
        size = abs(self.candidate)
        if not size > self.amplitude:
            return self.amplitude
        if self.has_nominal or size > EXPECTED_SCALE:
            return size
        # A power of time looks equally wrong at every scale, so it is judged by the size that it heads for.
        age = 1.0 * (self.end - self.left_zero)
        power = abs(self.next_d1) * age / size
        growth = max(self.reach / age, 1.0) ** min(power, 3.0) if power > 0.5 else 1.0
        return min(EXPECTED_SCALE, size * max(growth, min(power / 2.5, 100.0) ** 12))

    def _weigh_ripple(self, step: float) -> None:
        """Add the error of the source's held inputs, from its output between the two stairs."""
        if rarely(self.time < self.probe_time < self.stair_time):
            self._read_probe(step)
        elif self.follows_at_once:
            self.ripple_rate *= RIPPLE_MEMORY
            self.ripple_error = self.ripple_rate * step * step * step
        else:
            self.ripple_error = self._error_of_ripple(self._departure(self.stair_time, self.stair_value))
        if self.ripple_error > self.error:
            self.error, self.order = self.ripple_error, 2

    def _read_probe(self, step: float) -> None:
        if self.follows_at_once and self.stair_value == self.probe_value:
            self.ripple_rate = self.ripple_error = 0.0  # its FMU may have skipped so brief a step
            return
        probed = self._departure(self.stair_time, self.stair_value)
        unprobed = self._departure(self.probe_time, self.probe_value)
        self.follows_at_once = abs(unprobed - probed) > 0.3 * abs(probed)
        self.ripple_error = self._error_of_ripple(probed)
        self.ripple_rate = self.ripple_error / (step * step * step)

    def _error_of_ripple(self, departure: float) -> float:
        """A slow source barely shows the stair, and is then right to third order.

        A fast one follows it, and may be off by a twelfth of the step's change, which no history reveals.
        """
        ripple = abs(departure) - self.noise
        if not (ripple > 0.0 and self.points > 2):
            return 0.0
        change = self.next_miss0 + ripple
        return 10.0 * self.held_weight * min(0.2 * change, 2.0 * ripple) * ripple / (change * self.scale())

    def _departure(self, time: Ticks, value: float) -> float:
        """Of a value inside the step that is being tried, from the smooth course."""
        before = 1.0 * (time - self.time)
        bulge = self.next_d2 + self.next_d3 * (before + self.age1)
        return value - self.candidate - (time - self.end) * (self.next_d1 + before * bulge)

    def observe_slope(self, slope: float) -> None:
        """The source's own slope at the end of the step, per tick. It is used while it proves to help."""
        if self.points > 2:
            step = 1.0 * (self.end - self.time)
            back1 = step + self.age1
            fitted = self.next_d1 + step * (self.next_d2 + back1 * self.next_d3)
            self.next_bend = (slope - fitted) / (step * back1)

    def accept(self) -> bool:
        follows_sliver = self.span < self.age1
        self.span = self.end - self.time
        # Exactly zero is a bound too, declared or not: repaying there would fill an empty tank again.
        if self.repays and self.low < self.candidate < self.high and self.candidate != 0.0:
            self.debt += self.span * (self._mean_change() - self.promised)
        else:
            self.debt = 0.0
        self.previous = self.value
        self.first = self.middle = self.last = self.value = self.candidate
        self.time = self.end
        if rarely(not abs(self.value - self.previous) < 1e300):
            self.restart()
            return False
        self.least_amplitude = max(self.least_amplitude, MOST_FADING * self.amplitude)
        faded = self.amplitude * (1.0 - self.fading * self.span)
        self.amplitude = max(abs(self.value), faded, self.least_amplitude)
        if self.value == 0.0:
            self.left_zero = self.time
        if self.points > 3 and self.span < 1e-4 * self.age1 and not follows_sliver:
            return False  # differences over a lone sliver of a step would be all rounding
        self.age2 = self.span + self.age1
        self.age1 = self.span
        self.d1, self.d2, self.d3 = self.next_d1, self.next_d2, self.next_d3
        self.miss0, self.miss1 = self.next_miss0, self.next_miss1
        self.miss2, self.miss3 = self.next_miss2, self.next_miss3
        self.bend, self.trusts_slope = self.next_bend, self.next_trusts_slope
        self.degree = self.next_degree
        self.points = min(self.points + 1, 6)
        return False

    def jump_to(self, value: float, now: Ticks) -> float:
        if abs(value - self.value) <= 1e-10 * self.amplitude:
            # No more than the source moves in the negligible step that showed this value.
            self.first = self.middle = self.last = self.value = self.candidate = value
            return 0.0
        self.restart()
        return Signal.jump_to(self, value, now)

    def restart(self) -> None:
        if self.points > 1:
            self.corners += 1
        self.points = 1
        self.degree = 0
        self.d1 = self.d2 = self.d3 = self.bend = self.age1 = self.age2 = self.debt = self.ripple_rate = 0.0
        self.miss0 = self.miss1 = self.miss2 = self.miss3 = 0.0
        self.trusts_slope = False
