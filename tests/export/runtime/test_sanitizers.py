"""The runtime under AddressSanitizer and UBSan, while an importer misuses it in every way."""

import math
import shutil
import subprocess
from pathlib import Path

import fmpy
import pytest
import support.fmu_instance
from support.own_components import Estimator, Pulser
from support.small_models import Everything
from wetend.cases import export_case, load_case
from wetend.export import export_fmu
from wetend.export.runtime_files import RUNTIME_FOLDER, standard_headers

IMPORTER = Path(support.fmu_instance.__file__).with_name("importers") / "misuse.c"
FLAGS = ["-std=c11", "-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
NEVER_ACCEPTED = {"fmi2CancelStep", "fmi3EnterConfigurationMode", "fmi3GetAdjointDerivative"}
CASE = """
[simulation]
stop = 2
[components]
tank = { type = "LevelTank" }
pi = { type = "PI", parameters = { gain = 0.01, sample_time = 0.25, minimum = 0.0 } }
sensor = { type = "Sensor", parameters = { sample_time = 0.1, delay = 0.3, noise = 0.001 } }
[connections]
"sensor.input" = "tank.level"
"pi.measurement" = "sensor.output"
"tank.inflow" = "pi.output"
[export]
inputs = { setpoint = "pi.setpoint" }
parameters = { gain = "pi.gain" }
"""


def whole_case(path, fmi):
    path.with_name("loop.toml").write_text(CASE)
    return export_case(load_case(path.with_name("loop.toml")), path, fmi=fmi)


SUBJECTS = {
    "history": lambda path, fmi: export_fmu(Everything(), path, fmi=fmi, check=False),
    "exchange": lambda path, fmi: export_fmu(
        Everything(has_history=False), path, fmi=fmi, model_exchange=True, check=False
    ),
    "wake-ups": lambda path, fmi: export_fmu(Pulser(), path, fmi=fmi, check=False),
    "arrays": lambda path, fmi: export_fmu(Estimator(), path, fmi=fmi, check=False),
    "case": whole_case,
}


def compile_with_sanitizers(*arguments):
    command = ["cc", *FLAGS, f"-I{standard_headers()}", f"-I{RUNTIME_FOLDER}", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module", params=[pytest.param(2, marks=pytest.mark.slow), 3])
def importer(request, tmp_path_factory):
    """The version, and the importer joined with the runtime as one object file."""
    fmi, folder = request.param, tmp_path_factory.mktemp("sanitized")
    (folder / "empty.c").write_text("int main(void) { return 0; }")
    probe = ["cc", *FLAGS, "empty.c", "-o", "empty"]
    if not shutil.which("cc") or subprocess.run(probe, cwd=folder, capture_output=True).returncode:
        pytest.skip("needs a system C compiler (cc) with AddressSanitizer and UBSan")
    compile_with_sanitizers("-c", RUNTIME_FOLDER / f"fmi{fmi}.c", "-o", folder / "runtime.o")
    compile_with_sanitizers("-c", IMPORTER, f"-DFMI={fmi}", "-o", folder / "importer.o")
    return fmi, [folder / "runtime.o", folder / "importer.o"]


def misuse(subject, importer, folder, episodes):
    """For each function, how often it was accepted and refused."""
    fmi, objects = importer
    folder.mkdir()
    path = SUBJECTS[subject](folder / "one.fmu", fmi).path
    description = fmpy.read_model_description(path, validate=False)
    sources = Path(fmpy.extract(path, folder / "unpacked"), "sources")
    compile_with_sanitizers(sources / "model.c", *objects, "-lm", "-o", folder / "misuse")
    references = sum(math.prod(variable.shape or ()) for variable in description.modelVariables)
    arguments = [description.guid, references, int(description.modelExchange is not None), 1, episodes]
    done = subprocess.run([folder / "misuse", *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), subject
    return {name: (int(good), int(bad)) for name, good, bad in map(str.split, done.stdout.splitlines())}


@pytest.mark.parametrize("episodes", [150, pytest.param(5000, marks=pytest.mark.slow)])
def test_no_order_of_calls_and_no_argument_does_harm(importer, tmp_path, episodes):
    tallies = [misuse(subject, importer, tmp_path / subject, episodes) for subject in SUBJECTS]
    functions = set().union(*tallies)
    assert len(functions) >= 38
    for function in functions:
        accepted, refused = map(sum, zip(*(tally.get(function, (0, 0)) for tally in tallies), strict=True))
        assert refused > 0, function
        assert (accepted == 0) == (function in NEVER_ACCEPTED), function
