"""Seeded random `step` bodies within the subset give the same in C and in Python."""

import importlib.util
import random

import numpy as np
import pytest
from support.blocks_in_c import assert_same_ticks, compile_blocks

HEAD = """\
import math
from collections import deque
import numpy as np
from wetend.modeling import Component, Input, Noise, Output, Parameter, State

def squash(value, limit=50.0):
    if value > limit:
        return limit
    return max(value, -limit)

class Base(Component):
    sample_time = Parameter(0.25, "s")
    gain = Parameter(1.5)
    u = Input(0.0)
    n = Input(0)
    on = Input(False)
    y = Output(0.0)
    z = State(0.5)
    count = State(1)
    latch = State(False)
    line = State(0.25, shape=4)
    matrix = State([[0.5, -0.25], [0.125, 1.0]])
    noise = Noise()

    def initialize(self, time):
        self.queue = deque([0.0, 1.0, 2.0], maxlen=3)
        self.stack = [0.5, 0, -1.0]

    def bump(self, amount):
        self.z = squash(self.z + amount)
        return self.z
"""

# {f}, {i} and {b} stand for any float, int or bool, {v} for a vector of four, and {body} for statements.
LEAVES = {
    "f": "self.u self.y self.z self.gain p q time dt 0.1 -2.5 3.0 0.5 "
    "self.noise.uniform() self.noise.normal()",
    "i": "self.n self.count j k 1 2 -3 7",
    "b": "self.on self.latch c True",
    "v": "self.line self.line[::-1] w self.matrix.ravel()",
}
FORMS = {
    "f": [
        *("({f} + {f})", "({f} - {i})", "({f} * {f})", "({f} / ({f} or 2))", "(-{f})", "({i} / 4)"),
        *(
            "({f} // ({f} or 0.3))",
            "({f} % ({f} or -0.3))",
            "abs({f})",
            "min({f}, {f})",
            "max({f}, {i}, {f})",
        ),
        *("math.sin({f})", "math.atan2({f} + 0.0, 1)", "math.sqrt(abs({f}))", "math.exp(-abs({f}))"),
        *("({f} if {b} else {f})", "({i} if {b} else {f})", "squash({f}, limit=2)", "self.bump({f})"),
        *("squash({f}) ** 2", "round(float({f}), 1)", "float({v}[{i} % 8 - 4])", "float({v}.max())"),
        *("self.queue[{i} % 3]", "self.stack[{i} % 6 - 3]", "sum(s)", "sorted(self.queue)[1]"),
        *("float({v}.sum())", "({f} / {i})", "float(np.clip({f}, -1, 1))", "float(self.matrix[{i} % 2, -1])"),
    ],
    "i": [
        *("({i} + {i})", "({i} * {i} % 101)", "({i} // ({i} or 5))", "({i} % ({i} or -5))", "({i} - {b})"),
        *("round(squash({f}))", "int(squash({f}))", "math.floor(squash({f}))", "abs({i})", "min({i}, {i})"),
        *("({i} & {i})", "({i} >> 1)", "({i} if {b} else {i})", "sum(1 for e in {v} if e > 0)"),
    ],
    "b": [
        *("({f} < {f})", "({i} == {i})", "({f} >= {i})", "({i} < {f} <= {f})", "(not {b})", "({b} and {b})"),
        *("({b} or {b})", "({b} != {b})", "bool({i})", "({i} in (0, 2))", "all(e < 1 for e in {v})"),
    ],
    "v": ["({v} + {v})", "({v} * squash({f}))", "np.roll({v}, {i})", "np.minimum({v}, {f})", "abs({v})"],
}
STATEMENTS = [
    *("self.y = squash({f})", "self.z += squash({f})", "p = {f}", "p, q = q, {f}", "q = {i}", "j = {i} % 50"),
    *("self.count = {i} % 1000", "self.latch = {b}", "c = {b}", "w = {v} / 2", "w = self.line"),
    *(
        "self.line[{i} % 4] = squash({f})",
        "self.line[1:] = self.line[:-1]",
        "self.line = np.clip({v}, -9, 9)",
    ),
    *("self.queue.append(squash({f}))", "self.queue.rotate(1)", "self.stack[{i} % 3] = squash({f})"),
    *("self.stack.append(squash({f})); p = self.stack.pop(0)", "self.stack.sort()", "s[{i} % 2] += 1"),
    *("s = [squash({f}), self.stack[0]]", "s.reverse()", "self.stack = [s[0], *self.stack[:2]]"),
    *("w[0] += 1", "self.matrix = self.matrix.T / 2 + squash({f})", "if {b}:\n    return"),
]
COMPOUND = [
    "if {b}:\n{body}",
    "if {b}:\n{body}\nelif {b}:\n{body}\nelse:\n{body}",
    "for k in range(3):\n{body}",
    "for k in range({i} % 4):\n    if {b}:\n        continue\n{body}\n    if {b}:\n        break",
    "for e in {v}:\n    p = squash(p + float(e))\n{body}",
]


class Filler(dict):
    def __init__(self, generator, depth):
        self.generator, self.depth = generator, depth

    def __missing__(self, kind):
        if kind == "body":
            lines = "\n".join(statement(self.generator, self.depth - 1) for _ in range(2)).splitlines()
            return "\n".join(f"    {line}" for line in lines)
        if self.depth <= 0 or self.generator.random() < 0.25:
            return self.generator.choice(LEAVES[kind].split())
        return self.generator.choice(FORMS[kind]).format_map(Filler(self.generator, self.depth - 1))


def statement(generator, depth):
    if depth > 0 and generator.random() < 0.4:
        return generator.choice(COMPOUND).format_map(Filler(generator, depth))
    return generator.choice(STATEMENTS).format_map(Filler(generator, 3))


def program(seed):
    generator = random.Random(seed)
    lines = ["p, q, j, k, c, w, s = 0, self.u, 1, 0, False, np.ones(4), [1.0, 2]"]
    lines += "\n".join(statement(generator, 2) for _ in range(5)).splitlines()
    lines.append("self.y += squash(p + q + j + k + c + float(w[0]) + s[0] + self.stack[1] + self.queue[0])")
    body = "\n".join(f"        {line}" for line in lines)
    return f"\nclass Program{seed}(Base):\n    def step(self, time, dt):\n{body}\n"


def inputs(seed, count):
    generator = np.random.default_rng(seed)
    for _ in range(count):
        u = generator.choice([generator.normal(0, 3), generator.integers(-4, 5) / 2])
        yield {"u": float(u), "n": int(generator.integers(-5, 6)), "on": bool(generator.integers(2))}


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(20, 200, 20))]
)
def test_random_programs_agree(tmp_path, first):
    seeds, ticks = range(first, first + 20), 25
    path = tmp_path / "programs.py"
    path.write_text(HEAD + "".join(map(program, seeds)))
    specification = importlib.util.spec_from_file_location("programs", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    classes = [getattr(module, f"Program{seed}") for seed in seeds]
    agreed = 0
    for seed, cls, block in zip(
        seeds, classes, compile_blocks([cls() for cls in classes], tmp_path), strict=True
    ):
        try:
            agreed += assert_same_ticks(cls(), block, inputs(seed, ticks))
        except AssertionError as error:
            raise AssertionError(f"{error}\n{program(seed)}") from None
    assert agreed > 0.7 * len(seeds) * ticks, "most programs must run, rather than fail in both languages"
