"""Each construct of the subset gives in C what it gives in Python, failures included."""

import bisect
import enum
import functools
import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy.linalg import expm
from support.blocks_in_c import CFailure, assert_same_ticks, compile_blocks
from wetend.export.translation import translate
from wetend.modeling import Component, Input, Noise, Output, Parameter, State

MATRIX = np.array([[0.5, 0.2, 0.0], [-0.1, 0.7, 0.3], [0.9, 0.0, -0.4]])
BREAKS = (-1.0, 0.0, 0.5, 2.0)
GAINS = {0: 1.5, 1: -2.0, 2: 0.25}
TICKS = 60


class Base(Component):
    sample_time = Parameter(0.5, "s")
    a = Input(0.0)
    b = Input(0.0)
    n = Input(0)
    flag = Input(False)
    vector = Input(0.0, shape=3)
    y = Output(0.0)
    k = Output(0)
    x = State(0.0, shape=3)
    results = Output(0.0, shape=12)

    def keep(self, *values):
        for position, value in enumerate(values):
            self.results[position] = value


class Division(Base):
    def step(self, time, dt):
        b, n = self.b or 0.1, self.n or -3
        self.keep(
            self.a // b, self.a % b, 7 // n, -7 % n, self.a // 0.1, n / 4, *divmod(-self.n, 3), self.a % -2
        )


class Rounding(Base):
    def step(self, time, dt):
        half = self.n + 0.5
        self.keep(round(half), int(self.a), math.floor(self.a), math.ceil(self.a), round(self.a, 2))
        self.results[5:8] = round(half / 100, 2), round(2.675 * self.n, 2), np.round(half / 100, 2)


class Integers(Base):
    def step(self, time, dt):
        self.k = (self.k * 1103515245 + 12345) % 2**31
        n = self.n
        self.keep(
            n << 3, n >> 1, n & 6, n | 1, n ^ 5, ~n, n**3, 2**n, -n, abs(n), self.flag + True, math.gcd(n, 12)
        )


class Mathematics(Base):
    def step(self, time, dt):
        a, size = self.a, abs(self.a) + 0.1
        self.keep(
            *(math.sin(a), math.exp(a), math.log(size), math.log(size, 3), math.sqrt(size), size**self.b),
            *(math.atan2(a, self.b), math.hypot(a, 2), math.copysign(2, a), math.degrees(a)),
            *(math.isclose(a, self.b, abs_tol=0.5), math.isfinite(a)),
        )


class Logic(Base):
    def step(self, time, dt):
        self.keep(-1 < self.a <= self.b, self.a or self.b, self.flag and self.n, not self.n, self.n in (1, 2))
        if self.n != 0 and 1 / self.n > 0.4:
            self.y = 1
            return
        if (gap := self.a - self.b) > 1:
            self.y = gap
        elif self.n not in {0, -1}:
            self.y = max(0, gap) if self.flag else min(self.a, self.b, 0.5)


class NotANumber(Base):
    def step(self, time, dt):
        nan = math.nan if self.flag else self.a
        self.keep(
            max(nan, 1.0), max(1.0, nan), min(nan, 1.0), np.maximum(1.0, nan), np.clip(nan, 0, 1), bool(nan)
        )
        self.results[6:9] = np.sign(nan), self.vector[0] / (self.n * 0), np.array([1.0, nan, 3.0]).max()


class Loops(Base):
    def step(self, time, dt):
        total, previous, current = 0, 0, 1
        for i in range(self.n, 6, 2):
            if i == 1:
                continue
            total += self.a * i
            previous, current = current, previous + current
            if total > 4:
                break
        else:
            total -= 100
        steps, rest = 0, abs(self.a)
        while rest > 0.01:
            rest /= 2
            steps += 1
        weighted = sum(i * v for i, v in enumerate(reversed(self.vector), 1) if v > 0)
        pairs = sum(u * w for u, w in zip(self.vector, BREAKS, strict=False))
        nested = max(i * v for i in range(3) for v in self.vector)
        self.keep(total, previous, i, steps, weighted, pairs, nested, any(v > 1 for v in self.vector))
        self.results[8] = sum([v for v in self.vector if v < 0]) + min(self.vector, key=abs)
        for end in range(1, 4):
            self.x[end - 1] = (self.vector[:end] * 2).sum()


class Gains(NamedTuple):
    slow: float
    fast: float = 2.0

    def blend(self, share):
        return self.slow + share * (self.fast - self.slow)


def first_above(values, level=0.0):
    for value in values:
        if value > level:
            return value
    return None


def doubled(function):
    @functools.wraps(function)
    def wrapper(*arguments, **keywords):
        return 2 * function(*arguments, **keywords)

    return wrapper


