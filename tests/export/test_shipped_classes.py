"""Every shipped class exports, matches its original, and does all that its description declares."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.fmu_instance import instance_of
from wetend import fmus, python_components
from wetend.export import export_fmu
from wetend.modeling import Component, Model, dynamics

OPTIMISERS = {"TrackingMPC": {"level_weight": 1.0}, "EconomicMPC": {"level_price": 1.0}}
BASES = {"FrictionLaw", "PhysicalValve", "SampledValve"}  # to derive from, and no participants
SHIPPED = {
    name: found
    for shelf in (python_components, fmus)
    for name in shelf.__all__
    if name not in BASES
    if isinstance(found := getattr(shelf, name), type) and issubclass(found, Model | Component)
}
WITH_HISTORY = {"ApproachSystem", "ApproachSystemWithoutHeadbox", "Delay"}
LARGEST = {"ApproachSystem", "ApproachSystemWithoutHeadbox", *OPTIMISERS}
# The default run takes each class once, in one version or the other, and leaves out the largest.
EXPORTS = [
    pytest.param(name, fmi, marks=[] if (place + fmi) % 2 and name not in LARGEST else pytest.mark.slow)
    for place, name in enumerate(SHIPPED)
    for fmi in (2, 3)
]
TIMES = np.array([0.013, 0.3, 1.0, 1.001, 3.5])


@pytest.mark.parametrize(("name", "fmi"), EXPORTS)
def test_it_exports_and_matches(tmp_path, name, fmi):
    block = SHIPPED[name](fmus.LevelTank(), **OPTIMISERS[name]) if name in OPTIMISERS else SHIPPED[name]()
    done = export_fmu(block, tmp_path / "one.fmu", fmi=fmi)
    assert done.native == (name not in OPTIMISERS)
    assert done.check.steps >= 4
    assert done.check.difference.size <= (1e-12 if isinstance(block, Component) else 1e-5)
    if isinstance(block, Model) and "SciPy" not in done.check.reference and name not in WITH_HISTORY:
        follow_scipy(block, done.path)
    if done.native:
        with instance_of(done.path) as first, instance_of(done.path) as second:
            exercise_state(first, second)
            if first.description.coSimulation.providesDirectionalDerivative:
                exercise_derivatives(first)


def follow_scipy(model, path):
    """For those that the self-check leaves out since they have a `when`. With LuGre friction none fires."""
    system = dynamics(model)
    if not system.states:
        return
    given = {"command": 0.1 * model.value_of("max_command")}
    accuracy = {"rtol": 1e-10, "atol": 1e-10 * system.state_nominals}
    span, start = (0, TIMES[-1]), system.initial_state()
    solution = solve_ivp(system.derivatives, span, start, "LSODA", TIMES, args=(given,), **accuracy)
    sizes = np.maximum(system.state_nominals, np.abs(solution.y).max(axis=1))
    assert (np.ptp(solution.y, axis=1) / sizes).max() > 0.1
    with instance_of(path) as fmu:
        fmu.start(tolerance=1e-9)
        fmu["command"] = given["command"]
        assert np.abs((fmu.trace(TIMES, *system.states) - solution.y).T / sizes).max() < 1e-5


def real_names(fmu, causality):
    variables = fmu.variables.values()
    return [v.name for v in variables if v.causality == causality and v.variability == "continuous"]


def run(fmu, times, stimulus):
    """All outputs after each step, while every real input is moved a little."""
    rows = []
    for time in times:
        for name in real_names(fmu, "input"):
            variable = fmu.variables[name]
            start = np.array(variable.start.split(), dtype=float)
            fmu[name] = start - stimulus * math.sin(time) ** 2 * np.where(
                start, start, -float(variable.nominal or 1)
            )
        fmu.step_to(time)
        outputs = (name for name, variable in fmu.variables.items() if variable.causality == "output")
        rows.append(np.concatenate([np.ravel(fmu[name]) for name in outputs]).tolist())
    return rows


def exercise_state(first, second):
    """Uneven steps, two instances at once, rollback, a serialised state, and reset."""
    first.start()
    second.start()
    early = run(first, TIMES, 0.01)
    saved = first.fmu.getFMUState()
    run(second, TIMES, 0.02)
    late = run(first, TIMES + 4, 0.01)
    first.fmu.setFMUState(saved)
    second.fmu.setFMUState(second.fmu.deserializeFMUState(first.fmu.serializeFMUState(saved)))
    for fmu in (first, second):
        fmu.time = TIMES[-1]
        assert run(fmu, TIMES + 4, 0.01) == late
    first.fmu.reset()
    first.start()
    assert run(first, TIMES, 0.01) == early


def exercise_derivatives(fmu):
    """An output's rate is the limit of its differences, and follows from the states' rates."""
    outputs = [name for name in real_names(fmu, "output") if not fmu.variables[name].shape]
    rates = [unknown.variable for unknown in fmu.description.derivatives]
    if not outputs:
        return
    in_time = fmu.fmu.getOutputDerivatives if fmu.is_fmi3 else fmu.fmu.getRealOutputDerivatives
    slopes = np.array(in_time(fmu.references(*outputs), [1] * len(outputs)))
    before = np.array([fmu[name] for name in outputs])
    if fmu.description.modelName not in WITH_HISTORY:  # what leaves a pipe moves with time too
        states, seeds = [rate.derivative.valueReference for rate in rates], [fmu[rate.name] for rate in rates]
        along = fmu.fmu.getDirectionalDerivative(fmu.references(*outputs), states, seeds)
        assert along == pytest.approx(slopes, rel=1e-9, abs=1e-12)
    differences = (fmu.trace([fmu.time + 1e-5], *outputs)[:, 0] - before) / 1e-5
    assert np.all(np.abs(differences - slopes) <= 0.02 * np.abs(slopes) + 1e-6 * np.abs(before) + 1e-9)
