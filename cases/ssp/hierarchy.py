"""An SSD's tree of systems and components, with every reference to another file followed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from ...foundation.errors import InputError, suggest
from ...foundation.limits import SYSTEM_DEPTH, SYSTEM_ELEMENTS
from ...foundation.safe_xml import Element
from ...master.ports import Port, find_port
from ...modeling.units import Unit
from ...participants import Fmu, open_fmu
from ...participants.description import Description, Role
from .annotation import is_ours
from .documents import Document, File, Library, child, children
from .parameters import BoundValue, bound_values, some_of
from .transformation import Passage, read_passage
from .vocabulary import tag

_FMU, _SSD, _SSP = (
    "application/x-fmu-sharedlibrary",
    "application/x-ssp-definition",
    "application/x-ssp-package",
)
_INTERFACES = {"any": None, "CoSimulation": "co-simulation", "ModelExchange": "model-exchange"}
# Seen from outside an element: +1 gives a value, -1 takes one. Other kinds go by the far end.
_FLOW = {"output": 1, "calculatedParameter": 1, "local": 1, "constant": 1}
_FLOW |= {"input": -1, "parameter": -1, "structuralParameter": -1}


@dataclass(frozen=True)
class Hop:
    """A connection, as seen from the junction that it feeds."""

    source: Junction
    source_index: tuple[int, ...]
    target_index: tuple[int, ...]
    passage: Passage
    place: str


@dataclass(eq=False)
class Junction:
    """An FMU's variable (then it has a `port`), a system's connector, or an entry of a signal dictionary."""

    name: str
    unit: Unit | None = None
    port: Port | None = None
    feeds: list[Hop] = field(default_factory=list)
    bound: BoundValue | None = None


@dataclass(eq=False)
class Node:
    """A system, a component, or a reference to a signal dictionary."""

    name: str
    kinds: dict[str, str] = field(default_factory=dict)
    junctions: dict[str, Junction] = field(default_factory=dict)
    elements: dict[str, Node] = field(default_factory=dict)
    description: Description | None = None

    def junction(self, name: str) -> Junction | None:
        if name not in self.junctions and self.description:
            variable = name if name in self.description.variables else name.rpartition("[")[0]
            if variable in self.description.variables:
                try:
                    port = find_port(self.name, self.description, name)
                except InputError:
                    return None
                self.junctions[name] = Junction(f"{self.name}.{name}", port.variable.unit, port)
        return self.junctions.get(name)

    def named(self, name: str) -> Iterator[Junction]:
        """All that a hierarchical name means. Any of its dots may be part of an element's name."""
        if own := self.junction(name):
            yield own
        for dot in (position for position, letter in enumerate(name) if letter == "."):
            if element := self.elements.get(name[:dot]):
                yield from element.named(name[dot + 1 :])


@dataclass(frozen=True)
class Instance:
    node: Node
    file: File
    fmu: Fmu
    interface: str | None


@dataclass(frozen=True)
class _Scope:
    prefix: str = ""
    enclosing: tuple[Element, ...] = ()
    dictionaries: tuple[tuple[str, dict[str, Junction]], ...] = ()
    """Innermost first."""


_Placed = tuple[Document, Element]


