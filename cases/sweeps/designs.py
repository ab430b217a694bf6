"""Which values a sweep tries. A design is a list of members, each a dictionary of names and values."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...foundation.limits import SWEEP_MEMBERS

Member = dict[str, Any]


def grid(values: Mapping[str, Sequence[Any]]) -> list[Member]:
    """Every combination of the values. The last name changes fastest."""
    for listed in values.values():
        SWEEP_MEMBERS.check(len(listed), "The sweep")
    return crossed(*([{name: value} for value in listed] for name, listed in values.items()))


def paired(values: Mapping[str, Sequence[Any]]) -> list[Member]:
    """The first values together, then the second ones, and so on."""
    lengths = {name: len(listed) for name, listed in values.items()}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"Paired lists must be equally long, but {counts}.")
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]


def latin_hypercube(
    ranges: Mapping[str, tuple[float, float]], samples: int, *, seed: int = 0
) -> list[Member]:
    """Members that put one value in each of `samples` equal parts of every range (McKay et al. 1979)."""
    if samples < 1:
        raise InputError(f"A Latin hypercube needs at least one sample, not {samples}.")
    SWEEP_MEMBERS.check(samples, "The sweep")
    # NumPy promises that this generator's numbers never change, so a sweep can be repeated in any year.
    random = np.random.RandomState(seed)
    columns = {}
    for name, (low, high) in ranges.items():
        shares = (random.permutation(samples) + random.random_sample(samples)) / samples
        columns[name] = (low + (high - low) * shares).tolist()
    return paired(columns)


def crossed(*designs: Sequence[Member]) -> list[Member]:
    """Each member of the first design with each of the second, and so on."""
    SWEEP_MEMBERS.check(math.prod(map(len, designs)), "The sweep")
    names = [name for design in designs for member in design[:1] for name in member]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is varied twice. Give all its values in one place.")
    return [{name: value for part in parts for name, value in part.items()} for parts in product(*designs)]
