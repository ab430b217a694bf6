"""Small FMUs with the faults that suppliers' FMUs have. `lag.c`, `ramp.c` and `faults.h` say what they do."""

import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wetend.foundation.cache import cached_entry, content_key
from wetend.foundation.toolchain import find_compiler, host_platform

SOURCES = Path(__file__).parent
DESCRIPTION = "modelDescription.xml"
SUFFIX = host_platform().library_suffix
LAG_FOLDER = f"binaries/{host_platform().fmi2_folder}"
LAG_BINARY = f"{LAG_FOLDER}/Lag{SUFFIX}"

_LAG_2 = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Lag" guid="{fault}" numberOfEventIndicators="1">
  <ModelExchange modelIdentifier="Lag" canGetAndSetFMUstate="true" canSerializeFMUstate="true"/>
  <CoSimulation modelIdentifier="Lag" canHandleVariableCommunicationStepSize="true"
    canInterpolateInputs="true" maxOutputDerivativeOrder="1" canGetAndSetFMUstate="true"
    providesDirectionalDerivative="false" canSerializeFMUstate="true"/>
  <UnitDefinitions><Unit name="mm"><BaseUnit m="1" factor="0.001"/></Unit></UnitDefinitions>
  <DefaultExperiment stopTime="2" stepSize="0.1"/>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real unit="mm" start="0"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="1" causality="output"><Real unit="mm"/></ScalarVariable>
    <ScalarVariable name="T" valueReference="2" causality="parameter" variability="tunable"
      description="Time constant"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="y0" valueReference="3" causality="parameter" variability="fixed">
      <Real start="1"/></ScalarVariable>
    <ScalarVariable name="der(y)" valueReference="4"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="resource" valueReference="0" variability="discrete"><Integer/></ScalarVariable>
    <ScalarVariable name="seconds" valueReference="1" variability="discrete"><Integer/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2" dependencies=""/></Outputs>
    <Derivatives><Unknown index="5"/></Derivatives>
    <InitialUnknowns><Unknown index="2" dependencies="4"/><Unknown index="5"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"""
_LAG_1 = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="1.0" modelName="Lag" modelIdentifier="Lag" guid="{fault}"
  numberOfContinuousStates="1" numberOfEventIndicators="1">
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="1" causality="output"><Real/><DirectDependency/></ScalarVariable>
    <ScalarVariable name="minus_y" valueReference="1" alias="negatedAlias"><Real/></ScalarVariable>
    <ScalarVariable name="T" valueReference="2" variability="parameter"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="y0" valueReference="3" variability="parameter"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="resource" valueReference="0" variability="discrete"><Integer/></ScalarVariable>
  </ModelVariables>
  {implementation}
</fmiModelDescription>
"""
_STAND_ALONE = """<Implementation><CoSimulation_StandAlone>
    <Capabilities canHandleVariableCommunicationStepSize="true" canInterpolateInputs="true"/>
  </CoSimulation_StandAlone></Implementation>"""
_RAMP = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Ramp" instantiationToken="{fault}">
  <CoSimulation modelIdentifier="Ramp" canHandleVariableCommunicationStepSize="true" hasEventMode="true"
    providesIntermediateUpdate="true" mightReturnEarlyFromDoStep="true" canGetAndSetFMUState="true"
    canSerializeFMUState="true"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="u" valueReference="1" causality="input" intermediateUpdate="true" start="1"/>
    <Float64 name="x" valueReference="2" causality="output"><Alias name="position"/></Float64>
    <Float64 name="level" valueReference="3" causality="parameter" variability="tunable" start="1e9"/>
    <Float64 name="offset" valueReference="6" causality="input" variability="discrete" start="0"/>
    <Float64 name="y" valueReference="7" causality="output"/>
    <Float32 name="single" valueReference="8" causality="input" variability="discrete" start="0"/>
    <Float32 name="doubled" valueReference="9" variability="discrete"/>
    <Int32 name="resource" valueReference="10"/>
    {clocks}
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="2" dependencies=""/>
    <Output valueReference="7" dependencies="6"/>
    {clock_outputs}
  </ModelStructure>
