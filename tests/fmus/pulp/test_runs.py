"""Flow sheets run as FMUs, against balances and independent solutions."""

import math

import numpy as np
import pytest
from scipy.optimize import fsolve
from support.sheets import line, series, sheet, simulated
from wetend.fmus import pulp
from wetend.foundation.errors import RunError
from wetend.modeling import connect, steady_state

AIR, WEIGHT = 101325.0, 9810.0
DRAIN = pulp.PressureBoundary()
ONE_CUBIC_METRE = {"diameter": 0.25, "length": 1 / (math.pi / 4 * 0.25**2)}


def front(changes, stop, signal, model=None):
    """The times between which `signal` is neither 0 nor 0.03, for each passage of a front."""
    model = model or series(
        source=pulp.FlowBoundary(flow=0.1), pipe=pulp.Pipe(**ONE_CUBIC_METRE), drain=DRAIN
    )
    frame = simulated(model, stop, changes=changes, record=[signal], step=0.004, tolerance=None).frame
    values, times = frame[signal].to_numpy(), frame["time"].to_numpy()
    assert np.minimum(abs(values), abs(values - 0.03)).max() < 1e-9, "the front is smeared"
    return times[1:][abs(np.diff(values)) > 0.015].tolist()


def test_a_front_leaves_sharp_after_one_volume_at_constant_flow():
    assert front([(1, {"source.consistency": 0.03})], 15, "pipe.outlet.fibres[0]") == pytest.approx(
        [11], abs=0.005
    )


def test_a_front_leaves_sharp_after_one_volume_at_varying_flow():
    flows = [(3, {"source.flow": 0.25}), (5, {"source.flow": 0.0}), (7, {"source.flow": 0.07})]
    arrival = 7 + (1 - 2 * 0.1 - 2 * 0.25) / 0.07
    changes = [(1, {"source.consistency": 0.03}), *flows]
    assert front(changes, 15, "pipe.outlet.fibres[0]") == pytest.approx([arrival], abs=0.005)


def test_a_front_follows_a_flow_that_speeds_up_smoothly():
    pipe = pulp.Pipe(
        **ONE_CUBIC_METRE,
        inertia=True,
        flow=0.0,
        nominal_pressure_drop=0.0,
        transport=pulp.PlugFlow(starts_clean=True),
    )
    model = series(source=pulp.PressureBoundary(pressure=AIR + 1e4, consistency=0.03), pipe=pipe, drain=DRAIN)
    acceleration = 1e4 / (1000 * pipe.length)
    arrival = math.sqrt(2 * pipe.length / acceleration)
    assert front([], 12, "pipe.outlet.fibres[0]", model) == pytest.approx([arrival], abs=0.005)


def test_a_front_comes_back_out_of_the_inlet_after_a_reversal():
    changes = [(1, {"source.consistency": 0.03}), (7, {"source.flow": -0.15})]
    assert front(changes, 15, "pipe.inlet.fibres[0]")[-1] == pytest.approx(7 + 0.6 / 0.15, abs=0.005)


def rig(m):
    yield from line(m.source, m.fed, m.pump, m.valve, m.riser, m.tank.ports[0])
    yield from line(m.tank.ports[1], m.outfall, m.cleaner)
    yield from line(m.cleaner.accepts, m.accepted, m.accept_drain)
    yield from line(m.cleaner.rejects, m.rejected, m.reject_drain)


