"""Choosing the length of the next step."""

from .constants import ABRUPT, SHORTEST, Count, Ticks

# Steps aim at this share of the allowed error, which keeps rejections rare.
AIM = 0.4
# For a signal that stood still, no smooth growth explains an error of this size either.
ABRUPT_FROM_REST = 5.0
MOST_VAIN_RETREATS = 8


class StepController:
    """Fixed steps: every multiple of `period` after `origin` is a communication point."""

    def __init__(self, origin: Ticks, period: Ticks) -> None:
        self.origin = origin
        self.period = period
        self.size = self.reach = 1.0 * period
        self.next_point = origin
        self.at_limit = True  # the step is as long as it may be, whatever the error
        self.found_jump = False
        self.wary_size = self.size
        self.is_wary = False  # jumps come that cannot be located, so steps keep to `wary_size`

    def propose(self, now: Ticks, landing: Ticks) -> Ticks:
        """Where the next step should end: at `landing` or before it."""
        if self.next_point <= now:
            self.next_point += self.period
            if self.next_point <= now:
                self.next_point = now + self.period - (now - self.origin) % self.period
        return min(self.next_point, landing)

    def judge(self, now: Ticks, end: Ticks, error: float, order: Count, may_retry: bool) -> bool:
        """Whether to accept the step. `error` is 1 at the tolerance, and grows with the power `order`."""
        return True

    def restart(self, now: Ticks, jolt: float) -> None:
        """An input has jumped by `jolt` times its size, so the signals' past is no guide."""

    def shorten(self, now: Ticks, end: Ticks) -> bool:
        """A participant could not take this step. Tells whether a shorter one will be proposed."""
        return False


class ErrorController(StepController):
    """Steps as long as the tolerance allows, between `shortest` and `longest`, in multiples of `quantum`.

    The first step is a small share of `horizon`.
    """

    def __init__(
        self, origin: Ticks, tolerance: float, shortest: Ticks, longest: Ticks, quantum: Ticks, horizon: Ticks
    ) -> None:
        StepController.__init__(self, origin, longest)
        self.shortest = max(shortest, quantum, SHORTEST)
        self.longest = max(longest, self.shortest)
        self.quantum = quantum
        self.tolerance = tolerance
        # Without rollback the first step is a blind one, so it must suit the fastest plausible system.
        self.blind_size = self.size = self.restart_size = 1e-2 * tolerance**0.5 * max(horizon, self.shortest)
        self.restart_jolt = 1.0
        self.restarted = origin
        self.steps_since_restart = 0
        self.barrier = origin  # something abrupt happens before this time
        self.resolution = 0.0  # how closely that is located
        self.last_error = AIM
        self.rejected_end = origin
        self.vain_retreats = 0

    def propose(self, now: Ticks, landing: Ticks) -> Ticks:
        size = min(self.size, self.wary_size) if self.is_wary else self.size
        self.at_limit = size >= self.longest
        if now < self.barrier:
            gap = self.barrier - now
            size = min(size, 0.5 * gap) if gap > self.resolution else gap
        size = min(max(size, self.shortest), self.longest)
        if landing - now <= min(1.1 * size, self.longest):
            return landing
        if landing - now < 2.0 * size:
            size = max(0.5 * (landing - now), self.shortest)  # two even steps, rather than one and a sliver
        self.period = int(size)
        end = now + self.period
        if self.quantum > 1:
            end = max(end - (end - self.origin) % self.quantum, now + 1)
        return end

    def judge(self, now: Ticks, end: Ticks, error: float, order: Count, may_retry: bool) -> bool:
        step = 1.0 * (end - now)
        self.found_jump = False
        if error < AIM and self.steps_since_restart >= 3:
            # Growth is damped, and goes by the worse of two steps: an error passes through zero now and then.
            factor = (AIM / max(error, self.last_error, 1e-12)) ** (0.5 / order)
            grown = step * min(max(factor, 1.0), 3.0)
            self.size = max(grown, min(self.size, step * factor * factor))
        else:
            factor = (AIM / error) ** (1.0 / order) if error > 1e-12 else 1e3
            if error > 1.0:
                at_floor = step <= 1.1 * self.shortest or (now < self.barrier and step <= self.resolution)
                if may_retry and not at_floor:
                    if not self._retreats_are_vain(now, end):
                        self._retreat(now, end, error > (ABRUPT if order > 1 else ABRUPT_FROM_REST), factor)
                        return False
                    at_floor = error > ABRUPT_FROM_REST
                self.found_jump = at_floor and self._is_jump(step, error)
            if self.steps_since_restart == 0:
                self.restart_size = min(step * max(factor, 0.1), max(4.0 * step, self.restart_size))
            self.size = step * min(max(factor, 0.1), 5.0)
        self.steps_since_restart += 1
        self.last_error = error
        return True

    def _retreats_are_vain(self, now: Ticks, end: Ticks) -> bool:
        """Whether shorter steps keep passing the place of the error without meeting it.

        They do where they are too short to change the last digit of a state that is about to set off a jump.
        """
        step = 1.0 * (end - now)
        if now < self.rejected_end:
            self.rejected_end = min(self.rejected_end, end)
            return False
        again = now - self.rejected_end < 100.0 * step and step < 1e-3 * self.longest
        self.vain_retreats = self.vain_retreats % MOST_VAIN_RETREATS + 1 if again else 0
        self.rejected_end = end
        return self.vain_retreats == MOST_VAIN_RETREATS

    def _is_jump(self, step: float, error: float) -> bool:
        """A long step that may not be shortened misses smooth changes too, which need their history."""
        brief = step < 1e-3 * self.longest
        has_history = self.shortest == SHORTEST and self.steps_since_restart > 0
        return brief and (error > ABRUPT or has_history) and self.quantum == 1

    def _retreat(self, now: Ticks, end: Ticks, abrupt: bool, factor: float) -> None:
        step = 1.0 * (end - now)
        if abrupt and self.steps_since_restart > 0:
            if now >= self.barrier:
                self.resolution = max(1e-2 * self.tolerance * step, self.shortest)
            self.barrier = end
            self.size = 0.5 * step
        else:
            self.barrier = now
            self.size = step * min(max(factor, 0.02), 0.8)
        self.last_error = AIM

    def restart(self, now: Ticks, jolt: float) -> None:
        if now > self.restarted:
            self.reach = max(0.7 * self.reach, min(now - self.restarted, self.longest))
        if jolt > self.restart_jolt:
            # The first step's error grows with the jump, and with the square of the step.
            cautious = self.restart_size * (self.restart_jolt / jolt) ** 0.5
            self.restart_size = max(cautious, min(self.restart_size, self.blind_size))
        self.restart_jolt = max(jolt, 0.5 * self.restart_jolt)
        self.restarted = self.barrier = now
        # With no history to go by, a step must be well short of those that were limited with one.
        was_limited = self.steps_since_restart >= 4 and not (self.at_limit or self.found_jump)
        self.size = min(self.restart_size, 0.3 * self.size) if was_limited else self.restart_size
        self.steps_since_restart = self.vain_retreats = 0

    def shorten(self, now: Ticks, end: Ticks) -> bool:
        self.size = 0.4 * (end - now)
        self.barrier = now
        self.last_error = AIM
        return end - now > 1.1 * self.shortest