class Hierarchy:
    def __init__(self, library: Library, document: Document) -> None:
        self.instances: list[Instance] = []
        self._warnings = library.warnings
        self._library = library
        self._fmus: dict[Path, Fmu] = {}
        self._names: Counter[str] = Counter()
        self._sizes: dict[Element, int] = {}
        SYSTEM_ELEMENTS.check(self._size(document, _top_system(document)), document.file.shown)
        self._system(document, _top_system(document), "", _Scope())

    def _system(self, document: Document, element: Element, name: str, outer: _Scope) -> Node:
        if element in outer.enclosing:
            raise document.fault(element, "this system contains itself. Break the circle.")
        SYSTEM_DEPTH.check(len(outer.enclosing) + 1, document.place(element))
        node = Node(name)
        self._declare_connectors(document, element, node)
        own = tuple(
            self._dictionary(document, e) for e in children(element, "SignalDictionaries", "SignalDictionary")
        )
        scope = _Scope(f"{name}." if name else "", (*outer.enclosing, element), own + outer.dictionaries)
        makers = {
            "System": self._system,
            "Component": self._component,
            "SignalDictionaryReference": self._reference,
        }
        for member in children(element, "Elements", "*"):
            if tag(member) not in makers:
                raise document.fault(
                    member, f"there is no element '{tag(member)}'. {suggest(tag(member), makers)}"
                )
            local = document.required(member, "name")
            if local in node.elements or not local.strip():
                raise document.fault(
                    member, f"the name '{local}' is empty or taken. Give each element its own."
                )
            node.elements[local] = makers[tag(member)](document, member, scope.prefix + local, scope)
        for connection in children(element, "Connections", "Connection"):
            _connect(document, connection, node)
        if document.first_index and not is_ours(document):
            self._warnings.append(
                f"{document.file.shown}: SSP does not say where indices start. They are counted from 1 here, "
                "since the file uses no 0."
            )
        self._bind(document, element, node, None)
        return node

    def _component(self, document: Document, element: Element, name: str, scope: _Scope) -> Node:
        source = self._source(document, element)
        if source is None:
            self._warnings.append(f"{document.place(element)}: '{name}' has no source, so it is left out.")
            node = Node(name)
            self._declare_connectors(document, element, node)
            return node
        file, system = source
        node = self._system(*system, name, scope) if system else self._fmu(document, element, name, file)
        self._bind(document, element, node, file)
        return node

    def _source(self, document: Document, element: Element) -> tuple[File, _Placed | None] | None:
        """A component's file and, unless that is an FMU, the system in it."""
        source = element.get("source")
        if source is None:
            return None
        reference, _, fragment = source.partition("#")
        file = document.referred(element, reference) if reference or not fragment else document.file
        by_suffix = {".ssd": _SSD, ".ssp": _SSP}.get(file.path.suffix.lower(), _FMU)
        media_type = element.get("type", _FMU).strip()
        if media_type not in (_FMU, _SSD, _SSP):
            raise document.fault(
                element,
                f"'{element.get('name')}' is of type {media_type}, which cannot be run. Export it as an FMU.",
            )
        media_type = by_suffix if media_type == _FMU else media_type
        if media_type == _FMU:
            return file, None
        if media_type == _SSP and reference:
            inner = self._library.package(file, unquote(fragment))
            return file, (inner, _top_system(inner))
        inner = self._library.document(file, "SystemStructureDescription")
        return file, (inner, _top_system(inner, unquote(fragment)))

    def _size(self, document: Document, system: Element, depth: int = 1) -> int:
        """How many elements it comes to. Copies of copies are counted without being made."""
        SYSTEM_DEPTH.check(depth, document.place(system))
        if system not in self._sizes:
            size = self._sizes[system] = 0  # ends a circle, which making the system reports
            for member in children(system, "Elements", "*"):
                source = self._source(document, member) if tag(member) == "Component" else None
                inner = (document, member) if tag(member) == "System" else source and source[1]
                size += 1 + (self._size(*inner, depth + 1) if inner else 0)
            self._sizes[system] = size
        return self._sizes[system]

    def _fmu(self, document: Document, element: Element, name: str, file: File) -> Node:
        implementation = element.get("implementation", "any")
        if implementation not in _INTERFACES:
            raise document.fault(
                element, f"'{implementation}' cannot be run. {suggest(implementation, _INTERFACES)}"
            )
        try:
            fmu = self._fmus[file.path] = self._fmus.get(file.path) or open_fmu(file.path)
            description = fmu.describe(_INTERFACES[implementation])
        except InputError as error:
            raise document.fault(element, str(error).replace(str(file.path), file.shown)) from None
        while self._names[name]:  # system "a" with "b" inside, and a component "a.b"
            self._names[name] += 1
            name = f"{name}_{self._names[name]}"
        self._names[name] += 1
        node = Node(name, description=description)
        self._declare_connectors(document, element, node)
        self.instances.append(Instance(node, file, fmu, _INTERFACES[implementation]))
        return node

    def _declare_connectors(self, document: Document, element: Element, node: Node) -> None:
        for connector in children(element, "Connectors", "Connector"):
            name, unit = document.required(connector, "name"), _declared_unit(document, connector)
            node.kinds[name] = connector.get("kind", "unspecified")
            if node.description is None:
                node.junctions[name] = Junction(f"{node.name}.{name}".lstrip("."), unit)
            elif (junction := node.junction(name)) and unit and unit.exponents is not None:
                own = junction.unit
                if own and own.exponents is not None and not _same_scale(own, unit):
                    self._warnings.append(
                        f"{document.place(connector)}: '{junction.name}' is taken to be in {unit.name}, "
                        f"as its connector says, although the FMU says {own.name}."
                    )
                if not (own and _same_scale(own, unit)):
                    junction.unit = unit

    def _dictionary(self, document: Document, element: Element) -> tuple[str, dict[str, Junction]]:
        name, source = document.required(element, "name"), element.get("source")
        inline = child(element, "SignalDictionary")
        if source:
            content = self._library.document(document.referred(element, source), "SignalDictionary")
        else:
            content = Document(document.file, element if inline is None else inline, document)
        entries = {
            content.required(entry, "name"): entry for entry in children(content.root, "DictionaryEntry")
        }
        return name, {
            key: Junction(f"{name}.{key}", _declared_unit(content, e)) for key, e in entries.items()
        }

    def _reference(self, document: Document, element: Element, name: str, scope: _Scope) -> Node:
        wanted, known = document.required(element, "dictionary"), dict(reversed(scope.dictionaries))
        if wanted not in known:
            raise document.fault(
                element, f"there is no signal dictionary '{wanted}'. {suggest(wanted, known)}"
            )
        kinds = {
            document.required(c, "name"): c.get("kind", "inout")
            for c in children(element, "Connectors", "Connector")
        }
        return Node(name, kinds, known[wanted])

    def _bind(self, document: Document, element: Element, node: Node, source: File | None) -> None:
        """Inner elements were bound before, and later values replace earlier ones, as precedence asks."""
        ignored = []
        for value in bound_values(self._library, document, element, source):
            targets = [j for j in node.named(value.name) if j.port is None or j.port.variable.settable]
            for junction in targets:
                junction.bound = value
            ignored += [] if targets else [value.name]
        if ignored:
            self._warnings.append(
                f"{document.place(element)}: nothing that can be set is called {some_of(ignored)}, "
                "so those values are ignored."
            )