def test_water_and_each_solid_balance_through_steps_a_reversal_and_a_stop():
    model = sheet(
        rig,
        source=pulp.PressureBoundary(fibre_shares=[3.0, 1.0]),
        pump=pulp.Pump(),
        valve=pulp.ControlValve(leakage=0.0),
        riser=pulp.Pipe(**ONE_CUBIC_METRE),
        tank=pulp.Tank(shape=pulp.LyingCylinder(diameter=4.0), height=6.0, initial_level=2.0),
        outfall=pulp.Duct(volume=0.6, transport=pulp.Lagged()),
        cleaner=pulp.Cleaner(fibre_thickening=[3.0, 1.5]),
        **{name: pulp.Totalizer() for name in ("fed", "accepted", "rejected")},
        accept_drain=DRAIN,
        reject_drain=DRAIN,
    ).with_values(fibre_fractions=2, fines_fractions=1, additive_count=1)
    changes = [
        (5, {"source.consistency": 0.04, "source.additives[0]": 0.002}),
        (40, {"valve.opening": 0.7, "source.consistency": 0.01}),
        (60, {"pump.speed": 0.0}),
        (90, {"valve.opening": 0.0}),
        (110, {"valve.opening": 1.0, "pump.speed": 1.1}),
        # Water flushes the riser, whose contents no variable shows.
        (150, {"source.consistency": 0.0, "source.additives[0]": 0.0}),
    ]
    frame = simulated(model, 180, changes=changes, record=["*.*"], tolerance=1e-9).frame
    assert frame["riser.flow"].min() < -0.01
    assert frame["riser.flow"][frame["time"].between(91, 109)].abs().max() < 1e-12
    first, last = frame.iloc[0], frame.iloc[-1]
    solids_held = 0.0
    for kind, index in (("fibres", 0), ("fibres", 1), ("fines", 0), ("additives", 0)):
        name = f"{kind}[{index}]"
        cells = sum(last[f"outfall.transport.{kind}[{cell},{index}]"] for cell in range(3))
        held = 1000 * (
            last["tank.volume"] * last[f"tank.{name}"] + 0.2 * cells + 0.2 * last[f"cleaner.{name}"]
        )
        solids_held += held
        assert last[f"accepted.{name}"] + last[f"rejected.{name}"] + held == pytest.approx(
            last[f"fed.{name}"], rel=1e-6
        )
    water_gained = 1000 * (last["tank.volume"] - first["tank.volume"]) - solids_held
    assert last["accepted.water"] + last["rejected.water"] + water_gained == pytest.approx(
        last["fed.water"], rel=1e-6
    )


def joined_tanks(second_level):
    def equations(m):
        yield from line(m.source, m.first.ports[0])
        yield connect(m.first.ports[1], m.second.ports[0])
        yield from line(m.second.ports[1], m.user)

    return sheet(
        equations,
        source=pulp.FlowBoundary(flow=0.5, consistency=0.03),
        first=pulp.Tank(shape=pulp.Prism(area=4.0)),
        second=pulp.Tank(shape=pulp.Prism(area=6.0), height=0.25, initial_level=second_level),
        user=pulp.FlowBoundary(flow=-0.2),
    )


def test_two_tanks_joined_without_resistance_rise_as_one():
    names = ["first.level", "second.level", "second.ports[0].flow", "first.consistency"]
    result = simulated(joined_tanks(0.75), 50, record=names)
    level = 1 + 0.3 * 50 / 10
    # A filling stirred tank keeps (V0 / V) ** (inflow / net inflow) of the difference from its feed.
    consistency = 0.03 * (1 - level ** -(0.5 / 0.12))
    assert result.frame.iloc[-1][names].tolist() == pytest.approx(
        [level, level - 0.25, 0.38, consistency], rel=1e-6
    )
    assert not result.warnings


def test_an_overruled_start_level_is_reported():
    warnings = simulated(joined_tanks(2.0), 1, record=["first.level"]).warnings
    assert "start value of 'second.level' is not used" in " ".join(map(str, warnings))


BRIDGE = {"ab": 2e4, "ac": 6e4, "bc": 1e4, "bd": 8e4, "cd": 3e4}


def bridge(m):
    yield from line(m.source, m.pump)
    yield connect(m.pump.outlet, m.ab.inlet, m.ac.inlet)
    yield connect(m.ab.outlet, m.bc.inlet, m.bd.inlet)
    yield connect(m.ac.outlet, m.bc.outlet, m.cd.inlet)
    yield connect(m.bd.outlet, m.cd.outlet, m.drain.port)


