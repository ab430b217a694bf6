"""Time as whole ticks, so that it never drifts and equal times are equal."""

import math
from collections.abc import Iterable
from fractions import Fraction

from ..foundation.errors import InputError

_EXACT_IN_A_DOUBLE = 2**53
_LARGEST_DENOMINATOR = 10**6
_FEWEST_TICKS_PER_PERIOD = 1000


def as_fraction(seconds: float) -> Fraction:
    """The number that was meant: a third for 1/3, a tenth for 0.1, and three tenths for 0.1 + 0.2."""
    simple = Fraction(float(seconds)).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if abs(float(simple) - seconds) <= 2 * math.ulp(seconds) else Fraction(repr(float(seconds)))


def is_multiple(seconds: float, of: float) -> bool:
    ratio = seconds / of
    return abs(ratio - round(ratio)) <= 1e-9 * max(1.0, 1e-5 * abs(ratio))


class TimeBase:
    """The finest tick for which every time up to the horizon is exact, and every period a whole number."""

    def __init__(self, ticks_per_second: int) -> None:
        self.ticks_per_second = ticks_per_second

    @classmethod
    def covering(cls, horizon: float, periods: Iterable[float]) -> "TimeBase":
        rate = 1
        for period in sorted(set(periods)):
            denominator = as_fraction(period).denominator
            wider = math.lcm(rate, denominator // math.gcd(denominator, 10**30))
            if wider <= _LARGEST_DENOMINATOR and wider * horizon < _EXACT_IN_A_DOUBLE / 10**6:
                rate = wider
        if horizon >= _EXACT_IN_A_DOUBLE:
            raise InputError(f"A time of {horizon:g} s is beyond what a run can count. Times are in seconds.")
        while 10 * rate * horizon <= _EXACT_IN_A_DOUBLE and float(10 * rate) == 10 * rate:
            rate *= 10
        return cls(rate)

    def ticks(self, seconds: float) -> int:
        return round(as_fraction(seconds) * self.ticks_per_second)

    def period(self, seconds: float, what: str) -> int:
        ticks = min(self.ticks(seconds), 2**61)
        if ticks < _FEWEST_TICKS_PER_PERIOD:
            raise InputError(
                f"{what} of {seconds:g} s is too short for a run of this length: "
                f"use at least {self.seconds(_FEWEST_TICKS_PER_PERIOD):g} s, or stop earlier."
            )
        return ticks

    def seconds(self, ticks: int) -> float:
        return ticks / self.ticks_per_second
