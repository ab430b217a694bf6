"""Small components whose behaviour is easy to work out by hand."""

import math

import numpy as np
from wetend.modeling import Component, Input, Noise, Output, Parameter, State


class Counter(Component):
    """Counts its ticks, and sums the input that it saw at each."""

    sample_time = Parameter(0.1, "s")
    sample_offset = Parameter(0.0, "s")
    weight = Parameter(1.0)
    input = Input(0.0)
    ticks = Output(0)
    last_tick = Output(-1.0, "s")
    total = Output(0.0)

    def step(self, time, dt):
        self.ticks += 1
        self.last_tick = time
        self.total += self.weight * self.input


class Pulser(Component):
    """A pulse from each tick, as high as the input, and some noise."""

    sample_time = Parameter(1.0, "s")
    width = Parameter(0.3, "s")
    seed = Parameter(0)
    input = Input(1.0)
    enabled = Input(True)
    output = Output(0.0)
    history = Output(0.0, shape=3)
    noise = Noise()

    def step(self, time, dt):
        self.history = np.append(self.noise.normal(), self.history[:-1])
        if self.enabled:
            self.output = self.input
            self.wake_at(time + self.width)

    def wake(self, time):
        self.output = 0.0


class Divider(Component):
    """It has "quotes", <tags> & accents: é */ 100% \\."""

    sample_time = 1.0
    débit = Input(1.0, meaning='*/ "é" <b> & ??/')
    double = Output(0.0)
    calls = State(0)

    def step(self, time, dt):
        self.calls += 1  # */ never closes a comment
        if self.débit < 0:
            self.warn(f"100% of {self.débit:g} is negative")
        self.double = 1 / self.débit


class Sorter(Pulser):
    """A `Pulser` that has no translation."""

    def step(self, time, dt):
        super().step(time, dt)
        try:
            self.output = {True: self.output}[1 / self.input != 0]
        except KeyError:
            self.output = 0.0


class RangedSorter(Sorter):
    low = Parameter(0.0)
    high = Parameter(1.0)

    def check(self):
        if self.low > self.high:
            raise ValueError("the range is empty")


class Estimator(Component):
    """Recursive least squares for y[k] = a y[k - 1] + b u[k], with a delay line indexed by an input."""

    sample_time = Parameter(0.2, "s")
    forgetting = Parameter(0.98, minimum=0.5, maximum=1)
    input = Input(1.0)
    measurement = Input(0.0)
    lag = Input(0)
    coefficients = Output(0.0, shape=2)
    covariance = State([[100.0, 0.0], [0.0, 100.0]])
    past = State(0.0, shape=3)

    def step(self, time, dt):
        regressor = np.array([self.past[self.lag], self.input])
        spread = self.covariance @ regressor
        gain = spread / (self.forgetting + regressor @ spread)
        self.coefficients += gain * (self.measurement - regressor @ self.coefficients)
        self.covariance = (self.covariance - np.outer(gain, spread)) / self.forgetting
        self.past = np.append(self.measurement, self.past[:-1])


class Mathematician(Component):
    """Calls every function that the C library supplies, and keeps enough on the stack to need its probe."""

    sample_time = 0.5
    input = Input(0.0)
    output = Output(0.0)

    def step(self, time, dt):
        x, share = self.input, math.tanh(self.input)
        anywhere = (math.sin, math.cos, math.tan, math.atan, math.sinh, math.cosh, math.asinh, math.cbrt)
        growing = (math.exp, math.exp2, math.expm1, math.erf, math.erfc, math.floor, math.ceil, math.trunc)
        positive = (math.sqrt, math.log, math.log2, math.log10, math.log1p, math.acosh, math.gamma)
        terms = [function(x) for function in (*anywhere, *growing, round)]
        terms = terms + [function(1.5 + abs(x)) for function in positive]
        terms = terms + [function(share) for function in (math.asin, math.acos, math.atanh)]
        terms = terms + [function(x, 0.7) for function in (math.atan2, math.hypot, math.fmod, math.remainder)]
        terms = terms + [  # noqa: RUF005
            abs(x) ** 0.3,
            x // 0.7,
            x % 0.7,
            round(x, 2),
            math.isnan(x),
            math.isfinite(x),
            math.isinf(x),
        ]
        self.output = sum(abs(term) for term in terms) + float(np.sum(np.full(200, x) ** 2))