@doubled
def shifted(value, *, by=1.0):
    return value + by


class Helpers(Logic):
    @property
    def error(self):
        return self.a - self.b

    @staticmethod
    def __limits(value):
        return (value, 1) if value < 1 else (1, value)

    def step(self, time, dt):
        super().step(time, dt)
        count = 0

        def counted(value):
            nonlocal count
            count += 1
            return value * self.error

        low, high = self.__limits(counted(2) if self.flag else 0)
        found = first_above(self.vector, level=self.a)
        scale = lambda value, by=self.b: value * by  # noqa: E731
        self.keep(low, high, count, -1 if found is None else found, shifted(self.a, by=3), scale(2))
        self.results[6:9] = Gains(self.a).blend(0.25), GAINS[self.n % 3], BREAKS[self.n % 4]
        self.results[9] = bisect.bisect_right(BREAKS, self.a)


class Mode(enum.Enum):
    IDLE = "idle"
    RUN = "run"


class StateMachine(Base):
    law = Parameter("square", choices=("linear", "square"))
    phase = State("wait")

    def initialize(self, time):
        self.mode = Mode.IDLE

    def step(self, time, dt):
        match self.phase:
            case "wait" if self.a > 0:
                self.phase = "fill"
            case "fill" | "drain":
                self.phase = "drain" if self.flag else "wait"
        self.mode = Mode.RUN if self.mode is Mode.IDLE and self.b > 0 else Mode.IDLE
        self.keep(self.phase == "fill", self.phase in ("drain", "other"), self.mode is Mode.RUN)
        self.y = self.a**2 if self.law == "square" else self.a


class LinearAlgebra(Base):
    covariance = State(np.eye(3))

    def step(self, time, dt):
        self.covariance = (
            MATRIX @ self.covariance @ MATRIX.T + 0.1 * np.eye(3) + np.outer(self.vector, self.vector)
        )
        gain = np.linalg.solve(self.covariance + np.diag([1, 2, 3]), self.vector)
        self.x = MATRIX @ self.x + gain * self.a
        self.keep(self.x @ gain, np.linalg.norm(self.x), np.trace(self.covariance), *(self.vector @ MATRIX))
        self.results[6:9] = np.linalg.inv(MATRIX + self.a * 0.01)[:, 1]
        self.results[9] = np.linalg.det(self.covariance)


class VectorFunctions(Base):
    def step(self, time, dt):
        v = self.vector
        self.keep(v.mean(), v.std(), np.median(v), v.argmax(), np.interp(self.a, BREAKS, [3, 1, 4, 1]))
        self.results[5:9] = (
            np.polyval(v, self.a),
            np.searchsorted(BREAKS, self.b),
            (v > 0).sum(),
            np.diff(v)[1],
        )
        self.results[9:] = np.where(v > self.a, np.cumsum(v), np.sort(v)) + (MATRIX * v).sum(axis=0)
        self.x = np.concatenate(([self.a], np.roll(self.x, self.n)[:-1])).clip(-1, 1)
        self.x[self.x < -0.5] = 0
        self.y = np.tanh(v[np.array([2, 0])]).min() + np.array([math.cos(item) for item in v])[-1]


class DelayLines(Base):
    ring = State(0.0, shape=700)
    counts = State(0, shape=3)

    def step(self, time, dt):
        self.x[1:] = self.x[:-1]
        self.x[0] = self.a
        self.ring[self.k] = self.a
        self.k = (self.k + 1) % len(self.ring)
        self.counts[self.n % 3] += 1
        self.counts[0] = self.a * 3
        self.keep(self.ring[self.k - 5], self.ring[: self.k].mean(), sum(self.ring[self.k - 3 : self.k]))
        self.ring = self.ring * 0.99


class SharedMemory(Base):
    other = State(1.0, shape=3)

    def step(self, time, dt):
        before = self.x
        self.x = self.x + self.vector
        view = self.x[::-1] if self.flag else self.x
        view[0] += 1
        older, newer = np.zeros(3), self.vector.copy()
        for _ in range(self.n % 4):
            older, newer = newer, older + newer * 0.5
            alias = newer
            alias *= 2
        self.keep(*before, *older, *newer)
        self.x, self.other = self.other, self.x


class Noisy(Base):
    seed = Parameter(-7)
    first = Noise()
    second = Noise()

    def step(self, time, dt):
        self.first.uniform()
        self.keep(self.first.uniform(), self.second.normal(), self.first.normal() if self.flag else 0)


