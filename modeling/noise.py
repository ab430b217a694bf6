"""One small random generator that gives the same numbers in Python and in C."""

import math

from .variables import Declaration

_MASK = 2**64 - 1


class NoiseStream:
    """SplitMix64 (Steele, Lea and Flood, 2014). Its whole state is one 64-bit integer."""

    __slots__ = ("state",)

    def __init__(self, seed: int = 0) -> None:
        self.state = seed & _MASK

    def uniform(self) -> float:
        """The next number, from 0 up to but excluding 1."""
        self.state = bits = (self.state + 0x9E3779B97F4A7C15) & _MASK
        bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _MASK
        return ((bits ^ (bits >> 31)) >> 11) * 2.0**-53

    def normal(self) -> float:
        """The next number with mean 0 and deviation 1. It always uses up two uniform ones."""
        radius = math.sqrt(-2.0 * math.log(1.0 - self.uniform()))
        return radius * math.cos(2.0 * math.pi * self.uniform())


class Noise(Declaration):
    """Declares a `NoiseStream` as part of a component's state.

    It starts from the component's integer parameter `seed`, or from 0 if there is none. A component's
    second stream starts from `seed + 2**32`, and so on.
    """

    def __init__(self) -> None:
        super().__init__(0)
