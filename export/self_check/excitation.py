"""Generated inputs: seeded, within each variable's bounds, and with rests and reversals as well as jumps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from random import Random

from ..source import Scalar
from .recording import Values


def bounded(scalar: Scalar, value: float) -> float:
    lowest = -math.inf if scalar.minimum is None else scalar.minimum
    highest = math.inf if scalar.maximum is None else scalar.maximum
    return min(max(value, lowest), highest)


def wandering(inputs: Sequence[Scalar], reach: float, random: Random) -> Iterator[Values]:
    """Endless values, up to `reach` times each input's own size away from its start."""
    values = {scalar.name: scalar.start or 0.0 for scalar in inputs}
    while True:
        for scalar in inputs:
            start, chance = scalar.start or 0.0, random.random()
            size = reach * (scalar.nominal or abs(start) or 1.0)
            if scalar.value_type is not float and chance < 0.3 and reach:
                value = random.randint(0, 1) if scalar.value_type is bool else start + random.randint(-2, 2)
            elif scalar.value_type is not float or chance > 0.7:
                continue
            elif chance < 0.2:
                value = start + size * random.uniform(-1, 1)
            else:
                value = values[scalar.name] + size * random.uniform(-0.05, 0.05)
            values[scalar.name] = bounded(scalar, value)
        yield dict(values)


def above_start(inputs: Sequence[Scalar], reach: float, random: Random) -> Iterator[Values]:
    """Endless values a little above each real input's start, which is often the zero of a level or a flow."""
    while True:
        values = {scalar.name: scalar.start or 0.0 for scalar in inputs}
        for scalar in inputs:
            if scalar.value_type is float:
                rise = reach * (scalar.nominal or abs(values[scalar.name]) or 1.0) * random.uniform(0.1, 1)
                values[scalar.name] = bounded(scalar, values[scalar.name] + rise)
        yield values
