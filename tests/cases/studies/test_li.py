import numpy as np
import pytest
from support.recomputed import misses
from wetend.cases.studies import li


def test_the_plant():
    expected = {
        "Coefficient with air of 1.204 kg/m3": "1.735",
        "Coefficient with air of 1.225 kg/m3": "1.750",
        "Coefficient with air of 1.293 kg/m3": "1.798",
        "Gain at 60 psig": "869.0",
        "b0": "0.126",
        "Full flow at 3 psig": "1.268",
        "Full flow with air of 1.293 kg/m3": "1.305",
        "Full flow, large valve": "5.07",
        "Leak": "5.25e-7",
        "Filling time": "86.78",
        "Filling time, no leak": "84.77",
        "Filling time, compressible law": "69.87",
        "Filling time at 40 °C": "81.24",
        "Share of the filling time, large valve": "0.246",
    }
    assert not misses(li.plant_figures(), expected)


@pytest.mark.slow
def test_tracking():
    expected = {
        "PI: time to within 0.6 psi": "85.75",
        "ADRC: time to within 0.6 psi": "85.56",
        "PI: time to within 0.1 psi": "88.52",
        "ADRC: time to within 0.1 psi": "86.57",
        "PI: overshoot": "0.000",
        "ADRC: overshoot": "0.000",
        "PI: error at 200 s": "0.0305",
        "PI: error at 200 s, large valve": "0.132",
        "PI: error at 200 s, 40 °C": "0.040",
        "PI: error at 35 psig": "0.135",
        "PI: error at 50 psig": "0.124",
        "PI: error at 75 psig": "0.090",
        "PI: error at 35 psig, no leak": "0.121",
        "PI: error at 50 psig, no leak": "0.108",
        "PI: error at 75 psig, no leak": "0.065",
        "PI: ∫u² dt, one step": "2553",
        "ADRC: ∫u² dt, one step": "2561",
        "PI: ∫u² dt, three steps": "3370",
        "ADRC: ∫u² dt, three steps": "3399",
    }
    places = ("200 s", "200 s, large valve", "200 s, 40 °C", "35 psig", "50 psig", "75 psig")
    expected |= {f"ADRC: error at {place}": "0.0000" for place in places}
    figures = list(li.tracking_figures())
    assert not misses(figures, expected)
    refuted = [figure.name for figure in figures if figure.holds is False]
    assert refuted == ["PI: ∫u² dt, one step", "ADRC: ∫u² dt, one step"]


@pytest.mark.slow
def test_loads():
    expected = {
        "PI: added offset, load of -0.1 V": "0.0166",
        "PI: added offset, load of -1.0 V": "0.1665",
        "ADRC: dip, load of -0.1 V": "0.0015",
        "ADRC: dip, load of -1.0 V": "0.0151",
        "ADRC: time of the deepest dip": "0.23",
        "ADRC: time until 90 % of the dip is gone": "1.04",
        "PI: ∫u² dt, load of -1.0 V": "3197",
        "ADRC: ∫u² dt, load of -1.0 V": "3209",
    }
    assert not misses(li.disturbance_figures(), expected)


def noisy_pi_runs(count):
    """The mean error and the deviation of u in each of `count` runs, by Euler's method on eq. 3.9."""
    random, psig, integral, rows = np.random.default_rng(0), np.full(count, 3.0), 0.0, []
    for tick in range(40_000):
        if tick % 10 == 0:
            noise = random.normal(0, 0.1, count)
        error = (60 if tick >= 1000 else 3) - psig - noise
        integral = integral + 0.01 * error
        volts = np.clip(6 * error + 4.12e-4 * integral, 1, 5)
        psig = psig + 0.01 * (1.85 * np.sqrt((92 - psig) * 6894.757) * (volts - 1) - 105.2) / 6894.757
        rows.append((60 - psig, volts))
    errors, voltages = np.swapaxes(rows[20_000:], 0, 1)
    return errors.mean(axis=0), voltages.std(axis=0)


@pytest.mark.slow
def test_noise():
    figures = list(li.noise_figures())
    assert not misses(
        figures, {"ADRC: mean error with noise": "-0.16", "ADRC: deviation of u with noise": "0.58"}
    )
    # The PI's figures move by 9 % and 2 % from seed to seed, so no single run can be the reference.
    for figure, runs in zip(figures[::2], noisy_pi_runs(100), strict=True):
        assert figure.ours == pytest.approx(runs.mean(), abs=3 * runs.std() / np.sqrt(li.NOISE_SEEDS))