class UndeclaredAttributes(Base):
    lag = Parameter(2.0)
    calls = 0

    def __init__(self, **values):
        super().__init__(**values)
        self.history = np.zeros(4)

    def initialize(self, time):
        self.pole = math.exp(-self.sample_time / self.lag)
        self.pair = (self.a, 3)
        self.previous = None

    def step(self, time, dt):
        self.calls += 1
        self.history[self.calls % 4] = self.a
        change = 0.0 if self.previous is None else self.a - self.previous
        self.previous = self.a
        self.y = self.pole * self.y + self.pair[0] * change + self.history[: self.pair[1]].sum()


class DesignInPython(Base):
    rate = Parameter(0.3)
    weight = Parameter(2.0)
    free = Parameter(1.0)

    @functools.cached_property
    def readout(self):
        return np.linalg.eigvalsh(MATRIX + MATRIX.T) * self.weight

    def initialize(self, time):
        self.transition = expm(MATRIX * -self.rate)
        self.x[0] = self.a

    def step(self, time, dt):
        self.x = self.transition @ self.x + self.vector
        self.y = self.free * self.readout @ self.x


class SizedByParameters(Base):
    delay = Parameter(1.6, "s")

    def initialize(self, time):
        self.length = max(1, round(self.delay / self.sample_time))
        self.line = np.zeros(self.length)

    def step(self, time, dt):
        self.y = self.line[-1]
        self.line = np.append(self.a, self.line[: self.length - 1])


class Failing(Base):
    def step(self, time, dt):
        if self.n == 0:
            self.y = 1 / self.a
        elif self.n == 1:
            self.y = math.sqrt(self.a)
        elif self.n == 2:
            self.y = self.x[int(self.a)]
        elif self.n == 3:
            self.k = int(self.a) * 2**62
        elif self.n == 4:
            raise ValueError(f'100% "é" */ at {self.a:.2f} and {self.n}')
        elif self.n == 5:
            self.k = round(self.a)
        elif self.n == 6:
            if self.a > 0:
                sometimes = 1.0
            self.y = sometimes
        elif self.n == 7:
            self.y = self.a**0.5
        else:
            self.warn(f"{self.a} is high")


AGREEING = [cls for cls in list(globals().values()) if isinstance(cls, type) and issubclass(cls, Base)][1:-1]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    classes = [*AGREEING, Failing]
    blocks = compile_blocks([cls() for cls in classes], tmp_path_factory.mktemp("constructs"))
    return dict(zip(classes, blocks, strict=True))


def inputs():
    generator = np.random.default_rng(5)
    for _ in range(TICKS):
        a, b = (float(generator.choice([generator.normal(0, 2), generator.integers(-2, 3)])) for _ in "ab")
        flag, n = bool(generator.integers(2)), int(generator.integers(-4, 5))
        yield {"a": a, "b": b, "n": n, "flag": flag, "vector": generator.normal(size=3)}


@pytest.mark.parametrize("cls", AGREEING)
def test_c_equals_python(cls, compiled):
    assert assert_same_ticks(cls(), compiled[cls], inputs()) == TICKS


@pytest.mark.parametrize(
    ("n", "a", "message"),
    [
        (0, 0.0, r"ZeroDivisionError: division by zero \(test_constructs.py, line \d+\)"),
        (1, -1.0, "ValueError: math domain"),
        (2, 3.0, "IndexError"),
        (2, -4.0, "IndexError"),
        (3, 2.0, "OverflowError: an integer left the 64 bits"),
        (3, 1.0, r"OverflowError: an integer here may be at most 2\*\*53"),
        (4, 1.239, r'ValueError: 100% "é" \*/ at 1.24 and 4 '),
        (5, math.nan, "cannot convert"),
        (6, -1.0, "NameError: `sometimes` has no value"),
        (7, -1.0, "ValueError: math domain"),
    ],
)
def test_what_c_cannot_compute_is_an_error_with_a_message(n, a, message, compiled):
    block = compiled[Failing]
    block["n"], block["a"] = n, a
    with pytest.raises(CFailure, match=message):
        block.call("step")


def test_a_warning_is_logged_and_is_no_error(compiled):
    block = compiled[Failing]
    block["n"], block["a"] = 8, 2.5
    block.call("step")
    assert block.messages[-1] == "2.5 is high"


@pytest.mark.parametrize(
    ("cls", "constants"),
    [
        (DesignInPython, {"rate", "weight"}),
        (SizedByParameters, {"delay", "sample_time"}),
        (UndeclaredAttributes, set()),
        (StateMachine, {"law"}),
    ],
)
def test_only_parameters_that_shape_the_code_are_built_in(cls, constants):
    assert set(translate(cls()).constants) == constants


def test_translation_leaves_the_component_alone_and_repeats_itself():
    component = DesignInPython()
    assert translate(component).code == translate(component).code
    assert type(component) is DesignInPython
    assert not {"transition", "readout"} & vars(component).keys()
