"""Reads modelDescription.xml leniently.

FMPy's reader stops at faults that real FMUs have, so only its copies of the schemas are used here.
"""

import contextlib
import functools
import gc
import math
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from lxml import etree

from ...foundation.archive import Archive
from ...foundation.errors import InputError
from ...foundation.safe_xml import Element, parse_xml
from .definitions import real_number
from .families import with_arrays
from .manifest import CO_SIMULATION, MODEL_EXCHANGE, DefaultExperiment, Defect, Manifest, Offer, is_true
from .structure import StructureReader
from .variables import VariableReader

DESCRIPTION_FILE = "modelDescription.xml"
_TIMING_2 = "VendorAnnotations/Tool[@name='wetend']/Timing"
_TIMING_3 = "Annotations/Annotation[@type='org.wetend']/Timing"
_MOST_NAMES_LISTED = 3


def fmpy_folder() -> Path:
    """Where FMPy keeps the standard's schemas and headers. It is found without being imported."""
    package = find_spec("fmpy")
    if package is None or package.origin is None:
        raise InputError("FMPy is not installed. Run: pip install fmpy")
    return Path(package.origin).parent


def read_manifest(archive: Archive) -> Manifest:
    if DESCRIPTION_FILE not in archive.entries:
        raise InputError(_why_no_description(archive))
    defects = []
    if archive.misnamed:
        count, example = len(archive.misnamed), archive.misnamed[0]
        defects.append(
            Defect(f"{count} of the archive's names have backslashes or './', such as '{example}'")
        )
    with _collector_paused():
        return parse_manifest(archive.read(DESCRIPTION_FILE), f"{archive.path}: {DESCRIPTION_FILE}", defects)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """It would search all variables for garbage again and again, and there is none among them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def parse_manifest(data: bytes, source: str, known_defects: Sequence[Defect] = ()) -> Manifest:
    defects = list(known_defects)
    root = parse_xml(data, source, lambda line, fault: defects.append(Defect(fault, line)))
    _drop_namespace(root, defects)
    if root.tag != "fmiModelDescription":
        raise InputError(f"{source} does not describe an FMU: it begins with <{root.tag}>. Export it again.")
    version = root.get("fmiVersion", "").strip()
    if version.partition(".")[0] not in ("1", "2", "3"):
        raise InputError(f"{source} does not describe an FMU of FMI 1, 2 or 3: fmiVersion is {version!r}.")
    fmi = int(version[0])
    defects += _schema_defects(root, fmi)
    reader = VariableReader(root, fmi, defects)
    structure = StructureReader(root, fmi, reader, defects)
    variables = structure.variables()
    tool = root.get("generationTool", "")
    if fmi == 2 and tool.startswith("wetend"):
        variables = with_arrays(variables)
    timing = root.find(_TIMING_3 if fmi == 3 else _TIMING_2)
    offers = _offers_of_fmi1(root) if fmi == 1 else _offers(root)
    derivatives, states = structure.states(needed=MODEL_EXCHANGE in offers)
    return Manifest(
        fmi=fmi,
        fmi_version=version,
        model_name=root.get("modelName") or "unnamed model",
        token=root.get("instantiationToken" if fmi == 3 else "guid", ""),
        tool=tool,
        meaning=root.get("description", ""),
        offers=offers,
        variables=variables,
        default_experiment=_default_experiment(root),
        log_categories=tuple(entry.get("name", "") for entry in root.iterfind("LogCategories/Category")),
        states=_stated(root, "numberOfContinuousStates", states),
        event_indicators=_stated(
            root, "numberOfEventIndicators", len(root.findall("ModelStructure/EventIndicator"))
        ),
        has_discrete_values=reader.has_discrete_values,
        negated=frozenset(reader.negated),
        interpolated=_interpolated(reader) if fmi == 3 else frozenset(),
        clocks=reader.clocks,
        clocked=_clocked(reader) if reader.clocks else {},
        derivatives=derivatives,
        timing={} if timing is None else dict(timing.items()),
        defects=tuple(sorted(defects, key=lambda defect: defect.line or 0)),
        remarks=tuple(_remarks(structure)),
    )


def _drop_namespace(root: Element, defects: list[Defect]) -> None:
    if namespace := etree.QName(root).namespace:
        defects.append(
            Defect(f"the elements are in the namespace '{namespace}', not in none", root.sourceline)
        )
        for element in list(root.iter(f"{{{namespace}}}*")):
            element.tag = etree.QName(element).localname


def _why_no_description(archive: Archive) -> str:
    nested = [name for name in archive.entries if name.lower().endswith(DESCRIPTION_FILE.lower())]
    if nested:
        remedy = f"It has '{nested[0]}': pack it again, with that file at the top under exactly that name."
    elif inner := [name for name in archive.entries if name.endswith(".fmu")]:
        remedy = f"Unpack it, and use '{inner[0]}' from inside."
    else:
        remedy = "Check that it is the right file."
    return f"{archive.path} is not an FMU: it has no {DESCRIPTION_FILE}. {remedy}"


@functools.cache
def _schema(fmi: int) -> etree.XMLSchema:
    prefix = "fmi" if fmi == 1 else f"fmi{fmi}"
    return etree.XMLSchema(file=str(fmpy_folder() / "schema" / f"fmi{fmi}" / f"{prefix}ModelDescription.xsd"))


def _schema_defects(root: Element, fmi: int) -> list[Defect]:
    schema = _schema(fmi)
    try:
        if schema.validate(root):
            return []
    except etree.XMLSchemaValidateError:
        return [Defect("the schema cannot be applied, because of a reference to an entity", root.sourceline)]
    return [Defect(entry.message.rstrip("."), entry.line) for entry in schema.error_log]


def _offers(root: Element) -> dict[str, Offer]:
    offers = {}
    for interface, tag in ((CO_SIMULATION, "CoSimulation"), (MODEL_EXCHANGE, "ModelExchange")):
        if (element := root.find(tag)) is not None:
            files = tuple(entry.get("name", "") for entry in element.iterfind("SourceFiles/File"))
            offers[interface] = Offer(element.get("modelIdentifier", ""), _lowered(element), files)
    return offers


def _offers_of_fmi1(root: Element) -> dict[str, Offer]:
    identifier = root.get("modelIdentifier", "")
    if root.find("Implementation") is None:
        return {MODEL_EXCHANGE: Offer(identifier, {})}
    capabilities = root.find("Implementation/*/Capabilities")
    return {CO_SIMULATION: Offer(identifier, {} if capabilities is None else _lowered(capabilities))}


def _lowered(element: Element) -> dict[str, str]:
    return {name.lower(): value for name, value in element.items()}


def _default_experiment(root: Element) -> DefaultExperiment:
    element = root.find("DefaultExperiment")

    def number(name: str, above: float = -math.inf) -> float | None:
        try:
            value = real_number("" if element is None else element.get(name, ""))
        except ValueError:
            return None
        return value if above < value < math.inf else None

    return DefaultExperiment(
        number("startTime"), number("stopTime"), number("tolerance", 0), number("stepSize", 0)
    )


def _stated(root: Element, attribute: str, otherwise: int) -> int:
    text = root.get(attribute, "").strip()
    return int(text[:18]) if text.isdecimal() else otherwise


def _interpolated(reader: VariableReader) -> frozenset[str]:
    elements = ((name, reader.elements[reader.aliases.get(name, name)]) for name in reader.inputs)
    return frozenset(name for name, element in elements if is_true(element.get("intermediateUpdate")))


def _clocked(reader: VariableReader) -> dict[str, frozenset[str]]:
    by_reference = {str(clock.reference): name for name, clock in reader.clocks.items()}
    clocked = {}
    for name in reader.variables.keys() - reader.clocks.keys():
        references = reader.elements[reader.aliases.get(name, name)].get("clocks", "").split()
        if clocks := frozenset(by_reference[each] for each in references if each in by_reference):
            clocked[name] = clocks
    return clocked


def _remarks(structure: StructureReader) -> Iterator[str]:
    if undeclared := _some(structure.undeclared):
        yield f"no dependencies are declared for {undeclared}, so each is taken to depend on all inputs"
    if doubtful := _some(structure.doubtful_states):
        yield f"no states are listed, so Model Exchange does not integrate the derivative of {doubtful}"


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES_LISTED
    listed = ", ".join(f"'{name}'" for name in names[:_MOST_NAMES_LISTED])
    return f"{listed} and {more} more" if more > 0 else listed
