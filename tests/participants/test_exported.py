"""An exported component, put in the component's place, leaves the results unchanged."""

import numpy as np
import pytest
from support.own_components import Pulser, Sorter
from wetend.export import export_fmu
from wetend.fmus import LevelTank
from wetend.master import System
from wetend.python_components import PI, Gain, Ramp, Sensor, Step, Sum, Table, TransferFunction

FORMS = ["native", 2, 3]


@pytest.fixture
def adder(tmp_path):
    def for_form(system, form):
        def add(name, component, **options):
            if form in (2, 3):
                component = export_fmu(component, tmp_path / f"{name}.fmu", fmi=form, check=False).path
            return system.add(name, component, native=form == "native", **options)

        return add

    return for_form


def level_loop(adder, form, pulser=Pulser):
    system = System()
    add = adder(system, form)
    tank = system.add("tank", LevelTank())
    sensor = add("sensor", Sensor(sample_time=0.5, delay=1.2, noise=0.002))
    pi = add("pi", PI(gain=0.02, integral_time=30, bias=0.006, setpoint=0.5), parameters={"sample_time": 1.5})
    pulse = add("pulse", pulser(sample_time=3.0, width=1.1))
    system.connect(tank.level, sensor.input)
    system.connect(sensor.output, pi.measurement)
    system.connect(pi.output, pulse.input)
    system.connect(pulse.output, tank.inflow, gain=2.0)
    system.change(30, {"pi.setpoint": 0.4, "pi.gain": 0.03})
    system.change(45, {"pulse.enabled": False})
    return system


def assert_same(result, expected, tolerance):
    assert list(result.frame.columns) == list(expected.frame.columns)
    assert not result.warnings
    np.testing.assert_allclose(result.frame, expected.frame, rtol=tolerance, atol=1e-15)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("settings", [{"tolerance": 1e-6}, {"step": 0.1}])
def test_sampled_components_with_noise_wake_ups_and_changes(adder, form, settings):
    expected, result = (level_loop(adder, one).simulate(stop=60, seed=3, **settings) for one in (None, form))
    assert np.ptp(expected["tank.level"]) > 0.01
    assert_same(result, expected, 1e-13)


@pytest.mark.parametrize("form", [pytest.param(2, marks=pytest.mark.slow), 3])
def test_embedded_python_too(adder, form):
    expected, result = (level_loop(adder, one, Sorter).simulate(stop=10) for one in (None, form))
    assert_same(result, expected, 1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_a_loop_at_one_instant_is_rolled_back_alike(adder, form):
    def run(one):
        system = System()
        add = adder(system, one)
        pi = add("pi", PI(gain=0.3, integral_time=2, sample_time=1 / 3, setpoint=1.0))
        plant = add("plant", TransferFunction(numerator=[0, 0.2], denominator=[1, -0.8], sample_time=1 / 3))
        system.connect(pi.output, plant.input)
        system.connect(plant.output, pi.measurement)
        return system.simulate(stop=20)

    expected = run(None)
    assert expected["plant.output"][-1] > 0.8
    assert_same(run(form), expected, 1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_unclocked_components(adder, form):
    def run(one):
        system = System()
        add = adder(system, one)
        tank = system.add("tank", LevelTank())
        total = add("sum", Sum(weights=[1, 1, 1, -1], offset=0.006))
        sources = [
            Step(at=7.3, final=0.001),
            Ramp(at=10, duration=5, final=0.002),
            Table(times=[0, 20, 20], values=[0, 1e-3, 0]),
        ]
        for place, source in enumerate([*sources, Gain(gain=0.004)]):
            system.connect(add(f"source{place}", source).output, f"sum.inputs[{place}]")
        system.connect(tank.level, "source3.input")
        system.connect(total.output, tank.inflow)
        return system.simulate(stop=30, output_interval=0.25)

    assert_same(run(form), run(None), 1e-11)


def test_a_checkpoint_holds_its_clock(adder, tmp_path):
    system = level_loop(adder, "native")
    whole = system.simulate(stop=40, checkpoint=tmp_path / "saved", checkpoint_at=18.5)
    rest = system.simulate(stop=40, resume=tmp_path / "saved")
    assert rest.frame.iloc[-1].tolist() == whole.frame.iloc[-1].tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("values", [{}, {"seed": 11}])
def test_noise_follows_the_runs_seed_unless_it_was_given_its_own(adder, form, values):
    def noise(one, seed):
        system = System()
        adder(system, one)("sensor", Sensor(noise=1.0, **values))
        return system.simulate(stop=5, seed=seed)["sensor.output"].tolist()

    assert noise(form, 1) == pytest.approx(noise(None, 1), rel=1e-13)
    assert (noise(form, 1) == noise(form, 2)) == bool(values)