@pytest.mark.parametrize("speed", [1.2, 0.2])
def test_a_looped_network_matches_a_solution_by_nodes(speed):
    def flows(pressures):
        at = dict(zip("abcd", [*pressures * 1e5, 8 * WEIGHT], strict=True))
        drops = {name: (at[name[0]] - at[name[1]]) / drop for name, drop in BRIDGE.items()}
        drops["pump"] = (1.3 * speed**2 - at["a"] / (20 * WEIGHT)) / 0.3
        return {name: 0.1 * math.copysign(abs(ratio) ** 0.5, ratio) for name, ratio in drops.items()}

    def imbalances(pressures):
        q = flows(pressures)
        return [q["pump"] - q["ab"] - q["ac"], q["ab"] - q["bc"] - q["bd"], q["ac"] + q["bc"] - q["cd"]]

    solution = fsolve(imbalances, [1.6, 1.4, 1.3] if speed > 1 else [0.55, 0.6, 0.62], xtol=1e-12)
    assert np.abs(imbalances(solution)).max() < 1e-10
    pipes = {name: pulp.Pipe(nominal_pressure_drop=drop) for name, drop in BRIDGE.items()}
    model = sheet(bridge, source=DRAIN, pump=pulp.Pump(), drain=pulp.PressureBoundary(height=8.0), **pipes)
    expected = {f"{name}.flow": flow for name, flow in flows(solution).items()}
    end = simulated(model, 2, changes=[(1, {"pump.speed": speed})], record=list(expected)).frame.iloc[-1]
    # The library's square law is rounded off near zero, which moves a flow of 0.01 m3/s by 6e-6.
    assert end[list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("flow", "port_level", "message", "time"),
    [
        (-0.5, 0.0, "has run dry", 19.9),
        (0.5, 0.0, "is full", 79.9),
        (-0.5, 0.5, r"has run dry at ports\[0\]", 10),
    ],
)
def test_a_tank_stops_the_run_with_its_name(flow, port_level, message, time):
    model = sheet(
        lambda m: line(m.source, m.vat.ports[0]), source=pulp.FlowBoundary(), vat=pulp.Tank(port_count=1)
    )
    with pytest.raises(RunError, match=rf"vat \(Tank\): It {message}") as caught:
        simulated(
            model.with_values(**{"source.flow": flow, "vat.port_levels": port_level}),
            100,
            record=["vat.level"],
        )
    assert time - 1.0 <= caught.value.result.end_time <= time + 0.01


def test_a_sloping_pipe_must_meet_its_neighbours():
    model = series(source=pulp.FlowBoundary(), pipe=pulp.Pipe(outlet_height=6.0), drain=DRAIN)
    with pytest.raises(RunError, match=r"pipe\.outlet is not at the height of drain\.port"):
        simulated(model, 1, record=["pipe.flow"])


def warnings_of(result):
    return " ".join(map(str, result.warnings))


def test_a_valve_may_slam_on_a_moving_column_late_in_a_run():
    parts = {"pipe": pulp.Pipe(inertia=True), "valve": pulp.ControlValve(), "drain": DRAIN}
    model = series(source=pulp.PressureBoundary(pressure=AIR + 1.1e5), **parts)
    changes = [(5e4, {"valve.opening": 0.0}), (6e4, {"valve.opening": 1.0})]
    result = simulated(model, 7e4, changes=changes, record=["pipe.flow"], output_interval=5e3)
    leak = 1e-6 * 0.1 * math.sqrt(1.1)
    assert result.frame["pipe.flow"].iloc[[9, 11, 13]].tolist() == pytest.approx([0.1, leak, 0.1], rel=1e-4)
    assert "valve (ControlValve): A flow is forced through it" in warnings_of(result)


