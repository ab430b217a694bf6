"""Small FMI 2 FMUs in C, with any mix of declared capabilities, for judging a master from outside."""

import importlib.util
import zipfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from wetend.foundation.cache import cached_entry, content_key
from wetend.foundation.toolchain import find_compiler, host_platform

HERE = Path(__file__).parent
FMI_HEADERS = Path(importlib.util.find_spec("fmpy").origin).parent / "c-code"
NEVER = 1e30


@dataclass(frozen=True)
class Probe:
    source: str
    inputs: tuple
    outputs: dict  # each with the inputs that it follows at once
    parameters: dict
    locals: tuple = field(default=())


MASS_A = {"m": 1.0, "c": 10.0, "d": 0.1, "x0": 1.0, "v0": 0.0, "hmax": 1e-3}
MASS_B = {"m": 1.0, "c": 20.0, "d": 0.1, "cc": 50.0, "dc": 0.5, "x0": 0.0, "v0": 0.0, "hmax": 1e-3}
TROUBLES = dict.fromkeys(["longest", "fail_at", "crash_at", "exit_at", "hang_at", "stop_at", "nan_at"], NEVER)
PROBES = {
    "Lag": Probe("lag.c", ("u",), {"y": ()}, {"T": 1.0, "y0": 0.0}),
    "EulerLag": Probe("euler.c", ("u",), {"y": ()}, {"T": 1.0, "y0": 0.0}),
    "Tank": Probe("tank.c", ("u",), {"y": ()}, {"y0": 1.0}),
    "MassA": Probe("mass.c", ("F",), {"x": (), "v": ()}, MASS_A),
    "MassB": Probe("mass.c", ("xa", "va"), {"F": ("xa", "va")}, MASS_B, ("x", "v")),
    "Gain": Probe("gain.c", ("u", "w"), {"y": ("u", "w")}, {"k": 1.0, "q": 0.0, "b": 0.0}),
    "Relay": Probe("relay.c", ("u",), {"y": ("u",)}, {"low": 0.4, "high": 0.6}),
    "Trouble": Probe(
        "trouble.c", ("u",), {"y": ()}, TROUBLES | {"work": 0.0, "noise": 0.0}, ("noisy", "count")
    ),
}


@dataclass(frozen=True)
class Declares:
    rollback: bool = True
    derivatives: bool = False
    slopes: bool = False
    dependencies: bool = True
    fixed_step: float | None = None  # 0: fixed, but of no declared size
    inner_step: float = 0.0  # it moves only by these, and does not say so
    whole_steps_only: bool = False  # it names that step as its default, and fails at all but its multiples
    rounds_up_from: float = 0.0  # it counts inner steps in each call alone, rounding at this fraction
    fails_below: float = 0.0  # the shortest step that it takes
    forgetful: bool = False  # its rollback is declared, but faulty
    strict: bool = True
    unit: str = ""


@cache
def probe(name, **declares):
    """The path of one of the `PROBES`, built once."""
    model, declared = PROBES[name], Declares(**declares)
    names = [*model.inputs, *model.outputs, *model.locals, *model.parameters]
    defines = {
        "MODEL": f'"{model.source}"',
        "VARIABLES": len(names),
        "INPUTS": len(model.inputs),
        "FIRST_PARAMETER": len(names) - len(model.parameters),
        "START": "{" + ",".join(str(model.parameters.get(n, 0)) for n in names) + "}",
        "STRICT": int(declared.strict),
        "INTERPOLATES": int(declared.derivatives),
        "SLOPES": int(declared.slopes),
        "ROLLS_BACK": int(declared.rollback),
        "VARIES_STEP": int(declared.fixed_step is None),
        "INNER_STEP": declared.inner_step,
        "WHOLE_STEPS_ONLY": int(declared.whole_steps_only),
        "ROUNDS_UP_FROM": declared.rounds_up_from,
        "FAILS_BELOW": declared.fails_below,
        "FORGETS_STATE": int(declared.forgetful),
    } | {f"_{n}": position for position, n in enumerate(names)}
    xml = description(name, model, declared, names)
    folder, suffix = {
        "linux": ("linux64", "so"),
        "darwin": ("darwin64", "dylib"),
        "windows": ("win64", "dll"),
    }[host_platform().system]

    def build(out):
        flags = [f"-I{FMI_HEADERS}", f"-I{HERE}", *(f"-D{key}={value}" for key, value in defines.items())]
        find_compiler().build_library([HERE / "probe.c"], out / f"{name}.{suffix}", flags=flags)
        with zipfile.ZipFile(out / f"{name}.fmu", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", xml)
            archive.write(out / f"{name}.{suffix}", f"binaries/{folder}/{name}.{suffix}")

    code = [(HERE / source).read_text() for source in ("probe.c", model.source)]
    return cached_entry("probes", content_key(xml, repr(defines), *code), build) / f"{name}.fmu"


def description(name, model, declared, names):
    unit = f' unit="{declared.unit}"' if declared.unit else ""

    def variable(n):
        attributes, start = f'causality="{"output" if n in model.outputs else "local"}"', ""
        if n in model.inputs:
            attributes, start = 'causality="input"', ' start="0"'
        elif n in model.parameters:
            variability = "fixed" if n.endswith("0") else "tunable"
            attributes = f'causality="parameter" variability="{variability}"'
            start = f' start="{model.parameters[n]}"'
        head = f'<ScalarVariable name="{n}" valueReference="{names.index(n)}" {attributes}>'
        return f"{head}<Real{start}{unit if n in ('u', 'y') else ''}/></ScalarVariable>"

    def unknown(output, inputs):
        listed = " ".join(str(names.index(n) + 1) for n in inputs)
        dependencies = f' dependencies="{listed}"' if declared.dependencies else ""
        return f'<Unknown index="{names.index(output) + 1}"{dependencies}/>'

    flags = {
        "canHandleVariableCommunicationStepSize": declared.fixed_step is None,
        "canInterpolateInputs": declared.derivatives,
        "canGetAndSetFMUstate": declared.rollback,
        "canSerializeFMUstate": declared.rollback,
        "canNotUseMemoryManagementFunctions": True,
    }
    attributes = " ".join(f'{key}="{str(value).lower()}"' for key, value in flags.items())
    units = f'<UnitDefinitions><Unit name="{declared.unit}"/></UnitDefinitions>' if declared.unit else ""
    step = declared.inner_step if declared.whole_steps_only else declared.fixed_step
    experiment = f'<DefaultExperiment stepSize="{step}"/>' if step else ""
    initial = [unknown(y, [*inputs, *model.parameters]) for y, inputs in model.outputs.items()]
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{name}" guid="{{{name}}}">
  <CoSimulation modelIdentifier="{name}" {attributes} maxOutputDerivativeOrder="{int(declared.slopes)}"/>
  {units}{experiment}
  <ModelVariables>{"".join(map(variable, names))}</ModelVariables>
  <ModelStructure>
    <Outputs>{"".join(unknown(*item) for item in model.outputs.items())}</Outputs>
    <InitialUnknowns>{"".join(initial)}</InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"""


def traced_steps(folder, instance):
    """The time and size of every step that an instance was asked for, while PROBE_TRACE named this folder."""
    return np.loadtxt(Path(folder) / f"{instance}.txt", ndmin=2).T
