"""A case exported as one FMU, and run by FMPy alone."""

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from support.fmu_instance import instance_of
from wetend.cases import export_case, load_case
from wetend.cases.catalog import shipped_cases
from wetend.export import ExportMismatch, Untranslatable, export_fmu
from wetend.export.systems import plant
from wetend.fmus import LevelTank
from wetend.foundation import InputError
from wetend.modeling.expressions import symbol
from wetend.python_components import LinearADRC

BLOCKS = """
import math
import numpy as np
from wetend.modeling import *


class Orifice(Model):
    size = Parameter(1.0)
    opening = Input(0.0)
    flow = Output(0.0)

    def equations(self):
        yield self.flow == self.size * self.opening


class Store(Model):
    nominal_feed = Parameter(1.0)
    feed = Input(1.0)
    draw = Input(0.0)
    level = Output(2.0)

    def equations(self):
        yield start(self.feed, self.nominal_feed)
        yield der(self.level) == self.feed - self.draw


class Follower(Model):
    target = Input(0.0)
    position = Output(0.0)
    surplus = Output(7.0)

    def equations(self):
        yield der(self.position) == self.target - self.position
        yield der(self.surplus) == self.target - 1

    def initial_equations(self):
        yield steady_state()


class Hold(Component):
    sample_time = 1.0
    input = Input(0.0)
    output = Output(0.0)

    def step(self, time, dt):
        self.output = self.input


class Integrator(Component):
    input = Input(1.0)
    output = Output(0.0)

    def step(self, time, dt):
        self.output += dt * self.input


class Formula(Component):
    output = Output(0.0)

    def step(self, time, dt):
        size = math.hypot(time, 4) + math.log10(1 + 33 * time) + math.log2(1 + time)
        self.output = math.copysign(size, time - 5) + math.degrees(math.radians(time))


class Everyday(Formula):
    scale = Parameter(4.0)
    counts = Output(0.0, shape=4)

    def initialize(self, time):
        self.unit = 1 / self.scale

    def step(self, time, dt):
        super().step(time, dt)
        if time > 20:
            raise ValueError("too late")
        self.output *= self.unit
        powers = np.sqrt(np.array([time**2, 4.0])).sum() + sum(math.log(n**time, n) for n in (2, 3))
        self.counts[:] = round(time), int(-time), 7 % (time + 1) * ((time > 1) & (time < 3)), powers


class Latch(Model):
    input = Input(0.0)
    output = Output(0.0)

    def equations(self):
        yield when(sample(1.0), self.output == self.input)


class Stirred(Model):
    # Lorenz's (1963) equations, which magnify any error tenfold every 2.5 s.
    x, y, z = Output(1.0), Variable(1.0), Variable(20.0)

    def equations(self):
        yield der(self.x) == 10 * (self.y - self.x)
        yield der(self.y) == self.x * (28 - self.z) - self.y
        yield der(self.z) == self.x * self.y - 8 / 3 * self.z


class Talker(Hold):
    def step(self, time, dt):
        self.output = float(str(self.input))
"""
FLOW_LOOP = """
[components]
valve = { type = "blocks.py:Orifice", parameters = { size = 3.0 } }
pi = { type = "PI", parameters = { gain = 0.1, integral_time = 0.5, setpoint = 1.0 } }
hold = { type = "blocks.py:Hold" }
[connections]
"valve.opening" = "pi.output"
"pi.measurement" = "valve.flow"
"hold.input" = "valve.flow"
"""


@pytest.fixture
def case_of(tmp_path):
    def load(text):
        (tmp_path / "blocks.py").write_text(BLOCKS)
        (tmp_path / "small.toml").write_text(f"[simulation]\nstop = 10\n{text}")
        return load_case(tmp_path / "small.toml")

    return load


@pytest.fixture
def exported(case_of, tmp_path):
    return lambda text, **options: export_case(case_of(text), tmp_path / "small.fmu", **options).path


