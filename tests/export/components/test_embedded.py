"""FMUs that embed Python. They run in a process of their own, as they would at a colleague's."""

import shutil
import subprocess
import sys
import zipfile

import fmpy
import pytest
from support.own_components import RangedSorter, Sorter
from wetend.export import Untranslatable, export_fmu
from wetend.export.self_check.recording import Script, Step, record_apart
from wetend.foundation import InputError

CONTROLLER = """
import statistics
from scipy.special import erf
from wetend.modeling import Component, Input, Output, Parameter
from tuning.table import GAIN

class Median(Component):
    sample_time = Parameter(1.0, "s")
    input = Input(0.0)
    output = Output(0.0)

    def initialize(self, time):
        self.seen = ()

    def step(self, time, dt):
        self.seen += (self.input,)
        self.output = GAIN * statistics.median(self.seen) + time + erf(0.0)
"""
ROLLBACK = """
import os, sys, fmpy
folder = fmpy.extract(sys.argv[1], os.path.abspath("unpacked"))
description = fmpy.read_model_description(folder)
three = description.fmiVersion == "3.0"
output = [v.valueReference for v in description.modelVariables if v.name == "output"]
first, second = (fmpy.instantiate_fmu(folder, description) for _ in range(2))
def start(fmu):
    three or fmu.setupExperiment()
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
def show(fmu, time, size):
    fmu.doStep(time, size)
    print((fmu.getFloat64 if three else fmu.getReal)(output)[0])
start(first), start(second)
show(first, 0.0, 0.1)
state = first.getFMUState() if three else first.getFMUstate()
for _ in range(2):
    show(first, 0.1, 0.1), show(first, 0.2, 0.2)
    first.setFMUState(state) if three else first.setFMUstate(state)
show(second, 0.0, 0.5)
second.reset(), start(second), show(second, 0.0, 0.1)
"""
RETUNING = """
import os, sys, fmpy
folder = fmpy.extract(sys.argv[1], os.path.abspath("unpacked"))
description = fmpy.read_model_description(folder)
references = {v.name: [v.valueReference] for v in description.modelVariables}
fmu = fmpy.instantiate_fmu(folder, description)
fmu.setupExperiment(), fmu.enterInitializationMode(), fmu.exitInitializationMode()
for time, high in enumerate([9.0, 4.0]):
    fmu.setReal(references["low"], [5.0]), fmu.setReal(references["high"], [high])
    fmu.doStep(time, 1.0)
    print("stepped with", high)
"""

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="pythonfmu has no binary for macOS")
both_versions = pytest.mark.parametrize("fmi", [2, 3])


@pytest.mark.parametrize("fmi", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_it_carries_the_users_files_and_states_its_needs(tmp_path, fmi):
    project = tmp_path / "project"
    (project / "tuning").mkdir(parents=True)
    (project / "tuning" / "__init__.py").touch()
    (project / "tuning" / "table.py").write_text("GAIN = 2.0")
    (project / "median.py").write_text(CONTROLLER)
    path = tmp_path / "median.fmu"
    command = [
        sys.executable,
        "-m",
        "wetend.cli",
        "export",
        "median.py:Median",
        "-o",
        path,
        "--fmi",
        str(fmi),
    ]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "embedded Python" in done.stdout
    assert "median.py, line 16: `self.seen += (self.input,)`" in done.stderr
    shutil.rmtree(project)

    steps = [Step(5.0 + k, 1.0, {"input": value}) for k, value in enumerate([1.0, 9.0, 2.0])]
    (recording,) = record_apart(path, [Script(5.0, {}, steps)])
    assert [row["output"] for row in recording.rows[1:]] == [2 + 5, 10 + 6, 4 + 7]
    needs = zipfile.ZipFile(path).read("documentation/externalDependencies.txt").decode()
    assert "wetend==" in needs
    assert "scipy==" in needs
    assert fmpy.read_model_description(path).coSimulation.needsExecutionTool


@both_versions
def test_rollback_two_instances_and_reset(tmp_path, fmi):
    path = export_fmu(Sorter(), tmp_path / "one.fmu", fmi=fmi, check=False).path
    done = subprocess.run(
        [sys.executable, "-c", ROLLBACK, path], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["1.0", "1.0", "0.0", "1.0", "0.0", "0.0", "1.0"], done.stderr


@both_versions
def test_an_exception_fails_the_step_with_its_message(tmp_path, fmi):
    path = export_fmu(Sorter(), tmp_path / "one.fmu", fmi=fmi, check=False).path
    (recording,) = record_apart(path, [Script(0.0, {}, [Step(0.0, 1.0, {}), Step(1.0, 1.0, {"input": 0.0})])])
    assert len(recording.rows) == 2
    assert "own_components.py line" in recording.failure
    assert "ZeroDivisionError" in recording.failure


def test_parameters_must_fit_together_only_at_the_next_step(tmp_path):
    path = export_fmu(RangedSorter(), tmp_path / "one.fmu", check=False).path
    done = subprocess.run(
        [sys.executable, "-c", RETUNING, path], cwd=tmp_path, capture_output=True, text=True
    )
    assert "stepped with 9" in done.stdout, done.stderr
    assert "stepped with 4" not in done.stdout


def test_insisting_on_native_code_names_the_line(tmp_path):
    with pytest.raises(Untranslatable, match=r"own_components.py, line \d+: `try:`"):
        export_fmu(Sorter(), tmp_path / "one.fmu", native=True)
    assert not list(tmp_path.iterdir())


def test_only_platforms_that_pythonfmu_has_are_offered(tmp_path):
    done = export_fmu(Sorter(), tmp_path / "one.fmu", platforms=["all"], check=False)
    assert done.platforms == ("x86_64-linux", "x86_64-windows")
    with pytest.raises(InputError, match="no binary for aarch64-darwin"):
        export_fmu(Sorter(), tmp_path / "two.fmu", platforms=["aarch64-darwin"])


def test_a_class_inside_a_function_cannot_be_carried(tmp_path):
    class Local(Sorter):
        pass

    with pytest.raises(InputError, match=r"top level of a \.py file"):
        export_fmu(Local(), tmp_path / "one.fmu")
