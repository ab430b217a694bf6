import numpy as np
import pytest
from scipy import signal
from wetend.design import FirstOrderModel, LinearSystem, decoupler, relative_gains
from wetend.foundation import InputError

LAG = LinearSystem([[-0.5]], [[1.5]], [[1.0]], inputs=["valve.u"], outputs=["flow"])
ALPHA1, ALPHA2, BETA = 0.01, 0.03, 21.0
HEADBOX = LinearSystem(
    [[-ALPHA1, -ALPHA1], [-BETA * ALPHA1, -ALPHA2 - BETA * ALPHA1]],
    [[1, 0], [BETA, 1]],
    [[1, 0], [1, 1]],
    inputs=["stock", "air"],
    outputs=["level", "head"],
)


def test_a_lag_has_its_closed_form_response():
    response = LAG.frequency_response([0.5])
    assert LAG.steady_gain() == pytest.approx(3.0)
    assert response.magnitude() == pytest.approx(3 / np.sqrt(2))
    assert response.phase() == pytest.approx(-45)


def test_sampling_is_exact_and_keeps_the_gain():
    sampled = LAG.sampled(2.0)
    assert sampled.poles == pytest.approx(np.exp(-1))
    assert sampled.steady_gain() == pytest.approx(3.0)
    assert sampled.frequency_response().frequencies[-1] == pytest.approx(np.pi / 2)
    assert sampled.inputs == ("valve.u",)


def test_outputs_as_states_keeps_the_response():
    measured = HEADBOX.with_outputs_as_states()
    assert measured.states == ("level", "head")
    assert measured.frequency_response([0.1]).values == pytest.approx(
        HEADBOX.frequency_response([0.1]).values
    )


def test_a_channel_converts_to_scipy():
    channel = HEADBOX.select(inputs=["air"], outputs=["head"])
    numerator, denominator = signal.ss2tf(*(getattr(channel.to_scipy(), name) for name in "ABCD"))
    assert numerator[0] == pytest.approx([0, 1, 0], abs=1e-12)
    assert denominator == pytest.approx([1, ALPHA2 + (1 + BETA) * ALPHA1, ALPHA1 * ALPHA2])


def test_python_control_gets_names_and_sample_time():
    pytest.importorskip("control")
    converted = LAG.sampled(2.0).to_control()
    assert (converted.input_labels, converted.output_labels, converted.dt) == (["valve_u"], ["flow"], 2.0)
    assert converted.dcgain() == pytest.approx(3.0)
    assert FirstOrderModel(2, 5, 1).to_control().dcgain() == pytest.approx(2.0)


def test_the_pade_delay_approaches_the_exact_one():
    model = FirstOrderModel(2.0, 5.0, 1.0)
    exact = 2 * np.exp(-1j) / (1 + 5j)
    errors = [abs(signal.freqresp(model.to_scipy(order), [1.0])[1][0] - exact) for order in (1, 2, 4)]
    assert errors[0] > 10 * errors[1] > 1e4 * errors[2]
    assert model.frequency_response([1.0]).values[0, 0, 0] == pytest.approx(exact)


def test_total_head_can_only_be_held_by_the_stock_flow():
    assert relative_gains(HEADBOX) == pytest.approx(np.array([[0, 1], [1, 0]]), abs=1e-9)


def test_the_decoupler_has_the_closed_form_gains():
    expected = [[1, ALPHA1 / ALPHA2], [-(1 + BETA), 1]]
    assert decoupler(HEADBOX, 1e-4) == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LinearSystem([[1, 2]], [[1]]), "A has shape"),
        (lambda: LinearSystem([[np.nan]], [[1]]), "missing or infinite"),
        (lambda: LinearSystem([[1]], [[1]], inputs=["a", "b"]), "1 different names"),
        (lambda: LinearSystem([[0]], [[1]]).steady_gain(), "pole at 0"),
        (lambda: HEADBOX.select(outputs=["levl"]), "Did you mean 'level'"),
        (lambda: HEADBOX.select(outputs=["level"]).with_outputs_as_states(), "one to one"),
        (lambda: HEADBOX.frequency_response().magnitude(output="level"), "which input"),
        (lambda: LAG.sampled(1).sampled(2), "already sampled"),
        (lambda: decoupler(HEADBOX), "Pair them otherwise"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
