"""Random code that shares lists and arrays between names is either refused or translated faithfully."""

import random
import runpy
import textwrap

import pytest
from support.blocks_in_c import assert_same_ticks, compile_blocks
from wetend.export import Untranslatable
from wetend.export.translation import translate

HEAD = """\
import numpy as np
from wetend.modeling import Component, Input, Output

def bump(items, amount):
    items[0] += amount
    return items

class Base(Component):
    sample_time = 1.0
    u = Input(0.0)
    n = Input(0)
    seen = Output(0.0, shape=8)

    def initialize(self, time):
        self.p, self.q = MAKE([1.0, 2.0]), MAKE([3.0, 4.0])
"""
NAMES = ["a", "b", "self.p", "self.q"]
SIMPLE = [
    *("{x} = {y}", "{x} = {y}", "{x}, {y} = {y}, {x}", "{x} = {y} if self.u > 0 else {z}", "{x} = {y}[:]"),
    *("{x} = {y}.copy()", "{x} = MAKE([self.u, {y}[0]])", "{x} = bump({y}, 1.0)", "{x}[0] = {y}[1] + self.u"),
    *("{x}[self.n % 2] += 1", "{x}[:] = {y}[::-1]", "pair = ({x}, {y}); pair[0][1] -= 1; {z} = pair[1]"),
    *("{x}[1] = {y}[0] + bump({z}, 2.0)[0]", "{x} = [{y}, {z}][self.n % 2]"),
]
COMPOUND = ["if self.u > 0:", "if self.n > 1:", "for _ in range(2):", "for _ in range(self.n):"]


def statement(generator, depth):
    if depth and generator.random() < 0.3:
        body = "\n".join(statement(generator, depth - 1) for _ in range(generator.randint(1, 2)))
        return f"{generator.choice(COMPOUND)}\n{textwrap.indent(body, '    ')}"
    return generator.choice(SIMPLE).format(**{name: generator.choice(NAMES) for name in "xyz"})


def program(seed):
    generator = random.Random(seed)
    lines = ["a, b = MAKE([5.0, 6.0]), MAKE([7.0, self.u])", *(statement(generator, 2) for _ in range(3))]
    body = textwrap.indent("\n".join([*lines, "self.seen[:] = [*a, *b, *self.p, *self.q]"]), " " * 8)
    return f"\nclass Program{seed}(Base):\n    def step(self, time, dt):\n{body}\n"


def is_translated(cls):
    try:
        translate(cls())
    except Untranslatable:
        return False
    return True


@pytest.mark.parametrize("maker", ["list", "np.array"])
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 320), marks=pytest.mark.slow)])
def test_it_is_refused_or_right(tmp_path, maker, seeds):
    path = tmp_path / "programs.py"
    path.write_text((HEAD + "".join(map(program, seeds))).replace("MAKE", maker))
    found = runpy.run_path(str(path))
    classes = {seed: cls for seed in seeds if is_translated(cls := found[f"Program{seed}"])}
    assert len(classes) > len(seeds) / 3
    generator = random.Random(1)
    inputs = [{"u": generator.uniform(-1, 1), "n": generator.randrange(4)} for _ in range(12)]
    blocks = compile_blocks([cls() for cls in classes.values()], tmp_path)
    for (seed, cls), block in zip(classes.items(), blocks, strict=True):
        try:
            assert assert_same_ticks(cls(), block, inputs) == len(inputs)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{program(seed)}") from None
