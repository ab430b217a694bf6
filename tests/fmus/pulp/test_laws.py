"""Each component's law against its closed form."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.stats import gamma
from support.sheets import at_start, line, series, sheet
from wetend.fmus import pulp
from wetend.foundation.errors import InputError
from wetend.modeling import Connector, Flow, Model, Potential, connect, dynamics, steady_state

AIR, WEIGHT = 101325.0, 9810.0
DRAIN = pulp.PressureBoundary()


def pipe(**values):
    return pulp.Pipe(transport=pulp.Instantaneous(), **values)


def flow_through(part, drop):
    return at_start(
        series(source=pulp.PressureBoundary(pressure=AIR + drop), part=part, drain=DRAIN), "part.flow"
    )


def drop_over(part, flow, **supply):
    model = series(source=pulp.FlowBoundary(flow=flow, **supply), part=part, drain=DRAIN)
    return at_start(model, "part.pressure_drop")


@pytest.mark.parametrize(("drop", "flow"), [(2e4, 0.3), (8e4, 0.6), (-8e4, -0.6), (0.0, 0.0)])
def test_pipe_friction_is_quadratic_both_ways(drop, flow):
    part = pipe(nominal_flow=0.3, nominal_pressure_drop=2e4)
    assert flow_through(part, drop) == pytest.approx(flow, rel=2e-5, abs=1e-9)


def test_a_rising_pipe_loses_its_hydrostatic_pressure():
    model = series(
        source=pulp.FlowBoundary(flow=0.1),
        part=pipe(outlet_height=6.0),
        drain=pulp.PressureBoundary(height=6.0),
    )
    assert at_start(model, "part.inlet.pressure") == pytest.approx(AIR + 6 * WEIGHT + 1e4)


def test_inertia_gives_the_hyperbolic_tangent():
    part = pipe(inertia=True, flow=0.0, length=50.0, diameter=0.2)
    ode = dynamics(series(source=pulp.PressureBoundary(pressure=AIR + 1e4), part=part, drain=DRAIN))
    rise_time = 1000 * 50 / (math.pi * 0.01) * 0.1 / 1e4
    flow = solve_ivp(ode.derivatives, (0, 10), ode.initial_state(), rtol=1e-9).y[0, -1]
    assert flow == pytest.approx(0.1 * math.tanh(10 / rise_time), rel=1e-4)


def test_rough_pipe_follows_poiseuille_and_colebrook():
    part = pulp.RoughPipe(transport=pulp.Instantaneous(), diameter=0.1, length=20.0, roughness=1e-4)
    viscosity, area = 1.002e-3, math.pi * 0.0025
    laminar = 128 * viscosity * 20 * 1e-5 / (math.pi * 0.1**4)
    assert drop_over(part, 1e-5, temperature=293.15) == pytest.approx(laminar, rel=0.005)
    reynolds = 1000 * 2 * 0.1 / viscosity
    darcy = brentq(lambda f: f**-0.5 + 2 * math.log10(1e-3 / 3.7 + 2.51 / (reynolds * f**0.5)), 0.005, 0.1)
    assert drop_over(part, -2 * area, temperature=293.15) < 0
    assert drop_over(part, 2 * area, temperature=293.15) == pytest.approx(darcy * 200 * 500 * 4, rel=0.02)


@pytest.mark.parametrize("direction", [1, -1])
def test_reducer_follows_bernoulli(direction):
    wide, narrow = (500 * (0.1 / (math.pi / 4 * d**2)) ** 2 for d in (0.25, 0.2))
    assert drop_over(pulp.Reducer(), 0.1 * direction) == pytest.approx(
        narrow - wide + direction * 0.1 * narrow
    )


@pytest.mark.parametrize(("speed", "flow", "head"), [(1, 0.1, 20), (1, 0, 26), (0.5, 0.05, 5), (0, -0.1, 6)])
def test_pump_follows_its_curve_and_the_affinity_laws(speed, flow, head):
    assert drop_over(pulp.Pump(speed=speed), flow) == pytest.approx(-head * WEIGHT, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "drop", "flow"),
    [
        ({"opening": 0.3}, 1e5, 0.03),
        ({"opening": 0.3}, -0.25e5, -0.015),
        ({"opening": 0.6, "nominal_opening": 0.2}, 4e5, 0.6),
        ({"opening": 1.7}, 1e5, 0.1),
        ({"opening": 0.5, "characteristic": "equal-percentage", "rangeability": 25.0}, 1e5, 0.02),
        ({"opening": 0.0, "characteristic": "equal-percentage", "leakage": 0.0}, 1e5, 0.0),
    ],
)
def test_valve_characteristics(values, drop, flow):
    assert flow_through(pulp.ControlValve(**values), drop) == pytest.approx(flow, rel=1e-4)


def test_check_valve_passes_one_way():
    assert flow_through(pulp.CheckValve(), 5e3) == pytest.approx(0.1)
    assert flow_through(pulp.CheckValve(), -5e3) == pytest.approx(-1e-7)


@pytest.mark.parametrize(("level", "flow"), [(0.9, 0.0), (1.1, 0.1), (1.4, 0.8)])
def test_weir_goes_as_head_to_one_and_a_half(level, flow):
    assert flow_through(pulp.Weir(height=1.0), level * WEIGHT) == pytest.approx(flow)
    assert flow_through(pulp.Weir(height=1.0), -WEIGHT) == 0


def test_headbox_jet_follows_torricelli():
    part = pulp.HydraulicHeadbox(slice_opening=0.5)
    assert flow_through(part, 5e4) == pytest.approx(0.5 / 15 * math.sqrt(2 * 5e4 / 1000), rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "full"),
    [
        (pulp.Prism(), 50),
        (pulp.UprightCylinder(), math.pi * 2.25 * 5),
        (pulp.LyingCylinder(), math.pi * 2.25 * 8),
        (pulp.Cone(bottom_diameter=0.0), math.pi * 2.25 * 5 / 3),
        (pulp.Sphere(), 4 / 3 * math.pi * 1.5**3),
    ],
)
def test_a_shape_holds_the_integral_of_its_surface(shape, full):
    assert shape.volume_at(shape.depth()) == pytest.approx(full)
    assert shape.volume_at(1.1) == pytest.approx(quad(shape.area_at, 0, 1.1)[0])


def test_closed_tank_compresses_its_gas():
    model = sheet(
        lambda m: line(m.source, m.tank.ports[0]),
        source=pulp.FlowBoundary(),
        tank=pulp.ClosedTank(port_count=1),
    )
    ode = dynamics(model, ["source.port.pressure"])
    state = ode.initial_state()
    state[ode.states.index("tank.level")] = 3.0
    assert ode.output_values(0, state) == pytest.approx([2e5 * 2**1.4 + 3 * WEIGHT])


def test_a_chest_at_rest_spills_its_surplus():
    model = sheet(
        lambda m: [*line(m.source, m.chest.ports[0]), *line(m.chest.ports[1], m.user)],
        lambda m: [steady_state()],
        source=pulp.FlowBoundary(flow=0.9, consistency=0.03),
        chest=pulp.Chest(initial_level=4.1),
        user=pulp.FlowBoundary(flow=-0.1),
    )
    assert at_start(model, "chest.level", "chest.consistency") == pytest.approx(
        [4 + 0.05 * 8 ** (2 / 3), 0.03]
    )


def test_lagged_transport_has_the_erlang_step_response():
    part = pulp.Duct(volume=1.0, transport=pulp.Lagged(cells=4, starts_clean=True))
    ode = dynamics(
        series(source=pulp.FlowBoundary(consistency=0.02), part=part, drain=DRAIN), ["part.outlet.fibres"]
    )
    end = solve_ivp(ode.derivatives, (0, 12), ode.initial_state(), rtol=1e-9, atol=1e-12).y[:, -1]
    assert ode.output_values(12, end) == pytest.approx([0.02 * gamma.cdf(12, 4, scale=2.5)])


def test_a_junction_mixes_by_flow_and_the_meters_read_it():
    def equations(m):
        yield connect(m.thick.port, m.thin.port, m.heat.inlet)
        yield from line(m.heat, m.solids, m.gauge, m.meter, m.drain)

    model = sheet(
        equations,
        thick=pulp.FlowBoundary(flow=0.1, consistency=0.04, temperature=300.0),
        thin=pulp.FlowBoundary(flow=0.3, temperature=340.0),
        heat=pulp.Thermometer(),
        solids=pulp.ConsistencyMeter(),
        gauge=pulp.PressureGauge(height=-2.0),
        meter=pulp.FlowMeter(),
        drain=DRAIN,
    )
    readings = at_start(model, *(f"{name}.reading" for name in ("heat", "solids", "gauge", "meter")))
    assert readings == pytest.approx([330, 0.01, AIR + 2 * WEIGHT, 0.4])


def test_cleaner_thickens_its_rejects():
    model = sheet(
        lambda m: [
            *line(m.feed, m.cleaner),
            *line(m.cleaner.accepts, m.accepts),
            *line(m.cleaner.rejects, m.rejects),
        ],
        lambda m: [steady_state()],
        feed=pulp.FlowBoundary(flow=0.115, consistency=0.01),
        cleaner=pulp.Cleaner(),
        accepts=pulp.PressureBoundary(pressure=AIR + 2e4),
        rejects=DRAIN,
    )
    accepted = 0.115 * 0.01 / (0.1 + 2 * 0.015)
    names = ("cleaner.rejects.flow", "cleaner.accepts.fibres", "cleaner.rejects.fibres")
    assert at_start(model, *names) == pytest.approx([-0.015, accepted, 2 * accepted])


def test_wire_keeps_each_solid_by_its_retention():
    model = sheet(
        lambda m: [*line(m.feed, m.wire), *line(m.wire.white_water, m.pit)],
        feed=pulp.FlowBoundary(flow=1.0, consistency=0.01, fibre_shares=[3.0]),
        wire=pulp.Wire(fibre_retention=0.8, fines_retention=0.4),
        pit=DRAIN,
    ).with_values(fines_fractions=1)
    kept = 7.5 * 0.8 + 2.5 * 0.4
    drained = 1 - kept / 200
    expected = np.array([kept / 90 / 0.92, drained, 2.5e-3 * 0.6 / drained])
    assert at_start(model, "wire.basis_weight", "pit.port.flow", "wire.white_water.fines") == pytest.approx(
        expected
    )


class Shaft(Connector):
    angle = Potential()
    torque = Flow()


class Motor(Model):
    shaft = Shaft()


def loop(m):
    yield connect(m.pump.outlet, m.a.inlet, m.b.inlet)
    yield connect(m.pump.inlet, m.a.outlet, m.b.outlet)


def parallel(m):
    yield connect(m.source.port, m.a.inlet, m.b.inlet)
    yield connect(m.sink.port, m.a.outlet, m.b.outlet)


FED = {"source": pulp.FlowBoundary(), "sink": pulp.FlowBoundary(flow=-0.1)}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (series(source=DRAIN, pump=pulp.Pump()), r"The port pump.outlet is not connected"),
        (
            series(source=pulp.FlowBoundary(fibre_fractions=2), drain=DRAIN),
            "source.port carries 2 of 'fibres' but drain.port carries 1. .* same 'fibre_fractions'",
        ),
        (
            sheet(lambda m: [connect(m.drain.port, m.motor.shaft)], drain=DRAIN, motor=Motor()),
            "drain.port is a StockPort and motor.shaft is a Shaft",
        ),
        (
            sheet(loop, pump=pulp.Pump(), a=pipe(), b=pipe()),
            "network of pump, a, b has no piezometric pressure ref",
        ),
        (
            sheet(parallel, a=pipe(), b=pipe(), **FED),
            "network of .*source.*sink.* has no piezometric pressure ref",
        ),
        (
            series(high=pulp.PressureBoundary(pressure=2e5), low=DRAIN),
            "pressure is set twice along high, low",
        ),
        (
            series(high=DRAIN, bare=pulp.TwoPort(), low=pulp.PressureBoundary()),
            r"(?s)1 equation too few.*bare.flow",
        ),
    ],
)
def test_a_bad_flow_sheet_is_refused_in_the_users_terms(model, message):
    with pytest.raises(InputError, match=message):
        dynamics(model)
