import numpy as np
import pytest
from scipy.signal import lfilter
from wetend.design import fit_second_order, identify_valve
from wetend.foundation import InputError
from wetend.python_components import EmpiricalValve

SAMPLE_TIME, HELD = 0.01, 300
COEFFICIENTS = (1.5, -0.56, 0.04, 0.02)
DELAY_CONSTANT, LAG = 0.02, 0.11


def step_test(reversal, moves=True):
    """Two steps down and one back up, from the closed forms."""
    down = np.repeat([0.0, -0.1, -0.2], HELD)
    flow = lfilter([0, *COEFFICIENTS[2:]], [1, -COEFFICIENTS[0], -COEFFICIENTS[1]], down)
    moving_for = np.maximum(SAMPLE_TIME * np.arange(HELD) - DELAY_CONSTANT / reversal, 0)
    back = -0.2 + moves * reversal * (1 - np.exp(-moving_for / LAG))
    return 0.5 + np.append(down, np.full(HELD, reversal - 0.2)), 0.5 + np.append(flow, back)


def test_a_known_valve_is_recovered_and_fits_the_empirical_valve():
    tests = [step_test(0.01, moves=False), *(step_test(size) for size in (0.03, 0.07, 0.3))]
    fit = identify_valve(tests, SAMPLE_TIME)
    assert fit.coefficients == pytest.approx(COEFFICIENTS, abs=1e-8)
    assert (fit.delay_constant, fit.lag) == pytest.approx((DELAY_CONSTANT, LAG), rel=1e-5)
    assert fit.smallest_reversal == pytest.approx(0.03)
    assert [reversal.share_moved for reversal in fit.reversals] == pytest.approx([0, 1, 1, 1], abs=1e-6)
    assert EmpiricalValve(**fit.parameters).lag == fit.lag


def test_one_linear_model_fits_a_record_with_no_reversal():
    command, flow = step_test(0.1)
    assert fit_second_order(command[: 3 * HELD], flow[: 3 * HELD]) == pytest.approx(COEFFICIENTS, abs=1e-8)


@pytest.mark.parametrize(
    ("command", "flow", "message"),
    [
        (*step_test(0.01, moves=False), "No reversal"),
        (*(series[HELD:] for series in step_test(0.1)), "goes the same way"),
        (np.arange(50.0), np.arange(50.0), "clean steps"),
        (np.zeros(5), np.zeros(6), "one length"),
        ([0, 1, 2], [0, np.nan, 2], "missing"),
        (step_test(0.1)[0], step_test(0.1)[0], "does not determine"),
    ],
)
def test_unusable_tests_are_refused(command, flow, message):
    with pytest.raises(InputError, match=message):
        identify_valve([(command, flow)], SAMPLE_TIME)
