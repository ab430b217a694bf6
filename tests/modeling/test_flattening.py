import math
import pickle
import subprocess
import sys

import pytest
from support.sheets import at_start, model_with
from wetend.foundation.errors import InputError
from wetend.modeling import (
    Connector,
    Flow,
    Input,
    Model,
    Output,
    Parameter,
    Potential,
    connect,
    der,
    dynamics,
    reinit,
    start,
)
from wetend.modeling.flattening import flatten


class Pin(Connector):
    voltage = Potential(0.0, "V")
    current = Flow(0.0, "A")


class Element(Model):
    plus = Pin()
    minus = Pin()

    def equations(self):
        yield self.plus.current + self.minus.current == 0
        yield self.law(self.plus.voltage - self.minus.voltage, self.plus.current)


class Resistor(Element):
    resistance = Parameter(1.0, "Ohm", minimum=0)

    def law(self, voltage, current):
        return voltage == self.resistance * current


class Capacitor(Element):
    capacitance = Parameter(1.0, "F")

    def law(self, voltage, current):
        return self.capacitance * der(voltage) == current


class Battery(Element):
    voltage = Input(12.0, "V")

    def law(self, voltage, current):
        return voltage == self.voltage


class Ground(Model):
    pin = Pin()

    def equations(self):
        yield self.pin.voltage == 0


class Bank(Model):
    """Resistors of R, 2R, 3R... in parallel."""

    count = Parameter(2, minimum=1)
    resistance = Parameter(6.0, "Ohm")
    plus = Pin()
    minus = Pin()

    def build(self):
        self.rungs = [Resistor(resistance=(k + 1) * self.resistance) for k in range(self.count)]

    def equations(self):
        for rung in self.rungs:
            yield [connect(self.plus, rung.plus), connect(self.minus, rung.minus)]


class Floating(Model):
    series = Parameter(2.0, "Ohm")
    current = Output(0.0, "A")
    battery = Battery()
    resistor = Resistor(resistance=series)
    load = Bank()

    def equations(self):
        yield connect(self.battery.plus, self.resistor.plus)
        yield connect(self.resistor.minus, self.load.plus)
        yield connect(self.load.minus, self.battery.minus)
        yield self.current == self.resistor.plus.current


class Circuit(Floating):
    ground = Ground()

    def equations(self):
        yield from super().equations()
        yield connect(self.ground.pin, self.battery.minus)


@pytest.mark.parametrize(
    ("values", "current"),
    [
        ({}, 12 / (2 + 4)),
        ({"series": 8.0}, 12 / (8 + 4)),
        ({"battery.voltage": "6000 mV"}, 6 / (2 + 4)),
        ({"load.count": 3, "load.resistance": 11.0}, 12 / (2 + 6)),
        ({"load.rungs[1].resistance": 6.0}, 12 / (2 + 3)),
        ({"load": Resistor(resistance=1.0)}, 12 / (2 + 1)),
        ({"load.rungs[0]": Resistor(resistance=12.0)}, 12 / (2 + 6)),
    ],
)
def test_values_and_replacements_reach_through_the_hierarchy(values, current):
    assert at_start(Circuit(**values), "current") == pytest.approx(current)


def test_a_subclass_replaces_a_sub_model():
    class Charging(Circuit):
        load = Capacitor(capacitance=0.25)

    ode = dynamics(Charging())
    assert ode.derivatives(0, [4.0]) == pytest.approx([(12 - 4) / (2 * 0.25)])


def test_build_reads_the_parameters_of_sub_models_as_they_will_be():
    class Doubled(Circuit):
        def build(self):
            first = Resistor(resistance=2 * self.resistor.resistance)
            self.load = Bank(count=1, resistance=first.resistance)

    assert at_start(Doubled(series=1.0), "current") == pytest.approx(12 / (1 + 2))


def test_only_structure_changes_the_fingerprint():
    plain = flatten(Circuit()).fingerprint
    tuned = flatten(Circuit(series=3.0, load=Bank(resistance=1.0), **{"battery.voltage": 1.0}))
    assert tuned.fingerprint == plain
    assert tuned.given == {"series": 3.0, "load.resistance": 1.0, "battery.voltage": 1.0}
    assert flatten(Circuit(**{"load.count": 3})).fingerprint != plain


def test_a_changed_helper_changes_the_fingerprint():
    prints = {
        flatten(model_with(lambda m, k=k: [m.y == math.sqrt(k)], y=Output())).fingerprint for k in (2, 3)
    }
    assert len(prints) == 2


def test_hashing_a_model_is_repeatable_and_loads_no_casadi():
    script = (
        "import sys; from wetend.fmus import ApproachSystem; from wetend.modeling.flattening import flatten;"
        "print(flatten(ApproachSystem()).fingerprint, 'casadi' in sys.modules, 'scipy' in sys.modules)"
    )
    from wetend.fmus import ApproachSystem

    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.split() == [flatten(ApproachSystem()).fingerprint, "False", "False"]


def test_instances_share_nothing_and_survive_pickling():
    changed = Circuit()
    changed.load.resistance = 3.0
    assert at_start(pickle.loads(pickle.dumps(changed)), "current") == pytest.approx(12 / (2 + 2))
    assert Circuit().load.resistance == 6.0
    assert (changed.with_values(series=5.0).series, changed.series) == (5.0, 2.0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Floating(), "the network of .*battery.* has no voltage reference"),
        (lambda: Resistor(), r"open ports \(plus, minus\)"),
        (lambda: Circuit(serie=1), "Did you mean 'series'"),
        (lambda: Circuit(**{"lod.count": 1}), "no sub-model 'lod'. Did you mean 'load'"),
        (lambda: Circuit(**{"load.cont": 1}), "Did you mean 'count'"),
        (lambda: Circuit(load=3), r"give a model such as Bank\(\)"),
        (lambda: Circuit(series=-1), r"resistor \(Resistor\): Resistor.resistance must be at least 0"),
    ],
)
def test_a_bad_circuit_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        dynamics(make())


def assigning(m):
    m.y = 1


def branching(m):
    yield m.y == (1 if m.u > 0 else 0)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (assigning, "Write: yield self.y =="),
        (lambda m: m.y == 1, "must yield each equation"),
        (branching, "Use if_else"),
        (lambda m: [m.y > 1], "not an equation"),
        (lambda m: [m.n == 1], "holds no variable"),
        (lambda m: [reinit(m.y, 0)], "inside when"),
        (lambda m: [m.y == 1, start(m.y, m.u)], "parameters only, not on 'u'"),
        (lambda m: [connect(m.y, m)], "joins ports or variables"),
    ],
)
def test_a_slip_in_equations_is_explained(equations, message):
    with pytest.raises(InputError, match=message):
        flatten(model_with(equations, y=Output(), u=Input(), n=Parameter(1)))


def test_an_error_gives_the_line_of_source():
    class Slip(Model):
        y = Output()

        def equations(self):
            yield self.y == math.exp(self.y)

    with pytest.raises(
        InputError, match=f"Slip at test_flattening.py:{Slip.equations.__code__.co_firstlineno + 1}"
    ):
        flatten(Slip())