def test_a_siphon_that_is_too_high_warns():
    model = series(
        source=DRAIN, up=pulp.Pipe(outlet_height=15.0), down=pulp.Pipe(inlet_height=15.0), drain=DRAIN
    )
    assert "up (Pipe): Its pressure is below a full vacuum" in warnings_of(
        simulated(model, 1, record=["up.flow"])
    )


def through_tank(m):
    yield from line(m.source, m.vat.ports[0])
    yield from line(m.vat.ports[1], *([m.valve] if hasattr(m, "valve") else []), m.drain)


def test_a_chest_finds_its_steady_state_from_far_below_its_weir():
    parts = {
        "source": pulp.FlowBoundary(flow=0.9),
        "vat": pulp.Chest(),
        "drain": pulp.FlowBoundary(flow=-0.1),
    }
    level = simulated(
        sheet(through_tank, lambda m: [steady_state()], **parts), 1, record=["vat.level"]
    ).frame["vat.level"]
    assert level.to_numpy() == pytest.approx(4 + 0.05 * 8 ** (2 / 3))


def test_a_tank_may_start_empty():
    parts = {"source": pulp.FlowBoundary(flow=0.3, consistency=0.03), "drain": pulp.FlowBoundary(flow=-0.1)}
    model = sheet(through_tank, vat=pulp.Tank(initial_level=0.0), **parts)
    end = simulated(model, 100, record=["vat.level", "vat.consistency"]).frame.iloc[-1]
    assert end.tolist() == pytest.approx([100, 2, 0.03], rel=1e-6)


@pytest.mark.parametrize("port_level", [0.0, 0.64])
def test_a_tank_that_may_run_dry_drains_to_its_port_waits_and_fills_again(port_level):
    model = sheet(
        through_tank,
        source=pulp.FlowBoundary(flow=0.0),
        vat=pulp.Tank(may_run_dry=True),
        valve=pulp.ControlValve(nominal_pressure_drop=WEIGHT),
        drain=pulp.PressureBoundary(height=-3.0),
    ).with_values(**{"vat.port_levels": [4.0, port_level]})
    changes = [(100, {"source.flow": 0.05}), (200, {"source.flow": 0.25})]
    record = ["vat.level", "valve.flow"]
    frame = simulated(model, 8000, changes=changes, record=record, output_interval=1).frame.set_index("time")
    # Torricelli, under a head of the level and 3 m more.
    expected = np.maximum((2 - 0.005 * frame.index[:100]) ** 2 - 3, port_level)
    assert frame["vat.level"].iloc[:100].to_numpy() == pytest.approx(expected, abs=2e-4)
    assert frame["valve.flow"][[99.0, 199.0]].tolist() == pytest.approx([0, 0.05], abs=1e-8)
    assert frame["vat.level"].iloc[-1] == pytest.approx(2.5**2 - 3, abs=1e-4)


def test_a_steady_state_that_newtons_method_misses_is_found_by_running():
    def cascade(m):
        yield from line(m.source, m.first, m.second, m.vat.ports[0])
        yield from line(m.vat.ports[1], m.third, m.chest.ports[0])
        yield from line(m.chest.ports[1], m.fourth, m.drain)

    ratings = {"first": 0.03, "second": 0.1, "third": 0.03, "fourth": 0.1}
    model = sheet(
        cascade,
        lambda m: [steady_state()],
        source=pulp.PressureBoundary(height=7.7),
        vat=pulp.Tank(shape=pulp.Cone(height=30.0, top_diameter=6.0)),
        chest=pulp.Chest(),
        drain=DRAIN,
        **{name: pulp.ControlValve(nominal_flow=flow) for name, flow in ratings.items()},
    )

    # The level settles below the weir, so the valves share the source's head as their resistances say.
    expected = 7.7 * ratings["fourth"] ** -2 / sum(flow**-2 for flow in ratings.values())
    levels = simulated(model, 1, record=["chest.level"]).frame["chest.level"]
    assert levels.to_numpy() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("initial", [[], [steady_state]], ids=["as given", "at rest"])
