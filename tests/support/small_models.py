"""Small models with known solutions, each of which exercises one part of the runtime."""

from wetend.modeling import (
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    delay,
    der,
    if_else,
    plug_flow,
    pre,
    reinit,
    require,
    sample,
    sin,
    time,
    when,
)

GRAVITY = 9.81


class Lag(Model):
    """A first-order lag with feedthrough."""

    time_constant = Parameter(2.0, "s", minimum=1e-9)
    gain = Parameter(1.0, tunable=False)
    u = Input(1.0)
    x = Output(0.0)
    y = Output(0.0)

    def equations(self):
        yield self.time_constant * der(self.x) == self.gain * self.u - self.x
        yield self.y == self.x**2 + 3 * self.u


class Ball(Model):
    bounce = Parameter(0.8)
    height = Output(1.0)
    speed = Output(0.0)
    hits = Output(0)

    def equations(self):
        yield der(self.height) == self.speed
        yield der(self.speed) == -GRAVITY
        yield when(
            self.height < 0, reinit(self.speed, -self.bounce * self.speed), self.hits == pre(self.hits) + 1
        )


class Sampler(Model):
    u = Input(0.0)
    held = Output(0.0)
    ticks = Output(0)
    area = Output(0.0)

    def equations(self):
        yield when(sample(0.1, 0.1), self.held == self.u + time, self.ticks == pre(self.ticks) + 1)
        yield der(self.area) == self.held


class Cubic(Model):
    """Its rate is the root of a cubic, which no rearranging gives."""

    u = Input(2.0)
    x = Output(0.0)
    z = Output(0.0)

    def equations(self):
        yield self.z**3 + self.z == self.u - self.x
        yield der(self.x) == self.z


class Pipe(Model):
    """A plug flow of one pipe volume that counts what passes each end."""

    flow = Input(0.5)
    feed_a = Input(0.0)
    feed_b = Input(0.0)
    ripple = Parameter(0.0)
    at_a = Output(0.0)
    at_b = Output(0.0)
    solids = Output(0.0)
    throughput = Output(0.0)

    def equations(self):
        entering = self.feed_a * (1 + self.ripple * sin(3 * time))
        ends = plug_flow(self.flow, entering, self.feed_b, 0.0)
        yield self.at_a == if_else(self.flow >= 0, entering, ends.a)
        yield self.at_b == if_else(self.flow >= 0, ends.b, self.feed_b)
        yield der(self.solids) == self.flow * (self.at_a - self.at_b)
        yield der(self.throughput) == abs(self.flow) * self.at_a


class Everything(Model):
    """Arrays, both kinds of event, an implicit equation, a check and, if asked for, both kinds of history."""

    has_history = Parameter(True)
    rates = Parameter([1.0, 2.0, 3.0], minimum=0.0)
    u = Input(1.0)
    mode = Input(1)
    enabled = Input(True)
    x = Output(0.0, shape=3)
    z = Output(0.0)
    late = Output(0.0)
    count = Output(0)
    is_high = Output(False)
    wave = Variable(0.0)

    def equations(self):
        yield self.wave == sin(4 * time)
        yield der(self.x) == self.rates * (self.z - self.x)
        yield self.z**3 + self.z == if_else(self.enabled, self.u * self.mode, 0.0) + self.wave + self.late / 4
        yield self.is_high == (self.z > 0.8)
        yield when(sample(0.25), self.count == pre(self.count) + 1)
        yield require(self.z < 50, "z is out of range")
        if self.has_history:
            carried = plug_flow(1 + 2 * self.wave, self.x[0] + self.count, 0.5)
            yield self.late == delay(self.z, 0.3, 0.0) + carried.b / 10
        else:
            yield self.late == 0
