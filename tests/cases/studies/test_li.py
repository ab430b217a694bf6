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
    assert not misses(li.tracking_figures(), expected)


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


@pytest.mark.slow
def test_noise():
    expected = {
        "PI: mean error with noise": "-0.036",
        "ADRC: mean error with noise": "-0.16",
        "PI: deviation of u with noise": "0.24",
        "ADRC: deviation of u with noise": "0.58",
    }
    assert not misses(li.noise_figures(), expected)
