import numpy as np
import pytest
from wetend.cases import load_case


def test_sticky_level_shows_the_papers_limit_cycle_in_few_steps():
    run = load_case("sticky-level").run()
    time, flow = run.result["time"], run.result["valve.flow"]
    near = (time > 17000) & (time < 18000)
    slip = time[near][np.argmax(np.abs(flow[near] - flow[near][0]) > 3e-5)]
    assert slip == pytest.approx(17608.7, abs=1)
    assert run.metrics["lowest_level"] == pytest.approx(0.1804, abs=5e-4)
    assert run.metrics["highest_level"] == pytest.approx(0.2151, abs=5e-4)
    assert run.result.steps.accepted <= 10_000
    assert not run.warnings


@pytest.mark.parametrize("cure", ["cascade", "integral", "mpc-blind"])
def test_the_cures_record_the_same_signals_on_the_same_clock(cure):
    settings = load_case(f"sticky-level-{cure}").settings
    assert (settings.start, settings.stop) == (0, 31200)
    assert {"tank.level", "valve.flow"} <= set(settings.record)


@pytest.mark.parametrize(("fade_rate", "cycles"), [(0.001, False), (0.01, False), (0.02, True)])
def test_the_modified_integral_cures_only_if_it_fades_slowly(fade_rate, cycles):
    result = load_case("sticky-level-integral").with_values({"pi.fade_rate": fade_rate}).run().result
    error = np.abs(result["tank.level"][result["time"] > 28200] - 0.2).max()
    assert error > 0.01 if cycles else error < 0.001


def test_every_cure_beats_the_plain_controller():
    comparison = load_case("sticky-level-cures").compare()
    assert comparison.passed
    table = comparison.table.set_index("variant")
    plain, cures = table.loc["PI"], table.drop("PI")
    assert len(cures) == 8
    # The cycle runs from 0.180 to 0.215 m, and each slip is 5.4 mm of the 101.6 mm stroke.
    assert 0.015 < plain["late_error"] < 0.02
    assert plain["travel"] / (plain["reversals"] + 2) == pytest.approx(5.37 / 101.6, rel=0.1)
    assert (cures["iae"] < 0.6 * plain["iae"]).all()
    assert (cures["late_error"] < 0.5 * plain["late_error"]).all()


def test_the_signatures_have_the_width_that_the_parameters_give():
    result = load_case("valve-signatures").run().result
    time, command = result["time"], result["ramp.output"]

    def width(valve):
        """From the command at which the flow rises through a half to that at which it falls through it."""
        flow = result[f"{valve}.flow"]
        return command[(time > 300) & (flow > 0.5)][0] - command[(time > 500) & (flow < 0.5)][0]

    full_force = 82798 * 0.06452
    sliding, breakaway = 2 * 1423 / full_force, 2 * 1707.7 / full_force
    for valve in ("coulomb", "static", "karnopp"):
        assert width(valve) == pytest.approx(sliding, abs=0.012)
    for valve in ("stribeck", "lugre"):
        assert sliding < width(valve) < breakaway
    for valve, lost in {
        "kano": 0.12,
        "choudhury": 0.12,
        "backlash": 0.2,
        "linear": 0,
        "saturating": 0,
    }.items():
        assert width(valve) == pytest.approx(lost, abs=0.012)
    assert abs(width("flow_controlled")) < 0.02
    assert 0 < width("new_cylinder") < width("misbehaving_cylinder") < 0.2


def test_the_empirical_model_follows_the_valve_that_it_was_fitted_to():
    assert load_case("flow-valve-steps").run().metrics["model_error"] < 0.001
