"""A sweep's design as it is written on the command line."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...foundation.limits import SWEEP_MEMBERS
from ..values import parse_value, split_assignment, split_outside_brackets
from .designs import Member, crossed, grid, latin_hypercube, paired

_END = r"\s*+([-+]?(?>\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+)([^:,]*+)"
_RANGE = re.compile(rf"{_END}:{_END}(?::\s*(\d{{1,18}})\s*)?(:\s*log\s*)?")
_LARGEST_END = 1e150  # so that the ratio of the ends is a number too
_TIDY_DIGITS = 14  # 0.1:0.5:5 should hold 0.3, not 0.30000000000000004


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    unit: str
    count: int | None
    logarithmic: bool

    def at(self, share: float) -> float | str:
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + (self.high - self.low) * share
        scale = abs(value) if self.logarithmic else max(abs(self.low), abs(self.high))
        value = round(value, _TIDY_DIGITS - 1 - math.floor(math.log10(scale))) + 0.0 if scale else value
        if self.unit:
            return f"{value!r} {self.unit}"
        return int(value) if value.is_integer() and abs(value) < 1e15 else value


def design_from(
    varied: Sequence[str],
    *,
    pair: bool = False,
    samples: int | None = None,
    sample_seed: int = 0,
    listed: Path | None = None,
    seeds: int | None = None,
) -> list[Member]:
    """The members that `--vary`, `--pair`, `--samples`, `--list` and `--seeds` ask for."""
    lists: dict[str, list[Any]] = {}
    ranges: dict[str, _Range] = {}
    for assignment in varied:
        name, text = split_assignment(assignment)
        if name in lists or name in ranges:
            raise InputError(f"{name} is varied twice. Give all its values in one --vary.")
        span = _range(name, text)
        if span is None:
            lists[name] = _values(name, text)
        elif span.count is None:
            ranges[name] = span
        else:
            SWEEP_MEMBERS.check(span.count, f"--vary {name}")
            lists[name] = [span.at(share) for share in np.linspace(0, 1, span.count).tolist()]
    designs = [paired(lists) if pair else grid(lists)] if lists else []
    if ranges and samples is None:
        raise InputError(
            f"Say how many values {next(iter(ranges))} takes: LOW:HIGH:COUNT for even spacing, "
            "or --samples N for a Latin hypercube."
        )
    if samples is not None:
        if not ranges:
            raise InputError("--samples draws from ranges. Give one, as in --vary pi.gain=0.1:2.")
        shares = latin_hypercube(dict.fromkeys(ranges, (0.0, 1.0)), samples, seed=sample_seed)
        designs.append([{name: ranges[name].at(share) for name, share in row.items()} for row in shares])
    if listed is not None:
        from .member_list import read_members

        designs.append(read_members(listed))
    if seeds is not None:
        designs.append(grid({"seed": range(seeds)}))
    if not designs:
        raise InputError("Say what to vary, as in --vary pi.gain=0.5,1,2, or give --list or --seeds.")
    return crossed(*designs)


def _values(name: str, text: str) -> list[Any]:
    items = list(split_outside_brackets(text, ","))
    if not all(item.strip() for item in items):
        raise InputError(f"--vary {name} has an empty value. Write {name}=V1,V2,V3.")
    return [parse_value(item) for item in items]


def _range(name: str, text: str) -> _Range | None:
    match = _RANGE.fullmatch(text)
    if match is None:
        if re.match(r"\s*[-+.\d]+\s*:", text):
            raise InputError(
                f"Cannot read the range in --vary {name}={text}. Write LOW:HIGH:COUNT, with a whole COUNT."
            )
        return None
    low, low_unit, high, high_unit, count, logarithmic = match.groups()
    low_unit, high_unit = low_unit.strip(), high_unit.strip()
    span = _Range(
        float(low), float(high), high_unit or low_unit, int(count) if count else None, bool(logarithmic)
    )
    if low_unit and high_unit and low_unit != high_unit:
        raise InputError(f"--vary {name} has two units, {low_unit} and {high_unit}. Give both ends in one.")
    if span.count is not None and span.count < 2:
        raise InputError(f"--vary {name}: a range has at least 2 values. Its last number is their count.")
    if span.logarithmic and min(span.low, span.high) <= 0 <= max(span.low, span.high):
        raise InputError(f"--vary {name}: a logarithmic range cannot reach or cross zero.")
    if not all(end == 0 or 1 / _LARGEST_END <= abs(end) <= _LARGEST_END for end in (span.low, span.high)):
        raise InputError(
            f"--vary {name}: an end of the range is too large or too small. Choose another unit."
        )
    return span