</fmiModelDescription>
"""
_CLOCKS = """<Float64 name="sampled" valueReference="4" variability="discrete" clocks="11"/>
    <Float64 name="bias" valueReference="5" causality="input" variability="discrete" clocks="11" start="0"/>
    <Clock name="sample" valueReference="11" causality="input" intervalVariability="constant"
      intervalDecimal="0.25" shiftDecimal="0.05"/>
    <Clock name="trigger" valueReference="12" causality="input" intervalVariability="triggered"/>
    <Clock name="alarm" valueReference="13" causality="input" intervalVariability="countdown"/>
    <Clock name="wrapped" valueReference="14" causality="output" intervalVariability="triggered"/>
    <Clock name="growing" valueReference="15" causality="input" intervalVariability="changing"/>"""


@dataclass(frozen=True)
class Package:
    """The entries of an FMU, to be spoilt further and then written."""

    entries: Mapping[str, bytes]

    def edited(self, old: str, new: str) -> "Package":
        """With a change to its description."""
        text = self.entries[DESCRIPTION].decode()
        assert old in text
        return self.with_entries({DESCRIPTION: text.replace(old, new).encode()})

    def with_entries(self, entries: Mapping[str, bytes]) -> "Package":
        return replace(self, entries={**self.entries, **entries})

    def without(self, name: str) -> "Package":
        return replace(self, entries={key: data for key, data in self.entries.items() if key != name})

    def renamed(self, old: str, new: str) -> "Package":
        return self.without(old).with_entries({new: self.entries[old]})

    def write(self, path: Path) -> Path:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in self.entries.items():
                entry = zipfile.ZipInfo()
                entry.filename = name  # as given: the constructor would correct it
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
        return path


def library(code: str, flags: Sequence[str] = (), linked: Mapping[str, bytes] | None = None) -> bytes:
    """A shared library built from this C, and linked against the libraries in `linked` by their names."""
    compiler, linked = find_compiler(), linked or {}
    header = (SOURCES / "faults.h").read_bytes()

    def build(folder: Path) -> None:
        for name, data in {"code.c": code.encode(), "faults.h": header, **linked}.items():
            (folder / name).write_bytes(data)
        against = [f"-l{Path(name).stem.removeprefix('lib')}" for name in linked]
        needed = ["-Wl,--no-as-needed", f"-L{folder}", *against] if linked else []
        compiler.build_library([folder / "code.c"], folder / f"built{SUFFIX}", flags=["-O0", *flags, *needed])

    key = content_key(compiler.identity, code, header, *flags, *linked, *linked.values())
    return (cached_entry("test-libraries", key, build) / f"built{SUFFIX}").read_bytes()


def lag(fault: str = "none", flags: Sequence[str] = (), linked: Mapping[str, bytes] | None = None) -> Package:
    """FMI 2, with both interfaces."""
    binary = library((SOURCES / "lag.c").read_text(), ["-DFMI=2", *flags], linked)
    description = _LAG_2.format(fault=fault).encode()
    return Package({DESCRIPTION: description, LAG_BINARY: binary, "resources/y.txt": b"a"})


def old_lag(interface: str, fault: str = "none") -> Package:
    """FMI 1, which has one interface to a file."""
    implementation = _STAND_ALONE if interface == "co-simulation" else ""
    description = _LAG_1.format(fault=fault, implementation=implementation).encode()
    binary = library((SOURCES / "lag.c").read_text(), ["-DFMI=1"])
    return Package({DESCRIPTION: description, LAG_BINARY: binary, "resources/y.txt": b"a"})


def ramp(fault: str = "none") -> Package:
    """FMI 3 co-simulation."""
    clocked = fault == "clocks"
    outputs = '<Output valueReference="14" dependencies=""/>' if clocked else ""
    description = _RAMP.format(fault=fault, clocks=_CLOCKS if clocked else "", clock_outputs=outputs)
    binary = f"binaries/{host_platform().name}/Ramp{SUFFIX}"
    built = library((SOURCES / "ramp.c").read_text())
    return Package({DESCRIPTION: description.encode(), binary: built, "resources/y.txt": b"a"})
