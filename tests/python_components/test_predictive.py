import math

import numpy as np
import pytest
from wetend.fmus import EthyleneOxideReactor, LevelTank
from wetend.foundation import InputError
from wetend.master import System
from wetend.modeling import Input, Model, Output, der, time
from wetend.python_components import (
    EconomicMPC,
    EmpiricalValve,
    KanoValve,
    KarnoppFriction,
    SpringDiaphragmValve,
    TrackingMPC,
)


class Store(Model):
    feed = Input(0.0)
    draw = Input(0.0)
    stock = Output(0.0, nominal=1.0)
    earnings = Output(0.0, nominal=1.0)

    def equations(self):
        yield der(self.stock) == self.feed - self.draw
        yield self.earnings == time * self.feed - self.feed**2 / 2


def commands(controller, samples, changes=()):
    """The commands at each sample, and the run's result, with the controller's own model as the plant."""
    system = System()
    system.add("mpc", controller)
    system.add("store", Store(draw=controller.draw))
    system.connect("store.stock", "mpc.stock")
    system.connect("mpc.feed_command", "store.feed")
    for at, values in changes:
        system.change(at, values)
    result = system.simulate(stop=samples - 0.5, output_interval=0.5)
    return result["mpc.feed_command"][result["time"] % 1 == 0.5], result


def tracking(**values):
    return TrackingMPC(Store(), manipulated=["feed"], **{"stock_weight": 1.0, "stock_setpoint": 1.0} | values)


def test_one_move_minimises_the_integral_of_the_cost():
    controller = tracking(horizon=3, moves=1, stock_weight=2.0, feed_weight=0.5, draw=0.1)
    # The minimum of the integral to 3 of 2 (1 - (u - 0.1) t)² + 0.5 u².
    assert commands(controller, 1)[0] == pytest.approx([(2 * 4.5 + 2 * 9 * 0.1) / (2 * 9 + 0.5 * 3)])


def test_a_long_horizon_gives_the_sampled_lq_controller():
    from scipy.linalg import solve_discrete_are

    # Over one sample the cost is e² + e u + (1/3 + 2) u².
    riccati = solve_discrete_are([[1]], [[1]], [[1]], [[7 / 3]], s=[[0.5]]).item()
    gain = (riccati + 0.5) / (riccati + 7 / 3)
    moves, _ = commands(tracking(horizon=20, feed_weight=2.0), 4)
    assert moves == pytest.approx(gain * (1 - gain) ** np.arange(4), abs=1e-6)


def test_limits_on_commands_moves_and_states_are_kept():
    controller = tracking(horizon=8, stock_setpoint=10.0, feed_max=0.5, feed_max_move=0.2, stock_max=2.0)
    moves, result = commands(controller, 9)
    assert moves[:3] == pytest.approx([0.2, 0.4, 0.5], abs=1e-6)
    assert np.abs(np.diff(moves)).max() <= 0.2 + 1e-7
    assert np.cumsum(moves).max() == pytest.approx(2.0, abs=1e-6)
    assert not result.warnings


def test_a_settled_controller_wakes_for_a_new_set_point_or_limit():
    changes = [(3, {"mpc.stock_setpoint": 1.0}), (4, {"mpc.feed_max": 0.05})]
    moves, _ = commands(tracking(horizon=1, stock_setpoint=0.0, feed_max=0.25), 5, changes)
    assert moves == pytest.approx([0, 0, 0, 0.25, 0.05], abs=1e-6)


def economic(**values):
    return EconomicMPC(Store(), manipulated=["feed"], horizon=4, earnings_price=1.0, **values)


def test_economic_control_follows_the_price():
    assert commands(economic(), 3)[0] == pytest.approx([0.5, 1.5, 2.5], abs=1e-6)


def test_a_budget_shifts_the_whole_period_equally():
    moves, result = commands(economic(stock_per_period=12.0), 8)
    assert moves == pytest.approx([1.5, 2.5, 3.5, 4.5] * 2, abs=1e-6)
    assert not result.warnings