def _top_system(document: Document, identifier: str = "") -> Element:
    if identifier:
        systems = {s.get("id"): s for s in document.root.iter("{*}System") if s.get("id")}
        if identifier not in systems:
            raise document.fault(
                document.root, f"no system has the id '{identifier}'. {suggest(identifier, systems)}"
            )
        return systems[identifier]
    system = child(document.root, "System")
    if system is None:
        raise document.fault(document.root, "there is no System in it. Export it again.")
    return system


def _declared_unit(document: Document, connector: Element) -> Unit | None:
    return document.unit(next((typed for typed in children(connector, "*") if typed.get("unit")), None))


def _same_scale(one: Unit, other: Unit) -> bool:
    close = (
        abs(one.factor - other.factor) <= 1e-12 * abs(one.factor) and abs(one.offset - other.offset) < 1e-9
    )
    return one.exponents == other.exponents and close


@dataclass(frozen=True)
class _End:
    junction: Junction
    index: tuple[int, ...]
    flow: int


def _connect(document: Document, connection: Element, system: Node) -> None:
    start, end = (_end(document, connection, system, side) for side in ("start", "end"))
    if start.flow == end.flow != 0:
        both = "give" if start.flow > 0 else "take"
        raise document.fault(
            connection,
            f"'{start.junction.name}' and '{end.junction.name}' both {both} a value. "
            "Connect an output to an input.",
        )
    source, target = (end, start) if end.flow > start.flow else (start, end)
    for other in target.junction.feeds:
        if all(a == b for a, b in zip(other.target_index, target.index, strict=False)):
            raise document.fault(
                connection,
                f"'{target.junction.name}' has two sources, '{other.source.name}' and "
                f"'{source.junction.name}'. Remove one.",
            )
    passage = read_passage(document, connection)
    target.junction.feeds.append(
        Hop(source.junction, source.index, target.index, passage, document.place(connection))
    )


def _end(document: Document, connection: Element, system: Node, side: str) -> _End:
    element, name = connection.get(f"{side}Element"), document.required(connection, f"{side}Connector")
    if element and element not in system.elements:
        raise document.fault(
            connection, f"there is no element '{element}'. {suggest(element, system.elements)}"
        )
    node = system.elements[element] if element else system
    junction = node.junction(name)
    if junction is None:
        known = node.description.variables if node.description else node.junctions
        owner = f"'{element}'" if element else "the system"
        raise document.fault(connection, f"{owner} has no connector '{name}'. {suggest(name, known)}")
    kind = node.kinds.get(name, "unspecified")
    flow = _FLOW.get(kind, 0)
    if junction.port:
        role = junction.port.variable.role
        actual = -1 if role in (Role.INPUT, Role.PARAMETER) else 1
        if flow == -actual and role is not Role.LOCAL:
            raise document.fault(
                connection,
                f"'{junction.name}' is declared as {kind}, but the FMU says {role}. Correct the connector.",
            )
        flow = flow or actual
    elif not element:  # a system's own input gives a value to what is inside it
        flow = 0 if kind in ("local", "constant") else -flow
    index = tuple(document.integer(connection, text) for text in connection.get(f"{side}Indices", "").split())
    if min(index, default=0) < 0:
        raise document.fault(connection, f"{side}Indices cannot be negative. Count from 1.")
    return _End(junction, tuple(position - document.first_index for position in index), flow)
