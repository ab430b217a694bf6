"""FMUs that we did not write: two halves of a mass-spring system, which take one Euler step per call."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from support.command import wetend
from support.systems import linear_response
from support.third_party import openmodelica_fmu

MATRIX = [[0, 1, 0, 0], [-2, 0, 1, 0], [0, 0, 0, 1], [1, 0, -2, 0]]


def run_halves(folder, simulation="", each=""):
    """The largest error in position, and the warnings."""
    (folder / "halves.toml").write_text(f"""
format = 1
[simulation]
stop = 10
output_interval = 0.1
{simulation}
[components.left]
fmu = {json.dumps(str(openmodelica_fmu("MassSpringSubSystem1")))}
{each}
[components.right]
fmu = {json.dumps(str(openmodelica_fmu("MassSpringSubSystem2")))}
{each}
[connections]
"left.x2" = "right.x2"
"right.x1" = "left.x1"
""")
    assert wetend("run", folder / "halves.toml", "--out", folder / "out", "--no-report").status == 0
    rows = pd.read_csv(folder / "out/results.csv")
    exact = linear_response(MATRIX, [0.0, 1.0, 1.0, 0.0], rows["time"])
    error = np.abs(rows[["left.x1", "right.x2"]].to_numpy().T - exact[[0, 2]]).max()
    return error, " ".join(json.loads((folder / "out/summary.json").read_text())["warnings"])


def test_they_converge_as_the_step_shrinks(tmp_path):
    errors = [run_halves(tmp_path, f'step = {step}\ninputs = "hold"')[0] for step in (1e-2, 1e-3, 1e-4)]
    assert [coarse / fine for coarse, fine in itertools.pairwise(errors)] == pytest.approx([10, 10], rel=0.15)


def test_by_default_their_model_exchange_interface_is_used(tmp_path):
    error, warnings = run_halves(tmp_path)
    assert error < 1e-3
    assert "Model Exchange interface is used instead" in warnings


def test_held_to_co_simulation_they_get_inner_steps_and_the_run_says_so(tmp_path):
    error, warnings = run_halves(tmp_path, each='interface = "co-simulation"')
    assert error < 1e-2
    assert "The accuracy of 'left' depends on the step" in warnings
