import math

import casadi
import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy.integrate import solve_ivp, trapezoid
from support.command import wetend
from support.sheets import simulated
from wetend.cases import load_case
from wetend.cases.studies import bergstrom_approach as study
from wetend.fmus import ApproachSystem
from wetend.modeling import Output, actual_stream, der, dynamics

OUTPUTS = ["headbox_consistency", "headbox_flow", "thick_stock_consistency", "basis_weight"]


def delay_of(diameter, length, flow):
    return math.pi / 4 * diameter**2 * length / flow


def linear_response(period):
    """Relative headbox consistency per unit of solids flow into the fan pump, with all flows held."""
    s = 2j * math.pi / period
    to_cleaners = np.exp(-s * delay_of(0.7, 40, 1.151))
    half_deculator = 15 / 1.001
    to_overflow = to_cleaners * np.exp(-s * half_deculator) / (1 + s * half_deculator)
    returned = to_cleaners * np.exp(-s * delay_of(0.3, 60, 0.15)) + to_overflow * np.exp(
        -s * delay_of(0.35, 15, 0.15)
    )
    return abs(to_overflow / (1.151 - 0.15 * returned) / (1 + s * 3 / 0.851)) / 0.0095


def test_it_holds_still_for_an_hour_at_its_design_point():
    frame = simulated(ApproachSystem(), 3600, record=[*OUTPUTS, "*.level"], tolerance=None).frame.drop(
        columns="time"
    )
    assert frame.iloc[0][OUTPUTS].tolist() == pytest.approx([0.0095, 0.851, 0.035, 0.0488], rel=1e-3)
    assert ((frame - frame.iloc[0]).abs() / frame.iloc[0]).to_numpy().max() < 1e-6


@pytest.mark.parametrize(
    "inputs", [{"fan_pump_speed": 0.7}, {"basis_weight_opening": 1.0, "dilution_opening": 0.0}]
)
def test_it_starts_at_rest_wherever_its_inputs_start(inputs):
    frame = simulated(ApproachSystem(**inputs), 300, record=OUTPUTS).frame[OUTPUTS]
    assert frame.iloc[0]["basis_weight"] != pytest.approx(0.0488, rel=0.05)
    assert frame.iloc[-1].tolist() == pytest.approx(frame.iloc[0].tolist(), rel=1e-6)


def test_the_dilution_has_a_relative_gain_of_minus_a_tenth():
    assert study.dilution_relative_gain() == pytest.approx(
        -(3.835 - 0.487) / 3.5 * 0.0131 / 0.1308, abs=0.001
    )


@pytest.mark.parametrize(("travel", "period"), [*((0.02, period) for period in study.PERIODS), (0.05, 100)])
def test_headbox_swings_match_the_linear_model(travel, period):
    solids_swing = 0.0131 * travel / 0.2 * (0.03835 - 0.00487)
    assert study.headbox_swing(travel, period) == pytest.approx(
        100 * solids_swing * linear_response(period), rel=0.03
    )


def test_disturbances_in_the_chest_and_the_recycle_match_the_linear_model():
    responses = study.disturbance_responses(300)
    chest_lag = abs(1 + 2j * math.pi / 300 * 40 / 0.1477)
    passed = linear_response(300) * 0.0095 * 0.851
    assert responses == pytest.approx({"from_chest": passed / chest_lag, "from_recycle": passed}, rel=0.02)


@pytest.mark.slow
def test_control_of_the_thick_stock_helps_the_headbox_and_that_of_the_recycle_does_not():
    thick, recycle = (study.swings_left(f"approach-{name}-control") for name in ("thick-stock", "recycle"))
    assert max(thick["local_swing"], thick["headbox_swing"], recycle["local_swing"]) < 0.3
    assert recycle["headbox_swing"] > 0.9


def test_the_steps_end_where_the_solids_balance():
    metrics = load_case("approach-steps").run().metrics
    assert metrics["flow"] > 0.851 * 1.02
    # The valve's share of the line's resistance falls as it opens: 10 m of 14.6 m at the start.
    thick_flow = 0.1308 * math.sqrt(14.6 / (4.6 + 10 / 1.1**2))
    chest_flow = thick_flow - 0.0131
    solids = chest_flow * 0.03835 + (metrics["flow"] - chest_flow) * 0.00487
    assert metrics["consistency"] == pytest.approx(solids / metrics["flow"], rel=1e-3)


class Audited(ApproachSystem):
    taken = Output(0.0, shape=3, nominal=100.0)
    given_off = Output(0.0, shape=3, nominal=100.0)

    def equations(self):
        yield from super().equations()
        chest, wire = self.machine_chest.port, self.wire
        spilt = self.silo.overflow * np.array([1, *self.silo.contents[1:]])
        formed = (
            wire.inlet.flow * wire.inlet.entering[1:] + wire.white_water.flow * wire.white_water.leaving[1:]
        )
        drawn = -chest.flow * np.array([1, *actual_stream(chest.flow, chest.leaving)[1:]])
        yield der(self.taken) == drawn + np.array([self.make_up.flow, 0, 0])
        yield der(self.given_off) == spilt + np.array([wire.sheet_flow, *formed])

    def initial_equations(self):
        yield from super().initial_equations()
        yield [self.taken == 0, self.given_off == 0]


