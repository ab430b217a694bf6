from wetend.modeling import Component, Input, Model, Output, Parameter, State, delay, der


class Lag(Model):
    time_constant = Parameter(1.0, "s")
    input = Input(0.0, "m")
    output = Output(0.0, "m")
    late = Output(0.0, "m")

    def equations(self):
        yield self.time_constant * der(self.output) == self.input - self.output
        yield self.late == delay(self.output, 8.0)


class Counter(Component):
    sample_time = Parameter(2.0, "s")
    ticks = Output(0)
    latest = State(0.0, "s", shape=2)
    earlier = Output(0.0, "s")

    def step(self, time, dt):
        self.ticks += 1
        self.latest[1], self.latest[0] = self.latest[0], time
        self.earlier = self.latest[1]
