import numpy as np
import pytest
from scipy import linalg
from scipy.integrate import solve_ivp
from wetend.design import LinearSystem, gain_schedule, kalman_filter, lq, lq_integral, lqg
from wetend.foundation import InputError

# Nilsson's printed model at 10 m/s, and his weights that favour the level.
BOX = LinearSystem([[-0.0098, -0.0098], [-0.208, -0.24]], [[1, 0], [21.1, 1]], [[1, 0], [1, 1]])
Q1, Q2 = np.array([[15.0, 1], [1, 1]]), np.diag([9000.0, 250])


def agrees(matrix, expected):
    return matrix == pytest.approx(np.array(expected), rel=2e-3)


def test_a_double_integrator_has_the_textbook_gain():
    design = lq(LinearSystem([[0, 1], [0, 0]], [[0], [1]]), [1, 0], 1)
    assert design.gain == pytest.approx(np.array([[1, np.sqrt(2)]]))


def test_the_headbox_gains_match_an_independent_calculation():
    assert agrees(lq(BOX, Q1, Q2).gain, [[0.02203, 0.00348], [-0.1655, 0.01379]])
    design = lq_integral(BOX, Q1, Q2)
    assert agrees(design.gain, [[1.0205, 0.00257], [-21.267, 1.0123]])
    assert agrees(design.integral_gain, [[0.03183, 0.01328], [-0.16428, 0.04701]])
    assert agrees(kalman_filter(BOX.sampled(1.0), 1e-6, 1e-4).gain, [[0.08553, 0.03241], [-0.05754, 0.00419]])


def test_the_sampled_gain_minimises_the_continuous_cost():
    def cost(gain):
        state, total = np.array([0.005, 0.2]), 0.0
        for _ in range(40):
            u = -gain @ state

            def motion(_, z, u=u):
                return [*(BOX.A @ z[:2] + BOX.B @ u), z[:2] @ Q1 @ z[:2] + u @ Q2 @ u]

            end = solve_ivp(motion, (0, 10), [*state, 0], rtol=1e-9, atol=1e-14, method="DOP853").y[:, -1]
            state, total = end[:2], total + end[2]
        return total

    best = lq(BOX, Q1, Q2, sample_time=10.0).gain
    least = cost(best)
    for entry in np.eye(4).reshape(4, 2, 2):
        assert min(cost(best * (1 + 0.02 * entry)), cost(best * (1 - 0.02 * entry))) > least
    assert cost(lq(BOX.sampled(10.0), Q1, Q2).gain) > 1.01 * least


def test_a_fast_pole_does_not_overflow_the_sampled_cost():
    # The fast state equals u almost at once, so its weight simply adds to the input's.
    stiff = LinearSystem([[-1e4, 0], [1, 0]], [[1e4], [0]])
    slow = LinearSystem([[0]], [[1]])
    assert lq(stiff, [3, 1], 1, sample_time=1).gain[0, 1] == pytest.approx(
        lq(slow, 1, 4, sample_time=1).gain[0, 0], rel=1e-3
    )


@pytest.mark.parametrize("design", [lq, lq_integral])
def test_sampled_designs_approach_the_continuous_ones(design):
    continuous, sampled = design(BOX, Q1, Q2), design(BOX, Q1, Q2, sample_time=1e-3)
    assert sampled.gain == pytest.approx(continuous.gain, rel=5e-3, abs=1e-4)
    assert sampled.integral_gain == pytest.approx(continuous.integral_gain, rel=5e-3)


@pytest.mark.parametrize("sample_time", [None, 2.0])
def test_the_pi_form_has_the_optimal_poles(sample_time):
    design = lq_integral(BOX, Q1, Q2, sample_time=sample_time)
    a, b = design.system.A, design.system.B
    integrator = [np.eye(2) * (sample_time or 1), np.eye(2) * bool(sample_time)]
    loop = np.block([[a - b @ design.gain, -b @ design.integral_gain], integrator])
    assert np.poly(loop) == pytest.approx(np.poly(design.poles).real)


def test_a_scalar_kalman_filter_has_the_closed_form_gain():
    design = kalman_filter(LinearSystem([[-1]], [[1]]), 8.0, 1.0)
    assert (design.gain, design.covariance) == (pytest.approx(2.0), pytest.approx(2.0))


def test_lqg_has_the_poles_of_the_feedback_and_of_the_filter():
    feedback = lq(BOX, Q1, Q2, sample_time=1.0)
    kalman = kalman_filter(feedback.system, 1e-6, 1e-4)
    plant, controller = feedback.system, lqg(feedback, kalman)
    loop = np.block([[plant.A, plant.B @ controller.C], [controller.B @ plant.C, controller.A]])
    separate = linalg.block_diag(plant.A - plant.B @ feedback.gain, kalman.estimator().A)
    assert np.poly(loop) == pytest.approx(np.poly(separate))
    assert (controller.inputs, controller.outputs) == (plant.outputs, plant.inputs)


UNREACHABLE = LinearSystem([[-1, 0], [0, 0.5]], [[1], [0]], [[1, 0]], states=["speed", "drift"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lq(UNREACHABLE, 1, 1), "cannot be stabilised: the mode at 0.5, mostly in 'drift'"),
        (lambda: lq_integral(UNREACHABLE, 1, 1, sample_time=1), "cannot be stabilised"),
        (lambda: kalman_filter(UNREACHABLE, 1, 1), "'drift', does not decay and shows in no output"),
        (lambda: lq(BOX, [[1, 2], [2, 1]], 1), "state_weight is indefinite"),
        (lambda: lq(BOX, 1, [1, -1e-20]), "input_weight is indefinite"),
        (lambda: lq(BOX, 1, [1, 0]), "input_weight is singular"),
        (lambda: lq(BOX, [[1, 1], [0, 1]], 1), "not symmetric"),
        (lambda: lq(BOX, [1, 2, 3], 1), "2 diagonal entries"),
        (lambda: lq(LinearSystem([[0]], [[1]]), 0, 1), "costs nothing"),
        (lambda: lq(BOX, 1, 1, sample_time=-1), "above zero"),
        (lambda: lq_integral(LinearSystem([[-1]], [[1, 2]]), 1, 1), "independently"),
        (lambda: lqg(lq(BOX, 1, 1), kalman_filter(BOX.sampled(1), 1, 1)), "sample time"),
        (lambda: gain_schedule({5: lq(BOX, 1, 1)}), "same sample_time"),
    ],
)
def test_an_impossible_design_is_refused_with_the_reason(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_scipy_system_and_a_flat_input_column_are_taken_too():
    from scipy.signal import StateSpace

    double_integrator = [[0, 1], [0, 0]]
    for system in (
        LinearSystem(double_integrator, [0, 1]),
        StateSpace(double_integrator, [[0], [1]], [[1, 0]], 0),
    ):
        assert lq(system, 1, 1).gain.ravel() == pytest.approx([1, np.sqrt(3)])
    with pytest.raises(InputError, match="linearize makes one"):
        lq("plant.fmu", 1, 1)