def test_the_whole_system_balances_over_an_excursion():
    changes = [
        (10, {"fan_pump_speed": 1.05, "chest_consistency": 0.045}),
        (100, {"basis_weight_opening": 0.0}),
        (400, {"fan_pump_speed": 1.0, "chest_consistency": 0.03835, "basis_weight_opening": 0.5}),
    ]
    model = Audited(recycle_white_water=True, fines_fractions=1)
    end = simulated(model, 6000, changes=changes, record=["taken*", "given_off*"]).frame.iloc[-1]
    # By then it is back at rest, and so holds what it held at the start.
    assert end.filter(like="given_off").tolist() == pytest.approx(end.filter(like="taken").tolist(), rel=1e-6)


@pytest.mark.parametrize("changes", [[], [(1, {"basis_weight_opening": 0.0})]], ids=["start", "step"])
def test_with_no_thick_stock_it_runs_on_white_water(changes):
    model = ApproachSystem() if changes else ApproachSystem(basis_weight_opening=0.0)
    end = simulated(model, 1500, changes=changes, record=OUTPUTS, tolerance=1e-5).frame.iloc[-1]
    assert end["headbox_consistency"] == pytest.approx(model.white_water_consistency, rel=1e-4)
    assert end["headbox_flow"] == pytest.approx(0.851, rel=1e-3)


def test_a_shut_slice_stops_the_flow():
    changes = [(1, {"headbox.slice_opening": 0.0})]
    result = simulated(ApproachSystem(), 5, changes=changes, record=OUTPUTS, tolerance=1e-5)
    assert abs(result.frame["headbox_flow"].iloc[-1]) < 1e-5


def test_the_lagged_system_has_a_finite_jacobian_and_is_stable():
    ode = dynamics(ApproachSystem(transport="lagged"))
    state = casadi.MX.sym("x", len(ode.states))
    rates = ode.function(0, state, ode.input_values, ode.parameter_values)[0]
    slopes = casadi.Function("slopes", [state], [casadi.jacobian(rates, state)])(ode.initial_state()).full()
    assert np.linalg.eigvals(slopes).real.max() < 0


def test_the_lagged_fmu_matches_scipy():
    model, step = ApproachSystem(transport="lagged"), {"fan_pump_speed": 1.05, "dilution_opening": 0.3}
    ode = dynamics(model, OUTPUTS)
    tolerances = {"rtol": 1e-8, "atol": 1e-9 * ode.state_nominals}
    end = solve_ivp(ode.derivatives, (0, 60), ode.initial_state(), "LSODA", args=(step,), **tolerances).y[
        :, -1
    ]
    frame = simulated(model, 61, changes=[(1, step)], record=OUTPUTS).frame
    assert frame.iloc[-1][OUTPUTS].tolist() == pytest.approx(ode.output_values(60, end, step), rel=1e-5)


def test_the_exported_fmu_is_valid_and_runs_in_fmpy_alone(tmp_path):
    path = str(tmp_path / "approach.fmu")
    assert wetend("export", "ApproachSystem", "-o", path).status == 0
    assert validate_fmu(path) == []
    step = np.array(
        [(0, 0.03835), (10, 0.03835), (10, 0.04)], dtype=[("time", float), ("chest_consistency", float)]
    )
    rows = fmpy.simulate_fmu(path, stop_time=1000, output_interval=1, input=step, output=OUTPUTS)
    thick = rows["thick_stock_consistency"]
    assert rows["time"][thick > thick[0] + 1e-4][0] == math.ceil(10 + delay_of(0.25, 25, 0.1308))
    rise = rows["headbox_consistency"][-1] - rows["headbox_consistency"][0]
    assert rise == pytest.approx(0.1177 * (0.04 - 0.03835) / 0.851, rel=1e-3)


def test_the_variant_feeds_the_headbox_fmu():
    run = load_case("approach-headbox").run()
    frame = run.result.frame
    resting = frame[frame["time"] < 20]
    assert resting["box.jet_speed"].to_numpy() == pytest.approx(15, rel=1e-5)
    end = frame.iloc[-1]
    surplus = frame["approach.headbox_flow"] - 0.851 * frame["box.jet_speed"] / 15
    assert trapezoid(surplus, frame["time"]) == pytest.approx(10 * (end["box.level"] - 0.5), rel=0.01)
    # The headbox takes what the pump's curve leaves after 4 m of losses.
    pump_head, flow = 7 + 15**2 / 19.62 + 4 - 8.3945, end["approach.headbox_flow"] / 0.851
    gained = pump_head * (1.3 * (1.02**2 - 1) - 0.3 * (flow**2 - 1)) - 4 * (flow**2 - 1)
    assert (end["box.jet_speed"] ** 2 - 15**2) / 19.62 == pytest.approx(gained, rel=0.02)
