"""Linear models of FMUs, ours and other people's."""

import numpy as np
import pytest
from support.third_party import openmodelica_fmu, reference_fmu, third_party_fmu
from wetend.design import OperatingPoint, find_operating_point, identify_step_test, linearize
from wetend.export import export_fmu
from wetend.fmus import Headbox
from wetend.foundation import InputError
from wetend.modeling import Input, Model, Output, Parameter, State, delay, der


class Pipe(Model):
    gain = Parameter(3.0)
    valve = Input(2.0)
    flow = Output(0.0)
    mixed = State(0.0)

    def equations(self):
        yield 5 * der(self.mixed) == self.gain * self.valve - self.mixed
        yield self.flow == delay(self.mixed, 1.5)


class Chain(Model):
    feed = Input(4.0)
    levels = Output(1.0, shape=2)

    def equations(self):
        yield der(self.levels[0]) == self.feed - self.levels[0] ** 2
        yield der(self.levels[1]) == self.levels[0] - 2 * self.levels[1]


@pytest.mark.parametrize("fmi", [2, 3])
def test_directional_derivatives_give_van_der_pols_jacobian(fmi):
    at = OperatingPoint(states={"x0": 2.0, "x1": 3.0})
    system = linearize(reference_fmu("VanDerPol", fmi), at, parameters={"mu": 0.5})
    assert np.allclose(system.A, [[0, 1], [-2 * 0.5 * 2 * 3 - 1, 0.5 * (1 - 4)]], rtol=1e-14)


def test_differences_give_an_openmodelica_fmu_its_rest_poles_and_gain():
    fmu, parameters = openmodelica_fmu("Mass_Damper"), {"mass.m": 2.0, "damper.d": 10.0, "spring.c": 8.0}
    system = linearize(fmu, parameters=parameters)
    assert system.poles == pytest.approx([-4, -1])
    assert system.steady_gain() == pytest.approx(1 / 8)
    wanted = {"y": system.resting_outputs[0] + 0.25}
    assert find_operating_point(fmu, outputs=wanted, parameters=parameters).inputs == pytest.approx({"f": 2})


def test_arrays_of_an_fmi_3_fmu_are_named_by_element():
    a = np.array([[-1, 2, 0], [0, -3, 1], [1, 0, -4.0]])
    system = linearize(reference_fmu("StateSpace", 3), parameters={"A": a})
    assert system.inputs == ("u[0]", "u[1]", "u[2]")
    assert np.allclose(system.A, a, atol=1e-8)
    assert np.allclose(system.D, np.eye(3))


@pytest.mark.parametrize("fmi", [2, 3])
def test_a_co_simulation_fmu_is_moved_through_its_start_values(tmp_path, fmi):
    export_fmu(Chain(), tmp_path / "chain.fmu", fmi=fmi)
    system = linearize(tmp_path / "chain.fmu")
    assert system.operating_point.states == pytest.approx({"levels[0]": 2, "levels[1]": 1})
    assert np.allclose(system.A, [[-4, 0], [1, -2]])


def test_the_headbox_fmu_linearises_like_its_model(tmp_path):
    export_fmu(Headbox(), tmp_path / "box.fmu")
    exported = linearize(tmp_path / "box.fmu", parameters={"nominal_jet_speed": "54 km/h"})
    source = linearize(Headbox(nominal_jet_speed=15))
    assert np.allclose(exported.frequency_response([0.1]).values, source.frequency_response([0.1]).values)


def test_a_step_test_finds_gain_lag_and_delay(tmp_path):
    export_fmu(Pipe(), tmp_path / "pipe.fmu")
    options = {"input": "valve", "output": "flow", "size": -0.5, "parameters": {"gain": 4.0}}
    fit = identify_step_test(tmp_path / "pipe.fmu", duration=150, **options)
    assert (fit.model.gain, fit.model.time_constant, fit.model.delay) == pytest.approx((4, 5, 1.5), rel=1e-3)
    assert (fit.resting_input, fit.resting_output, fit.warnings) == (2, pytest.approx(8, rel=1e-4), ())
    with pytest.raises(InputError, match="still moving"):
        identify_step_test(tmp_path / "pipe.fmu", duration=10, **options)


def test_a_closed_fmu_is_sent_to_the_step_test():
    with pytest.raises(InputError, match=r"does not show its states.*identify_step_test"):
        linearize(third_party_fmu("gemseo-fmu", "linux/FMU3Model.fmu"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "no excitation"),
        ({"input": "y"}, "Its inputs are: f"),
        ({"output": "yy"}, "Did you mean 'y'"),
    ],
)
def test_a_wrong_step_test_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        identify_step_test(
            openmodelica_fmu("Mass_Damper"),
            **{"input": "f", "output": "y", "size": 1, "duration": 1} | options,
        )
