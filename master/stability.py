"""Keeping a settled loop's steps short enough for it to stay settled."""

from .history import SmoothSignal

# A cubic that misses less than this share of what a parabola does is following a real course.
RESOLVED = 0.7
# A zigzag that swells by this factor, to this share of the tolerance, is not noise.
UNSTABLE, HARMFUL = 2.6, 0.1
MOST_SWELL_IN_A_STEP = 2.5  # so that no single corner passes for instability
# Of the tolerance. A smaller miss may be all rounding, and the last bits should not choose the steps.
FAINTEST = 1e-5
NO_LIMIT = 1e9


class Stability:
    """Limits the growth of a group's steps by the fed-back `signals` that it extrapolates.

    Extrapolation around a loop is stable only up to some step. Once the loop has settled, its error is tiny
    at any step, so steps would grow far beyond that, and a burst would come before the error had shown.
    Its first sign is a zigzag that swells. Noise zigzags too, but does not swell, and so lets steps grow.
    """

    def __init__(self, signals: list[SmoothSignal], tolerance: float) -> None:
        self.signals = signals
        self.tolerance = tolerance
        self.swell = 1.0

    def allowed_growth(self) -> float:
        """From the step that is being accepted to the next."""
        signal: SmoothSignal
        parabola = cubic = earlier = 0.0
        for signal in self.signals:
            if signal.points == 6 and signal.candidate != signal.value:  # one that stands still is stable
                per_size = 1.0 / signal.amplitude
                parabola += signal.next_miss2 * per_size
                cubic += signal.next_miss3 * per_size
                earlier += signal.miss3 * per_size
        has_history = min(earlier, cubic) > FAINTEST * self.tolerance
        if has_history and cubic > RESOLVED * parabola:
            return self._follow_zigzag(cubic / (HARMFUL * self.tolerance), cubic / earlier)
        self.swell = 1.0
        return RESOLVED * parabola / cubic if has_history else NO_LIMIT

    def _follow_zigzag(self, harm: float, gain: float) -> float:
        """A PI controller on the logarithm of its size, which has grown by `gain` in this step."""
        self.swell = max(self.swell * min(gain, MOST_SWELL_IN_A_STEP), 1.0)
        growth = max(1.05 * min(harm, 1.0) ** -0.06 * gain**-0.25, 0.3)
        if self.swell > UNSTABLE and harm > 1.0:
            self.swell = 1.0
            return min(growth, 0.5)
        return growth
