"""Seeded random networks of FMUs, models and samplers, against the matrix exponential."""

import random

import numpy as np
import pytest
from scipy.linalg import expm
from support.blocks import Clock, Hold
from support.probes import probe
from wetend.master import System
from wetend.modeling import Input, Model, Output, Parameter, Variable, der

ROW, ROWS = 0.01, 401


class LeadLag(Model):
    lag, lead = Parameter(1.0), Parameter(0.0)
    u, x, y = Input(0.0), Variable(0.0), Output(0.0)

    def equations(self):
        yield self.lag * der(self.x) == self.u - self.x
        yield self.y == self.x + self.lead * self.u


class Network:
    """Nodes with z' = drive y - decay z and y = show z + through y. The last two z make a sine."""

    def __init__(self, chance, size):
        self.system, self.size, self.samplers = System(), size, []
        self.decay, self.drive = np.zeros((size + 2, size + 2)), np.zeros((size + 2, size))
        self.show, self.through = np.eye(size, size + 2), np.zeros((size, size))
        self.system.add("n0", Clock(frequency=2.0))
        self.decay[size:, size:] = [[0.0, -2.0], [2.0, 0.0]]
        self.show[0] = np.eye(size + 2)[size]
        wires = [self.add_node(chance, node) for node in range(1, size)]
        for node, (source, gain) in enumerate(wires, 1):
            self.system.connect(f"n{source}.y", f"n{node}.u", gain=gain)

    def add_node(self, chance, node):
        kind, name = chance.choice(["lag", "model", "gain", "hold"]), f"n{node}"
        declares = chance.choice([{}, {"rollback": False}, {"slopes": True}])
        gain, lag = chance.choice([-1.3, -0.7, 0.4]), chance.choice([0.2, 1.0, 3.0])
        source = chance.randrange(node if kind == "hold" else self.size)
        if kind == "hold":
            rows = chance.choice([2, 25, 30])
            self.system.add(name, Hold(sample_time=rows * ROW))
            self.samplers.append((node, source, gain, rows))
        elif kind == "gain":
            self.system.add(name, probe("Gain", **declares))
            self.system.connect("n0.y", f"{name}.w")
            self.show[node] = self.show[0]
            self.through[node, source] = gain
        else:
            lead = 0.3 if kind == "model" and source < node and not self.samplers else 0.0
            if kind == "model":
                self.system.add(name, LeadLag(lag=lag, lead=lead))
            else:
                self.system.add(name, probe("Lag", **declares), parameters={"T": lag})
            self.decay[node, node], self.drive[node, source] = 1 / lag, gain / lag
            self.through[node, source] = gain * lead
        return source, gain

    def exact(self):
        """The outputs in each row; None if a sampler's input follows its own tick or a later one's."""
        outputs = np.linalg.solve(np.eye(self.size) - self.through, self.show)
        for position, (_, source, _, _) in enumerate(self.samplers):
            if any(outputs[source, later[0]] for later in self.samplers[position:]):
                return None
        across, z = expm((self.drive @ outputs - self.decay) * ROW), np.eye(self.size + 2)[-1]
        rows = []
        for row in range(ROWS):
            for node, source, gain, period in self.samplers:
                if row % period == 0:
                    z[node] = gain * (outputs @ z)[source]
            rows.append(outputs @ z)
            z = across @ z
        return np.array(rows).T


@pytest.mark.parametrize("seed", range(40))
def test_the_error_is_within_ten_times_the_tolerance_or_reported(seed):
    chance, exact = random.Random(seed), None
    while exact is None:
        network = Network(chance, chance.randint(3, 6))
        exact = network.exact()
    tolerance, scheme = chance.choice([1e-3, 1e-5]), chance.choice(["gauss-seidel", "jacobi"])
    result = network.system.simulate(
        stop=(ROWS - 1) * ROW, output_interval=ROW, tolerance=tolerance, scheme=scheme
    )
    reported = max((miss.factor for miss in result.misses), default=1.0)
    for node, values in enumerate(exact):
        allowed = 10 * reported * tolerance * max(np.abs(values).max(), 1e-3)
        assert result[f"n{node}.y"] == pytest.approx(values, abs=allowed)
    assert result.steps.accepted < 10_000
