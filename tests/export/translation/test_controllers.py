"""Controllers and filters as engineers write them, none with C in mind, give the same in C."""

import enum
import itertools
import math
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import signal
from scipy.linalg import solve_discrete_are
from support.blocks_in_c import assert_same_ticks, compile_blocks
from wetend.export import export_fmu
from wetend.modeling import Component, Input, Output, Parameter, State
from wetend.python_components import PI

TICKS = 150


class Loop(Component):
    sample_time = Parameter(0.5, "s")
    setpoint = Input(1.0)
    measurement = Input(0.3)
    output = Output(0.0)
    results = Output(0.0, shape=12)

    def keep(self, *values):
        self.results[: len(values)] = values


class SmithPredictor(Loop):
    delay = Parameter(20.0, "s")
    model = State(0.0)
    integral = State(0.0)

    def initialize(self, time):
        length = round(self.delay / self.sample_time)
        self.line = deque([0] * length, maxlen=length)

    def step(self, time, dt):
        error = self.setpoint - (self.measurement + self.model - self.line[0])
        self.line.append(self.model)
        self.integral += error * dt
        self.output = error + 0.1 * self.integral
        self.model += dt / 5 * (self.output - self.model)


def push(line, value):
    line.insert(0, value)
    return line.pop()


class DelayLines(Loop):
    place = State(0)
    declared = State([0.0] * 4)

    def __init__(self, **values):
        super().__init__(**values)
        self.made_early = [1.0, 2.0, 3.0]

    def initialize(self, time):
        self.queue, self.ring, self.pushed, self.shifted = ([0.0] * 5 for _ in range(4))
        self.rotated = deque([0.0, 1.0, 2.0])
        self.pairs = [[0.0, 0.0], [1.0, 1.0]]

    def step(self, time, dt):
        new = self.measurement
        self.queue.append(new)
        oldest, self.ring[self.place] = self.ring[self.place], new
        self.place = (self.place + 1) % len(self.ring)
        self.shifted[1:] = self.shifted[:-1]
        self.shifted[0] = new
        self.rotated.append(self.rotated.popleft() / 2 + new)
        self.made_early += [new]
        del self.made_early[0]
        self.pairs[0][1], self.pairs[1] = self.pairs[1][0], [new, self.pairs[0][1]]
        self.declared = [new, *self.declared[:-1]]
        self.keep(self.queue.pop(0), oldest, push(self.pushed, new), self.shifted[-1], self.rotated[0])
        self.results[5:8] = self.made_early[0], sum(self.declared) / len(self.declared), self.pairs[1][1]


class Fuzzy(Loop):
    def step(self, time, dt):
        grades = []
        for centre in (-1.0, 0.0, 1.0):
            grades.append(max(0.0, 1 - abs(self.setpoint - self.measurement - centre)))
        weighted = same = [0.0] * 3
        for rule in range(3):
            weighted[rule] = grades[rule] * (rule - 1)
        self.output = sum(same) / (sum(grades) + 1e-9)
        self.keep(grades.index(max(grades)), grades.count(0.0), *sorted(grades, reverse=True))


class RobustFilters(Loop):
    window = State(0.0, shape=6)

    def step(self, time, dt):
        window = self.window = np.r_[self.measurement, self.window[:-1]]
        high = window[window > 0.3]
        nearest = sorted((-1.0, 0.0, 1.0), key=lambda level: abs(level - self.measurement))[0]
        self.keep(statistics.median(window), statistics.fmean(window), math.fsum(window), nearest, len(high))
        self.results[5:8] = high.mean() if len(high) else 0.0, sum(map(abs, window)), window[[0, 2]].sum()
        self.results[8] = max(b - a for a, b in itertools.pairwise(window))
        self.results[9:] = np.argsort(window, kind="stable")[:3]


class KalmanFilter(Loop):
    state = State(0.0, shape=2)
    covariance = State(np.eye(2))

    def step(self, time, dt):
        transition, sensor = np.array([[1, dt], [0, 1]]), np.atleast_2d([1.0, 0.0])
        state = transition @ self.state
        spread = transition @ self.covariance @ transition.T + 0.01 * np.diag([dt**3 / 3, dt])
        gain = spread @ sensor.T @ np.linalg.inv(sensor @ spread @ sensor.T + 0.1)
        self.state = state + gain.squeeze() * (np.atleast_1d(self.measurement) - sensor @ state)
        self.covariance = (np.identity(2) - gain @ sensor) @ spread


class LinearQuadratic(Loop):
    def initialize(self, time):
        plant = (np.array([[0, 1.0], [0, -1]]), np.array([[0], [1.0]]), np.eye(2), np.zeros((2, 1)))
        a, b, *_ = signal.cont2discrete(plant, self.sample_time)
        cost = solve_discrete_are(a, b, np.eye(2), 0.1)
        self.design = {"gain": np.linalg.solve(b.T @ cost @ b + 0.1, b.T @ cost @ a)}

    def step(self, time, dt):
        self.output = (-self.design["gain"] @ np.array([self.measurement - self.setpoint, 0.5]))[0]


class Biquad:
    runs = 0

    def __init__(self, row):
        self.b, self.a, self.memory = row[:3], row[4:], np.zeros(2)

    def __call__(self, value):
        result = self.b[0] * value + self.memory[0]
        self.memory[:] = self.b[1:] * value - self.a * result + [self.memory[1], 0.0]
        self.runs += 1
        return result


