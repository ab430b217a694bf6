"""Finding out what held inputs do to outputs that also follow them at once."""

from .constants import NEGLIGIBLE, NEVER, SHORTEST, Ticks, rarely
from .history import SmoothSignal
from .span import Span

# The steps between two probes, where the ripple's error is above and below `HARMLESS`.
FEWEST_BETWEEN, MOST_BETWEEN = 4, 32
HARMLESS = 0.1  # of the error that is allowed


class Prober:
    """Says when a member should take a probe: a brief call between its two stairs, with true input values.

    A held input leaves a ripple on an output, which shows between the stairs and tells the error of holding.
    An output that follows its inputs at once shows the stair itself there, which is no error. After a probe
    only the ripple is left. A probe costs a call, so the steps in between go by the last one.
    """

    def __init__(self, signals: list[SmoothSignal], tolerance: float) -> None:
        self.signals = signals
        self.tolerance = tolerance
        self.steps_left = self.between = 0
        self.has_just_probed = self.was_hidden = self.decision = False
        self.decided_end = NEVER

    def is_due(self, span: Span) -> bool:
        """A loop that repeats a step gets the same answer each time, or its tries could not be compared."""
        if span.end != self.decided_end:
            self.decided_end = span.end
            self.steps_left -= 1
            self.decision = rarely(self.steps_left < 0) and self._decide(span)
        return self.decision

    def _decide(self, span: Span) -> bool:
        signal: SmoothSignal
        if span.end - span.start < max(SHORTEST, 6 * span.quantum):
            return False
        worst, hidden = 0.0, False
        for signal in self.signals:
            if signal.points < 3:
                return False  # there is no smooth course yet to compare with
            worst = max(worst, signal.ripple_error)
            hidden |= signal.follows_at_once
        if hidden and not self.was_hidden:
            self.between = 0  # one probe may have met the ripple as it passed through zero
        self.was_hidden = hidden
        due = (hidden and worst > 1.0) if self.has_just_probed else (hidden or worst > HARMLESS)
        if not due:
            longest = FEWEST_BETWEEN if hidden and worst > HARMLESS else MOST_BETWEEN
            self.between = min(2 * self.between + 1, longest)
        self.steps_left = 0 if due else self.between - 1
        self.has_just_probed = due
        return due

    def length_in(self, span: Span, change: float) -> Ticks:
        """Of a probe, where the inputs change by this share of their size in the step.

        It outlasts a lag that is too short to cause an error, and which is thus as good as none.
        """
        share = min(5.0 * self.tolerance / max(change, 1e-300), 0.05)
        return span.nearest_whole(max(int(share * (span.end - span.start)), NEGLIGIBLE))