def test_a_budget_out_of_reach_is_neared_with_a_warning():
    moves, result = commands(economic(stock_per_period=12.0, feed_max=2.0), 2)
    assert moves == pytest.approx([2, 2], abs=1e-6)
    assert "No plan within the limits meets the period's total of stock" in result.warnings[0]


def test_a_failed_optimisation_holds_the_command_and_warns_with_time_and_cause():
    controller = tracking(horizon=2, stock_setpoint=10.0, feed_min=0.0, feed_max=0.25, stock_min=0.0)
    moves, result = commands(
        controller, 6, [(2, {"mpc.draw": 5.0}), (4, {"mpc.draw": 0.0, "mpc.feed_max": 1.0})]
    )
    assert moves == pytest.approx([0.25, 0.25, 0.25, 0.25, 1, 1], abs=1e-6)
    assert result["mpc.failures"][-1] == 2
    (warning,) = result.warnings
    assert all(part in warning for part in ("mpc", "t = 2 s", "infeasible", "held"))


def test_a_lost_measurement_holds_the_command():
    controller = tracking(horizon=1, feed_max=0.25)
    controller.initialize(0.0)
    controller.step(0.0, 1.0)
    controller.stock = math.nan
    controller.step(1.0, 1.0)
    assert (controller.feed_command, controller.failures) == pytest.approx((0.25, 1))
    assert "its input stock is nan" in controller._warnings[0]


@pytest.mark.parametrize("moves", [1, 2])
def test_with_the_valve_in_its_model_one_move_puts_the_stuck_stem_in_place(moves):
    valve = SpringDiaphragmValve(max_command=0.006, max_flow=0.006)
    values = {
        "horizon": 2,
        "moves": moves,
        "max_iterations": 2,
        "inflow_weight": 1.0,
        "inflow_setpoint": 0.0037,
    }
    system = System()
    system.add("mpc", TrackingMPC(LevelTank(), valve=valve, **values))
    system.add("valve", valve)
    system.connect("mpc.inflow_command", "valve.command")
    result = system.simulate(stop=0.9)
    assert result["valve.flow"][-1] == pytest.approx(0.0037, abs=1e-5)
    # The command must exceed the flow by the sliding friction, 1423 of the 5342 N that span the range.
    assert result["mpc.inflow_command"][-1] == pytest.approx(0.0037 + 0.006 * 1423 / 5342, abs=2e-5)


@pytest.mark.parametrize(("direction", "expected"), [(1, 0.505), (-1, 0.5)])
def test_behind_an_empirical_valve_no_reversal_too_small_to_move_it_is_sent(direction, expected):
    valve = EmpiricalValve(initial_direction=direction)
    controller = TrackingMPC(
        Store(), valve=valve, manipulated=["feed"], horizon=1, feed_weight=1.0, feed_setpoint=0.505
    )
    assert commands(controller, 1)[0] == pytest.approx([expected], abs=2e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TrackingMPC(), "needs the Model to predict with"),
        (lambda: TrackingMPC(LevelTank()), "nothing to track. Give a weight, such as level_weight"),
        (lambda: TrackingMPC(LevelTank(), level_setpoint=1.0), "To track level, give level_weight"),
        (lambda: TrackingMPC(LevelTank(), levl_weight=1.0), "Did you mean 'level_weight'"),
        (lambda: TrackingMPC(LevelTank(), manipulated=["inflw"]), "Did you mean 'inflow'"),
        (lambda: tracking(feed_min=1.0, feed_max=0.0), r"feed_min \(1\) is above feed_max"),
        (lambda: tracking(horizon=0), "horizon must be at least 1"),
        (lambda: tracking(valve=KanoValve()), "cannot look ahead through KanoValve"),
        (lambda: tracking(valve=SpringDiaphragmValve(friction=KarnoppFriction())), "switches at events"),
        (lambda: tracking(valve=EmpiricalValve()), "Set moves to 10 or fewer"),
        (lambda: EconomicMPC(EthyleneOxideReactor(), valve=EmpiricalValve()), "A valve drives one input"),
        (lambda: EconomicMPC(LevelTank()), "nothing to maximise"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