class Butterworth(Loop):
    def initialize(self, time):
        self.stages = [Biquad(row) for row in signal.butter(4, 0.1, fs=1 / self.sample_time, output="sos")]

    def step(self, time, dt):
        self.output = self.measurement
        for stage in self.stages:
            self.output = stage(self.output)
        self.keep(self.stages[0].runs, Biquad.runs)


class Cascade(Loop):
    def __init__(self, **values):
        super().__init__(**values)
        self.outer, self.inner = PI(gain=2.0, maximum=3.0), PI(gain=0.5, integral_time=4.0)

    def step(self, time, dt):
        self.outer.setpoint, self.outer.measurement = self.setpoint, self.measurement
        self.outer.step(time, dt)
        self.inner.setpoint = self.outer.output
        self.inner.step(time, dt)
        self.output = self.inner.output


class Phase(enum.Enum):
    IDLE = 10
    FILL = 20
    HOLD = 30


class Batch(Loop):
    def initialize(self, time):
        self.phase, self.since = Phase.IDLE, None

    def step(self, time, dt):
        self.keep(self.phase.value, self.phase.name == "HOLD")
        match self.phase:
            case Phase.IDLE if self.setpoint > 1:
                self.phase, self.since = Phase.FILL, time
            case Phase.FILL if time - self.since > 2:
                self.phase = Phase.HOLD
            case Phase.HOLD:
                self.phase = Phase.IDLE
        self.output = {Phase.FILL: self.setpoint, Phase.HOLD: self.measurement}.get(self.phase, -1.0)


@dataclass(frozen=True)
class Tuning:
    gain: float
    integral_time: float = 10.0

    @property
    def integral_gain(self):
        return self.gain / self.integral_time


SCHEDULE = [Tuning(1.0), Tuning(2.0, 3.0), Tuning(0.5, 7.0)]
TRIMS = {0: 1.0, 1: 3.0}


class GainScheduled(Loop):
    integral = State(0.0)

    def step(self, time, dt):
        tuning = SCHEDULE[int(np.digitize(self.measurement, [0.0, 0.4]))]
        if self.setpoint < 0:
            tuning = Tuning(gain=self.measurement)
        self.integral += tuning.integral_gain * dt * (self.setpoint - self.measurement)
        self.keep(TRIMS.get(int(self.measurement), 0.5), sum(k * v * dt for k, v in TRIMS.items()))


class LazyDerivative(Loop):
    def step(self, time, dt):
        self.keep(getattr(self, "previous", -7.0))
        if not hasattr(self, "previous"):
            self.previous = self.measurement
        self.output = (self.measurement - self.previous) / dt
        self.previous = self.measurement


class Elementwise(Loop):
    def step(self, time, dt):
        x = self.measurement
        odd = np.array([math.nan, math.inf, -math.inf, x])
        self.keep(np.deg2rad(x), np.degrees(x), np.heaviside(x, 0.5), np.negative(x), *math.modf(x))
        self.results[6:10] = np.nan_to_num(odd, nan=2.0, posinf=5.0, neginf=-4.0)
        self.results[10] = np.isclose(odd, [math.nan, math.inf, 1.0, 1.0], atol=0.5) @ [1, 2, 4, 8]
        self.results[11] = 2 * np.allclose(x, 1.0, rtol=0.5) + np.array_equal([x, 1], [0.0, 1])


class Vectors(Loop):
    taps = Parameter([0.25, 0.5, 0.125])
    past = State(1.0, shape=5)

    def step(self, time, dt):
        past = self.past = np.insert(np.delete(self.past, -1), 0, self.measurement)
        self.keep(*(np.convolve(past, self.taps, mode)[1] for mode in ("full", "same", "valid")))
        self.results[3:6] = np.cross(past[:3], self.taps)
        self.results[6:9] = [np.linalg.norm(past, order) for order in (1, 2, np.inf)]
        self.results[9:11] = np.average(past[:3], weights=self.taps), np.inner(past[2:], self.taps)
        self.results[11] = np.cumprod(past)[3] + np.tile(past, 2)[7]


class Matrices(Loop):
    def step(self, time, dt):
        rows = (np.array([1.0, self.measurement]), np.array([self.setpoint, 3.0]))
        whole = np.block([[np.stack(rows), np.zeros((2, 1))], [np.ones((1, 2)), self.measurement]])
        self.results[:9] = np.linalg.matrix_power(whole, 3).ravel()
        self.results[9:11] = np.column_stack(rows)[0, 1], np.stack(rows, axis=1)[1, 0]
        self.results[11] = np.trapezoid(whole[2], dx=dt) if hasattr(np, "trapezoid") else 0.0


CONTROLLERS = Loop.__subclasses__()


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    blocks = compile_blocks([cls() for cls in CONTROLLERS], tmp_path_factory.mktemp("controllers"))
    return dict(zip(CONTROLLERS, blocks, strict=True))


def inputs():
    generator = np.random.default_rng(8)
    for _ in range(TICKS):
        pair = (float(generator.choice([generator.normal(0.5, 1), generator.integers(-1, 3)])) for _ in "ab")
        yield dict(zip(("setpoint", "measurement"), pair, strict=True))


@pytest.mark.parametrize("cls", CONTROLLERS)
def test_c_equals_python(cls, compiled):
    assert assert_same_ticks(cls(), compiled[cls], inputs()) == TICKS


@pytest.mark.parametrize("cls", [Cascade, DelayLines])
def test_what_the_constructor_made_is_not_used_up_by_the_self_check(cls, tmp_path):
    component = cls()
    first, second = (export_fmu(component, tmp_path / f"{n}.fmu", native=True).path for n in (1, 2))
    assert first.read_bytes() == second.read_bytes()
