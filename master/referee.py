"""Watching for what goes wrong numerically: missed tolerances, noise, divergence and NaN."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..foundation.errors import RunError
from .constants import ABRUPT, EXPECTED_SCALE, NEVER, SHORTEST, Ticks
from .history import Signal, SmoothSignal
from .result import Miss
from .tally import Tally

# A miss is worth a warning once it is this many times the tolerance.
_NOTABLE = 10.0
_MOST_NAMED = 5
_STEPS_TOO_COARSE = 20  # fewer may be just the first after a jump
# So many jumps in a row, each within this share of the run of the last, are taken for noise.
_JUMPS_OF_NOISE, _NOISE_SPACING = 25, 2e-6
# A small signal that spoils so many steps, each within so many of the last, is noise around zero.
_JITTERS_OF_NOISE, _JITTER_SPACING = 20, 30
# So many steps that are on average shorter than any that is proposed will not end.
_STEPS_OF_A_STALL = 10_000
# Growth by so many powers of ten, each within so many steps, is divergence.
_DECADES, _STEPS_PER_DECADE = 9, 200
_SUSPECT_DECADES = 6


@dataclass
class _Record:
    first: Ticks = 0
    last: Ticks = 0
    worst: float = 0.0
    worst_at: Ticks = 0
    size: float = 0.0
    steps: int = 0
    jumps: int = 0
    last_jump: Ticks = 0
    jitters: int = 0
    jittered_at_step: int = 0
    too_coarse: int = 0
    taken_for_zero: bool = False
    decades: float = 0.0
    grew_at_step: int = 0


class Referee:
    def __init__(self, tally: Tally, ticks_per_second: float, length: Ticks, tolerance: float | None) -> None:
        self.tally = tally
        self.ticks_per_second = ticks_per_second
        self.length = length
        self.tolerance = tolerance  # None for fixed steps
        self.readers: dict[Signal, str] = {}  # for each connected signal, one input that it feeds
        self.fed_back: set[Signal] = set()  # those on a cycle of continuous participants
        self.lagging: set[Signal] = set()  # those of an algebraic loop that cannot be iterated
        self.quanta: dict[Signal, Ticks] = {}  # steps that an FMU cannot shorten, and so miss nothing
        self.unlocated: dict[Signal, None] = {}  # connected, held, and not stepped back for
        self.records: dict[str, _Record] = {}
        self.not_finite: dict[str, tuple[float, float]] = {}  # the first such value, and its time
        self.notes: list[str] = []
        self._progress = (0, -NEVER)  # a count of steps, and the time then

    def _record(self, signal: Signal) -> _Record:
        return self.records.setdefault(signal.name, _Record())

    def missed(self, signal: Signal, start: Ticks, end: Ticks, found_jump: bool) -> None:
        record = self._record(signal)
        if found_jump:
            soon = start - record.last_jump < _NOISE_SPACING * self.length
            record.jumps, record.last_jump = record.jumps + 1 if soon else 1, end
            if record.jumps >= _JUMPS_OF_NOISE:
                record.jumps = 0
                self._ignore_noise(signal, end)
        elif isinstance(signal, SmoothSignal) and end - start > self.quanta.get(signal, 0):
            self.suspect_noise(signal)
            if not record.steps:
                record.first = start
            record.steps += 1
            record.last = end
            size = max(signal.amplitude, abs(signal.candidate))
            if signal.error * size > record.worst * record.size:
                record.worst, record.worst_at, record.size = signal.error, end, size
        elif signal in self.fed_back and isinstance(signal, SmoothSignal):
            record.too_coarse += 1

    def has_switched(self, signal: Signal) -> bool:
        """Whether it is fed back, and has jumped in this step by much of its size.

        Something else must have been moving to set it off. Where nothing was, it is a stair of a staircase.
        """
        if not (signal in self.fed_back and isinstance(signal, SmoothSignal) and signal.error > ABRUPT):
            return False
        change = abs(signal.candidate - signal.value)
        is_sudden = signal.points == 6 and change > max(0.05 * signal.amplitude, 10 * signal.miss0)
        return is_sudden and any(other.value != other.previous for other in self.fed_back)

    def suspect_noise(self, signal: Signal) -> None:
        """It has spoilt a step. A difference of large numbers does so for ever, if judged by its own size."""
        if not isinstance(signal, SmoothSignal) or signal.has_nominal or signal.amplitude >= EXPECTED_SCALE:
            return
        if signal.degree > 1 or signal.points < 6 or signal.error > ABRUPT:
            return  # a corner or a jump, whereas noise brings the degree down
        record = self._record(signal)
        soon = self.tally.accepted - record.jittered_at_step <= _JITTER_SPACING
        record.jitters, record.jittered_at_step = record.jitters + 1 if soon else 1, self.tally.accepted
        if record.jitters >= _JITTERS_OF_NOISE:
            record.jitters, record.taken_for_zero = 0, True
            signal.amplitude = signal.least_amplitude = min(100 * signal.amplitude, EXPECTED_SCALE)

    def _ignore_noise(self, signal: Signal, time: Ticks) -> None:
        if not signal.noise:
            self.notes.append(
                f"'{signal.name}' jumps however short the step is, "
                f"from t = {time / self.ticks_per_second:g} s. "
                "Jumps of that size are taken for noise, and no longer shorten steps."
            )
        jump = abs(signal.candidate - signal.value)
        signal.noise = max(4 * signal.noise, 4 * jump) if isinstance(signal, SmoothSignal) else math.inf

    def alarm(self, signal: Signal, time: Ticks) -> None:
        """The signal has left its bound, which is moved out if all is well."""
        value, seconds = signal.candidate, time / self.ticks_per_second
        record = self._record(signal) if signal in self.fed_back else None
        if not math.isfinite(value):
            if signal not in self.readers:
                self.not_finite.setdefault(signal.name, (value, seconds))
                return
            raise RunError(
                f"'{signal.name}' is {value} at t = {seconds:g} s, and would feed '{self.readers[signal]}'. "
                "Look for a division by zero, a root of a negative number or an unstable loop in its source."
            )
        if record is not None and signal.bound:
            quick = self.tally.accepted - record.grew_at_step <= _STEPS_PER_DECADE
            unresolved = (
                self.tolerance is None or signal in self.lagging or record.steps > 0 or signal.noise > 0
            )
            growth = 1 + math.log10(abs(value) / signal.bound)
            record.decades = record.decades + min(growth, 3) if quick and unresolved else 0
            record.grew_at_step = self.tally.accepted
            if record.decades >= _DECADES:
                raise self._divergence(signal, seconds)
        signal.bound = min(10 * max(abs(value), signal.amplitude, 1.0), 1e308)

    def _divergence(self, signal: Signal, seconds: float) -> RunError:
        remedy = (
            "Use a tolerance in place of the fixed step, or a shorter step"
            if self.tolerance is None
            else "Look for feedthrough that an FMU does not declare, or put a lag in the loop"
        )
        return RunError(
            f"The coupling diverges: '{signal.name}', which feeds '{self.readers[signal]}', has grown to "
            f"{signal.candidate:.3g} by t = {seconds:g} s. {remedy}. If it still grows, "
            "the system is unstable."
        )

    def require_progress(self, now: Ticks, reason: int) -> None:
        steps, since = self.tally.accepted - self._progress[0], self._progress[1]
        if steps < _STEPS_OF_A_STALL:
            return
        if now - since < steps * SHORTEST:
            raise RunError(
                f"The run has stalled at t = {now / self.ticks_per_second:g} s: step after step is cut short "
                f"({self.tally.reasons[reason]}). Look for a switch that chatters, and give it hysteresis."
            )
        self._progress = (self.tally.accepted, now)

    def reinstate(self, records: dict[str, dict[str, Any]]) -> None:
        self._progress = (self.tally.accepted, -NEVER)
        self.records = {name: _Record(**fields) for name, fields in records.items()}

    def misses(self) -> list[Miss]:
        rate = self.ticks_per_second
        sizes = {signal.name: signal.amplitude for signal in self.quanta}
        found = []
        for name, record in self.records.items():
            # A miss while a signal was leaving zero counts against the size that it went on to have.
            factor = record.worst * record.size / max(record.size, sizes.get(name, 0.0)) if record.size else 0
            if factor > 1:
                first, last = record.first / rate, record.last / rate
                found.append(Miss(name, factor, record.worst_at / rate, record.steps, first, last))
        return sorted(found, key=lambda miss: -miss.factor)

    def warnings(self) -> list[str]:
        not_finite = [
            f"'{name}' is {value} at t = {seconds:g} s. It feeds nothing, so the run went on."
            for name, (value, seconds) in self.not_finite.items()
        ]
        missed = [
            f"The tolerance was missed on '{miss.signal}' in {miss.steps} steps that could not be "
            f"retried, at worst {miss.factor:.3g} times at t = {miss.time:g} s. "
            "A smaller max_step bounds the harm."
            for miss in self.misses()
            if miss.factor > _NOTABLE
        ]
        late = [
            f"'{signal.name}' changed inside {signal.surprises} steps that could not be retried, so "
            f"'{self.readers[signal]}' got each change up to a step late. A smaller max_step bounds the harm."
            for signal in self.unlocated
            if signal.surprises
        ]
        growing = [
            f"'{name}' grew by {record.decades:.0f} powers of ten in a few steps, so the coupling may "
            "diverge. Compare with a shorter step, or use a tolerance."
            for name, record in self.records.items()
            if record.decades >= _SUSPECT_DECADES and record.grew_at_step > 0.75 * self.tally.accepted
        ]
        coarse = [
            f"'{name}' is fed back, and moves too fast for the inner step of its FMU to meet the tolerance. "
            "Ask the supplier for a shorter inner step, or for Model Exchange."
            for name, record in self.records.items()
            if record.too_coarse > _STEPS_TOO_COARSE
        ]
        kinds = (growing[:1], coarse[:1], not_finite, missed, late)
        return self.notes + self._noise_warning() + [text for kind in kinds for text in kind[:_MOST_NAMED]]

    def _noise_warning(self) -> list[str]:
        names = [f"'{name}'" for name, record in self.records.items() if record.taken_for_zero]
        others = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        warning = (
            f"Small, erratic values of {', '.join(names[:_MOST_NAMED])}{others} were taken for noise around "
            "zero, and resolved less finely. If they matter, declare a nominal value."
        )
        return [warning] if names else []
