"""SSP files written out by hand, and an FMU that is only a description."""

import zipfile
from collections.abc import Mapping
from pathlib import Path

NAMESPACES = " ".join(
    f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for prefix, name in {
        "ssd": "Description",
        "ssc": "Common",
        "ssv": "ParameterValues",
        "ssm": "ParameterMapping",
        "ssb": "SignalDictionary",
    }.items()
)

UNITS = """<ssd:Units>
<ssc:Unit name="tum"><ssc:BaseUnit m="1" factor="0.025"/></ssc:Unit>
<ssc:Unit name="mm"><ssc:BaseUnit m="1" factor="0.001"/></ssc:Unit>
</ssd:Units>"""

BOX = """<fmiModelDescription fmiVersion="3.0" modelName="Box" instantiationToken="box">
<CoSimulation modelIdentifier="Box"/>
<UnitDefinitions>
<Unit name="m"><BaseUnit m="1"/></Unit>
<Unit name="mm"><BaseUnit m="1" factor="0.001"/></Unit>
<Unit name="kg"><BaseUnit kg="1"/></Unit>
<Unit name="K"><BaseUnit K="1"/></Unit>
</UnitDefinitions>
<TypeDefinitions>
<EnumerationType name="Ours"><Item name="off" value="1"/><Item name="on" value="2"/></EnumerationType>
<EnumerationType name="Theirs"><Item name="av" value="7"/><Item name="på" value="8"/></EnumerationType>
</TypeDefinitions>
<DefaultExperiment stopTime="3"/>
<ModelVariables>
<Float64 name="time" valueReference="0" causality="independent"/>
<Float64 name="u" valueReference="1" causality="input" unit="m" start="0"/>
<Float64 name="y" valueReference="2" causality="output" unit="mm"/>
<Float64 name="mass" valueReference="3" causality="input" unit="kg" start="0"/>
<Float64 name="p" valueReference="4" causality="parameter" variability="fixed" unit="m" start="0"/>
<Float64 name="b.p" valueReference="5" causality="parameter" variability="fixed" start="0"/>
<Float64 name="T" valueReference="6" causality="parameter" variability="fixed" unit="K" start="0"/>
<Float64 name="dT" valueReference="7" causality="parameter" variability="fixed" unit="K" start="0"
  relativeQuantity="true"/>
<Float64 name="us" valueReference="8" causality="input" start="0"><Dimension start="3"/></Float64>
<Float64 name="ys" valueReference="9" causality="output"><Dimension start="3"/></Float64>
<Int64 name="i" valueReference="10" causality="input" start="0"/>
<Int64 name="o" valueReference="11" causality="output"/>
<Enumeration name="läge" valueReference="12" causality="input" declaredType="Theirs" start="7"/>
<Enumeration name="mode" valueReference="13" causality="output" declaredType="Ours"/>
<String name="'q r'" valueReference="14" causality="parameter" variability="fixed"><Start value=""/></String>
<Boolean name="on" valueReference="15" causality="input" start="true"/>
</ModelVariables>
<ModelStructure>
<Output valueReference="2"/><Output valueReference="9"/>
<Output valueReference="11"/><Output valueReference="13"/>
</ModelStructure>
</fmiModelDescription>"""


def write_zip(path: Path, entries: Mapping[str, str | bytes]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


def ssd(body: str, after: str = UNITS) -> str:
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<ssd:SystemStructureDescription {NAMESPACES} version="2.0" '
        f'name="plant">\n<ssd:System name="top">{body}</ssd:System>{after}</ssd:SystemStructureDescription>'
    )


def elements(*members: str) -> str:
    return f"<ssd:Elements>{''.join(members)}</ssd:Elements>"


def component(name: str, body: str = "", source: str = "Box.fmu", attributes: str = "") -> str:
    return f'<ssd:Component name="{name}" source="{source}" {attributes}>{body}</ssd:Component>'


def system(name: str, *body: str) -> str:
    return f'<ssd:System name="{name}" id="{name}">{"".join(body)}</ssd:System>'


def connectors(**kinds: str) -> str:
    """Each kind may be followed by a unit: y="output mm"."""
    listed = []
    for name, text in kinds.items():
        kind, _, unit = text.partition(" ")
        typed = f'<ssc:Real unit="{unit}"/>' if unit else ""
        listed.append(f'<ssd:Connector name="{name}" kind="{kind}">{typed}</ssd:Connector>')
    return f"<ssd:Connectors>{''.join(listed)}</ssd:Connectors>"


def connection(start: str, end: str, body: str = "", attributes: str = "") -> str:
    for side, text in (("start", start), ("end", end)):
        element, _, connector = text.rpartition(":")
        attributes += f' {side}Connector="{connector}"' + (f' {side}Element="{element}"' if element else "")
    return f"<ssd:Connection {attributes}>{body}</ssd:Connection>"


def connections(*each: str) -> str:
    return f"<ssd:Connections>{''.join(each)}</ssd:Connections>"


def linear(factor: float, offset: float = 0) -> str:
    return f'<ssc:LinearTransformation factor="{factor}" offset="{offset}"/>'


def mapped(kind: str, pairs: Mapping[object, object]) -> str:
    entries = "".join(
        f'<ssc:MapEntry source="{source}" target="{target}"/>' for source, target in pairs.items()
    )
    return f"<ssc:{kind}MappingTransformation>{entries}</ssc:{kind}MappingTransformation>"


def parameter_set(values: Mapping[str, float | str]) -> str:
    """A value is a number, or the XML of one."""
    typed = {name: v if isinstance(v, str) else f'<ssv:Real value="{v}"/>' for name, v in values.items()}
    listed = "".join(f'<ssv:Parameter name="{name}">{value}</ssv:Parameter>' for name, value in typed.items())
    content = f"<ssv:Parameters>{listed}</ssv:Parameters>"
    return f'<ssv:ParameterSet {NAMESPACES} version="2.0" name="set">{content}</ssv:ParameterSet>'


def bindings(*each: Mapping[str, float | str] | str) -> str:
    """A binding is a set of values, or its whole XML."""
    inline = "<ssd:ParameterBinding><ssd:ParameterValues>{}</ssd:ParameterValues></ssd:ParameterBinding>"
    listed = (
        binding if isinstance(binding, str) else inline.format(parameter_set(binding)) for binding in each
    )
    return f"<ssd:ParameterBindings>{''.join(listed)}</ssd:ParameterBindings>"