@pytest.mark.parametrize("fmi", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_sticky_level_has_durands_limit_cycle(tmp_path, fmi):
    path = export_case(load_case("sticky-level"), tmp_path / "one.fmu", fmi=fmi).path
    rows = fmpy.simulate_fmu(path, stop_time=31200, output_interval=1.0, validate=False)
    time, level, flow = rows["time"], rows["tank.level"], rows["valve.flow"]
    slips = time[1:][(np.abs(np.diff(flow)) > 1e-4) & (time[1:] > 17000)]
    assert slips[0] == 17609  # the first whole second after the paper's 17608.72 s
    cycle = level[time >= 23200]
    assert (cycle.min(), cycle.max()) == pytest.approx((0.1804, 0.2151), abs=0.0005)


@pytest.mark.parametrize("fmi", [pytest.param(2, marks=pytest.mark.slow), 3])
def test_air_tank_adrc_fills_as_recomputed_from_lis_equations(tmp_path, fmi):
    path = export_case(load_case("air-tank-adrc"), tmp_path / "one.fmu", fmi=fmi).path
    rows = fmpy.simulate_fmu(path, stop_time=400, output_interval=0.1, validate=False)
    time, error = rows["time"], np.abs(60 - rows["controller.measurement"])
    assert time[error > 0.6][-1] - 10 == pytest.approx(85.56, abs=0.2)
    assert error[time >= 200][0] < 1e-4
    assert np.sum(rows["controller.output"][1:] ** 2 * np.diff(time)) == pytest.approx(2561, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(shipped_cases()))
def test_every_shipped_case_matches_its_co_simulation_or_says_why_not(tmp_path, name):
    try:
        done = export_case(load_case(name), tmp_path / "one.fmu", fmi=3)
    except InputError as error:
        assert isinstance(error.__cause__, Untranslatable)
        assert "predictive" in error.__cause__.place.file
    else:
        assert done.check.difference.size <= 1e-3
        is_chaotic = name == "wet-end" or name.startswith("consistency-")
        assert done.check.drifts_at is None or (is_chaotic and done.check.drifts_at > 900)


def test_a_controller_samples_a_static_plant_before_acting_on_it(exported):
    """One that only watches sees the flow that the tick has made."""
    flow, integral, expected = 0.0, 0.0, []
    for _ in range(10):
        integral += 0.1 * (1 - flow) / 0.5
        expected.append(flow := 3 * (0.1 * (1 - flow) + integral))
    with instance_of(exported(FLOW_LOOP)) as fmu:
        fmu.start()
        flows, held = fmu.trace(np.arange(10) + 0.5, "valve.flow", "hold.output")
    assert flows == pytest.approx(expected, rel=1e-12)
    assert held == pytest.approx(expected, rel=1e-12)


RESTARTING_LOOP = """
[components]
valve = { type = "blocks.py:Orifice" }
[components.pi]
type = "ContinuousPI"
parameters = { gain = 2.0, integral_time = 0.0, bias = 0.5, restart_on_setpoint_change = true }
[connections]
"valve.opening" = "pi.output"
"pi.tracking" = "valve.flow"
"""
SETPOINT_CHANGES = """
[[changes]]
at = 3
set = { "pi.setpoint" = 1.0 }
[[changes]]
at = 6
set = { "pi.setpoint" = 2.0 }
"""
SETPOINT_SOURCE = """
"pi.setpoint" = "sum.output"
"sum.inputs[0]" = "first.output"
"sum.inputs[1]" = "second.output"
[components.first]
type = "Step"
parameters = { at = 3.0 }
[components.second]
type = "Step"
parameters = { at = 6.0 }
[components.sum]
type = "Sum"
"""


@pytest.mark.parametrize("cause", ["change", "importer", "source"])
def test_a_when_sees_what_is_fed_back_as_it_was_before_the_instant(exported, cause):
    """Each restart takes the flow so far as its bias, and adds twice the set point."""
    text = RESTARTING_LOOP + (SETPOINT_SOURCE if cause == "source" else SETPOINT_CHANGES)
    path = exported(text, fmi=3, inputs={"setpoint": "pi.setpoint"} if cause == "importer" else {})
    flows = []
    with instance_of(path) as fmu:
        fmu.start()
        for setpoint, end in enumerate([3.0, 6.0, 9.0]):
            if cause == "importer":
                fmu["setpoint"] = setpoint
            flows += fmu.trace([end - 1, end], "valve.flow")[0, :1].tolist()
    assert flows == pytest.approx([0.5, 0.5 + 2, 0.5 + 2 + 4])


def test_ticks_and_whens_of_one_instant_act_along_the_signals_way(exported):
    chain = """
[components]
ramp = { type = "Ramp", parameters = { at = 0.0, duration = 10.0, final = 10.0 } }
before = { type = "blocks.py:Hold" }
latch = { type = "blocks.py:Latch" }
after = { type = "blocks.py:Hold" }
[connections]
"before.input" = "ramp.output"
"latch.input" = "before.output"
"after.input" = "latch.output"
"""
    with instance_of(exported(chain)) as fmu:
        fmu.start()
        assert fmu.trace([1.5, 2.5, 7.5], "after.output")[0] == pytest.approx([1, 2, 7])


def test_a_sampler_in_a_static_loop_does_not_see_a_step_at_its_tick(exported):
    text = """
[components]
valve = { type = "blocks.py:Orifice" }
hold = { type = "blocks.py:Hold" }
step = { type = "Step", parameters = { at = 3.0 } }
sum = { type = "Sum" }
[connections]
"sum.inputs[0]" = "hold.output"
"sum.inputs[1]" = "step.output"
"valve.opening" = "sum.output"
"hold.input" = "valve.flow"
"""
    with instance_of(exported(text)) as fmu:
        fmu.start()
        assert fmu.trace([2.5, 3.5, 4.5, 5.5], "hold.output")[0] == pytest.approx([0, 0, 1, 2])


def test_chaos_excuses_only_the_signals_and_times_that_it_reaches(case_of, tmp_path, monkeypatch):
    text = """
[components]
stirred = { type = "blocks.py:Stirred" }
step = { type = "Step", parameters = { at = 45.0 } }
valve = { type = "blocks.py:Orifice" }
[connections]
"valve.opening" = "step.output"
"""
    case = case_of(text).with_values({"simulation.stop": 50})
    assert 15 < export_case(case, tmp_path / "small.fmu").check.drifts_at < 45
    monkeypatch.setattr(plant, "_carried", lambda wire: 1.01 * symbol(wire.source))
    with pytest.raises(ExportMismatch, match=r"valve\.flow is 1\.01"):
        export_case(case, tmp_path / "small.fmu")


def test_a_signal_that_jumps_at_every_tick_is_no_mismatch(case_of, tmp_path):
    sawtooth = """
[components]
ramp = { type = "Ramp", parameters = { at = 0.0, duration = 10.0, final = 10.0 } }
hold = { type = "blocks.py:Hold" }
since = { type = "Sum", parameters = { weights = [1, -1] } }
[connections]
"hold.input" = "ramp.output"
"since.inputs[0]" = "ramp.output"
"since.inputs[1]" = "hold.output"
"""
    done = export_case(case_of(sawtooth), tmp_path / "small.fmu")
    assert done.check.difference.size < 1e-9
    with instance_of(done.path) as fmu:
        fmu.start()
        assert fmu.trace([0.25, 3.0, 3.5], "since.output")[0] == pytest.approx([0.25, 1.0, 0.5])


def test_a_case_that_is_flattened_wrongly_is_caught(exported, monkeypatch, tmp_path):
    monkeypatch.setattr(plant, "_carried", lambda wire: 1.01 * symbol(wire.source))
    with pytest.raises(ExportMismatch, match="differs from its co-simulation"):
        exported(FLOW_LOOP)
    assert not (tmp_path / "small.fmu").exists()


def test_an_unclocked_formula_becomes_equations(exported):
    with instance_of(exported('[components]\nformula = { type = "blocks.py:Formula" }')) as fmu:
        fmu.start()
        assert fmu.trace([3.0], "formula.output")[0] == pytest.approx(-(5 + 2 + 2) + 3)


def test_an_unclocked_component_may_inherit_prepare_round_and_raise(exported):
    with instance_of(exported('[components]\nrule = { type = "blocks.py:Everyday" }', fmi=3)) as fmu:
        fmu.start()
        fmu.step_to(2.75)
        assert fmu["rule.counts"] == pytest.approx([3, -2, 3.25, 3 * 2.75 + 2])
        assert fmu.trace([3.0], "rule.output")[0] == pytest.approx((-(5 + 2 + 2) + 3) / 4)
        with pytest.raises(FMICallException):
            fmu.step_to(25.0)
        assert "'rule': ValueError: too late (t = 20 s)" in fmu.messages[-1]


def test_each_model_starts_as_it_would_alone(exported):
    text = """
[components]
store = { type = "blocks.py:Store", parameters = { nominal_feed = 0.25 } }
follower = { type = "blocks.py:Follower" }
[connections]
"follower.target" = "store.level"
"""
    with instance_of(exported(text)) as fmu:
        fmu.start()
        assert [fmu["store.level"], fmu["follower.position"], fmu["follower.surplus"]] == [2, 2, 7]
        fmu.step_to(4.0)
        assert fmu["store.level"] == pytest.approx(2 + 4 * 0.25)


@pytest.mark.parametrize("fmi", [2, 3])
def test_picked_variables_are_the_importers_and_other_changes_are_built_in(exported, fmi):
    text = """
[components]
valve = { type = "blocks.py:Orifice" }
gain = { type = "Gain", parameters = { gain = 2.0 } }
store = { type = "blocks.py:Store" }
[connections]
"valve.opening" = "gain.output"
"store.draw" = "valve.flow"
[[changes]]
at = 3
set = { "store.feed" = 5.0, "gain.input" = 1.0 }
"""
    picks = {"inputs": {"u": "gain.input"}, "outputs": {"h": "store.level"}}
    path = exported(text, fmi=fmi, parameters={"k": "gain.gain", "size": "valve.size"}, **picks)
    with instance_of(path) as fmu:
        assert {name for name, v in fmu.variables.items() if v.causality == "parameter"} == {"k", "size"}
        fmu["k"], fmu["size"] = 3.0, 0.5
        fmu.start()
        fmu["u"] = 0.2
        saved = fmu.fmu.getFMUState()
        for _ in range(2):
            fmu.step_to(5.0)
            assert fmu["h"] == pytest.approx(2 + 3 * 1 + 2 * 5 - 5 * 0.2 * 3 * 0.5)
            fmu.fmu.setFMUState(saved)
            fmu.time = 0.0


@pytest.mark.parametrize(
    ("part", "options", "message"),
    [
        ('{ type = "blocks.py:Talker" }', {}, r"blocks.py, line \d+: `str\(self.input\)`.* as SSP instead"),
        ('{ type = "blocks.py:Integrator" }', {}, r"blocks.py, line \d+.* Give it a sample_time"),
        (
            '{ type = "blocks.py:Everyday" }',
            {"parameters": {"s": "part.scale"}},
            "'unit' may come from 'scale'",
        ),
        ('{ fmu = "tank.fmu" }', {}, "only Models and Components can be flattened"),
        ('{ type = "PI" }', {"inputs": {"u": "part.output"}}, "cannot be the FMU's input"),
        ('{ type = "PI" }', {"outputs": {"time": "part.output"}}, "Choose another name"),
        ('{ type = "PI" }', {"outputs": {"y": "part.outptu"}}, "Did you mean"),
        ('{ type = "Sensor" }', {"parameters": {"delay": "part.delay"}}, "shapes the FMU's code"),
        ('{ type = "PI" }', {"model_exchange": True}, "clocked blocks"),
    ],
)
def test_what_cannot_be_flattened_is_explained(exported, tmp_path, part, options, message):
    export_fmu(LevelTank(), tmp_path / "tank.fmu", check=False)
    with pytest.raises(InputError, match=message):
        exported(f"[components]\npart = {part}", **options)
    assert not (tmp_path / "small.fmu").exists()


@pytest.mark.parametrize("form", ["native", 2, 3])
def test_an_exported_controller_takes_its_place_in_a_case(tmp_path, form):
    case = load_case("air-tank-adrc").with_values({"simulation.stop": 30})
    values = dict(case.content.components["controller"].parameters)
    entry = {"native": True}
    if form != "native":
        entry = {"fmu": str(export_fmu(LinearADRC(**values), tmp_path / "adrc.fmu", fmi=form).path)}
    bare = {"metrics": dict.fromkeys(case.content.metrics, False)}
    overlays = (bare, {**bare, "components": {"controller": entry}})
    expected, result = (case.with_overlay(overlay).run().result for overlay in overlays)
    assert np.ptp(expected["tank.pressure"]) > 5e4
    assert not result.warnings
    np.testing.assert_allclose(result.frame, expected.frame, rtol=1e-13)