def test_a_tank_that_is_pumped_round_keeps_its_stock(initial):
    model = sheet(
        lambda m: line(m.tank.ports[0], m.pump, m.pipe, m.tank.ports[1]),
        lambda m: [statement() for statement in initial],
        tank=pulp.Tank(initial_level=2.0, initial_consistency=0.03),
        pump=pulp.Pump(nominal_flow=0.1, nominal_head=20.0),
        pipe=pulp.Pipe(nominal_flow=0.1, nominal_pressure_drop=20 * WEIGHT, inertia=True),
    )
    end = simulated(model, 100, record=["tank.level", "tank.consistency", "pipe.flow"]).frame.iloc[-1]
    assert end.tolist() == pytest.approx([100, 2.0, 0.03, 0.1])


def test_two_columns_with_parallel_valves_between_them_move_as_one():
    def equations(m):
        yield from line(m.source, m.first)
        yield connect(m.first.outlet, m.left.inlet, m.right.inlet)
        yield connect(m.left.outlet, m.right.outlet, m.second.inlet)
        yield from line(m.second, m.drain)

    column = {"length": 500.0, "diameter": 0.25, "nominal_pressure_drop": 2e4, "inertia": True, "flow": 0.0}
    model = sheet(
        equations,
        source=pulp.PressureBoundary(pressure=AIR + 1e5),
        first=pulp.Pipe(**column),
        left=pulp.ControlValve(nominal_flow=0.03, nominal_pressure_drop=6e4),
        right=pulp.ControlValve(nominal_flow=0.07, nominal_pressure_drop=6e4),
        second=pulp.Pipe(**column),
        drain=DRAIN,
    )
    time_constant = 0.1 * 1000 * 1000 / (math.pi / 4 * 0.25**2) / 1e5
    end = simulated(model, 20, record=["second.flow"]).frame.iloc[-1]
    assert end["second.flow"] == pytest.approx(0.1 * math.tanh(20 / time_constant), rel=1e-4)


@pytest.mark.parametrize("circulating", [False, True])
def test_joined_tanks_with_no_feed_start_at_rest_with_the_stock_that_they_were_given(circulating):
    def equations(m):
        yield from line(m.first.ports[0], m.pump, m.there, m.second.ports[0])
        yield from line(m.second.ports[1], m.back, m.first.ports[1])

    tank = {"initial_level": 2.0, "initial_consistency": 0.03, "initial_temperature": 310.0}
    model = sheet(
        equations,
        lambda m: [steady_state(), m.first.level == 2.0],
        first=pulp.Tank(**tank),
        second=pulp.Tank(**tank),
        pump=pulp.Pump(nominal_head=2.0, speed=float(circulating)),
        there=pulp.Pipe(),
        back=pulp.Pipe(transport=pulp.Lagged()),
    )
    record = ["second.consistency", "second.temperature"]
    assert simulated(model, 1, record=record).frame[record].iloc[0].tolist() == pytest.approx(
        [0.03, 310], rel=1e-4
    )


def test_a_round_tank_that_is_drained_dry_gives_what_it_held():
    model = sheet(
        lambda m: line(m.tank.ports[0], m.pipe, m.meter, m.drain),
        tank=pulp.Tank(
            shape=pulp.LyingCylinder(diameter=2.0, length=1.0), port_count=1, height=1.0, may_run_dry=True
        ),
        pipe=pulp.Pipe(),
        meter=pulp.Totalizer(),
        drain=DRAIN,
    )
    end = simulated(model, 60, record=["meter.water"]).frame.iloc[-1]
    assert end["meter.water"] == pytest.approx(1000 * math.pi / 2, rel=1e-6)
