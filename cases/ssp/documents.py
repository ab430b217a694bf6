"""The XML files of a system, and the files that they refer to."""

from __future__ import annotations

import hashlib
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from ...foundation.archive import Archive
from ...foundation.cache import cached_entry, content_key
from ...foundation.errors import InputError, suggest
from ...foundation.limits import UNPACKED_BYTES, XML_BYTES
from ...foundation.safe_xml import Element, parse_xml
from ...foundation.text import read_bytes
from ...modeling.units import BASE_UNITS, Unit, parse_unit
from .vocabulary import strays, tag

DEFAULT_SSD = "SystemStructure.ssd"
_SCHEME = re.compile(r"[A-Za-z][\w+.-]+:")  # a single letter is a drive
_FILE_SCHEME = re.compile(r"^file:(?://(?:localhost)?(?=/))?(?:/(?=[A-Za-z]:))?", re.IGNORECASE)
_MOST_STRAYS_NAMED = 8
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def children(element: Element | None, *path: str) -> Iterator[Element]:
    """The elements at the end of a path of tags. "*" is any tag."""
    if element is not None:
        yield from element.iterfind("/".join(f"{{*}}{step}" for step in path))


def child(element: Element | None, *path: str) -> Element | None:
    return next(children(element, *path), None)


@dataclass(frozen=True)
class File:
    path: Path
    shown: str
    """Its name in messages, since the path may lie in the cache."""
    package: Path | None = None
    """The folder of the unpacked archive that holds it. No reference may lead out of that."""

    def beside(self, reference: str) -> File:
        """The file that a URI without a fragment names, seen from this one."""
        written = _local_path(reference)
        paths = [Path(os.path.normpath(self.path.parent / name)) for name in (unquote(written), written)]
        if self.package and not all(path.is_relative_to(self.package) for path in paths):
            raise InputError(f"'{reference}' lies outside the package. Pack it into the resources folder.")
        found = next(filter(None, map(_existing, paths)), None)
        if found is None:
            nearby = _names_in(paths[0].parent)
            hint = suggest(paths[0].name, nearby) if nearby else "Correct the source."
            raise InputError(f"there is no file '{reference}'. {hint}")
        if self.package is None:
            return File(found, str(found))
        outer = self.shown.removesuffix(self.path.relative_to(self.package).as_posix())
        return File(found, outer + found.relative_to(self.package).as_posix(), self.package)


def _local_path(reference: str) -> str:
    """Sources are URIs, but tools also write Windows paths there."""
    written = reference.strip().replace("\\", "/")
    path = _FILE_SCHEME.sub("", written)
    if path.startswith("//") or _SCHEME.match(path):
        raise InputError(f"'{reference}' is on another machine, and nothing is fetched. Use a local copy.")
    return path


def _names_in(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in folder.iterdir()]
    except (OSError, ValueError):
        return []


def _existing(path: Path) -> Path | None:
    """The file, also where it was written on a system that ignores case."""
    try:
        found = Path(path.anchor)
        for part in path.parts[len(found.parts) :]:
            alike = (entry for entry in found.iterdir() if entry.name.casefold() == part.casefold())
            found = found / part if (found / part).exists() else next(alike)
        return found if found.is_file() else None
    except (OSError, ValueError, StopIteration):
        return None


@dataclass(frozen=True, eq=False)
class Document:
    """`root` may be embedded in a larger file, its `host`, whose units and enumerations it adds to."""

    file: File
    root: Element
    host: Document | None = None

    def place(self, element: Element) -> str:
        return f"{self.file.shown}, line {element.sourceline}"

    def fault(self, element: Element, message: object) -> InputError:
        return InputError(f"{self.place(element)}: {message}")

    def required(self, element: Element, attribute: str) -> str:
        value = element.get(attribute)
        if value is None:
            raise self.fault(element, f"{tag(element)} lacks the attribute '{attribute}'. Add it.")
        return str(value)

    def number(self, element: Element, attribute: str, default: float) -> float:
        text = element.get(attribute)
        value = default if text is None else self.real(element, text)
        if text is not None and not math.isfinite(value):
            raise self.fault(element, f"{attribute} is {text!r}. Give a finite number.")
        return value

    def real(self, element: Element, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise self.fault(element, f"{text!r} is not a number. Write it like 1.5 or 2e-3.") from None

    def integer(self, element: Element, text: str) -> int:
        if not re.fullmatch(r"\s*[+-]?\d{1,20}\s*", text):
            raise self.fault(element, f"{text!r} is not a whole number. Write it like 12.")
        return int(text)

    def boolean(self, element: Element, text: str) -> bool:
        if text.strip().lower() not in _BOOLEANS:
            raise self.fault(element, f"{text!r} is not a Boolean. Write true or false.")
        return _BOOLEANS[text.strip().lower()]

    def unit(self, typed: Element | None) -> Unit | None:
        """The unit that a type or value names: as this file defines it, or else as it is commonly meant."""
        name = None if typed is None else typed.get("unit")
        if not name:
            return None
        return self._units.get(name) or parse_unit(name.removeprefix("[").removesuffix("]"))

    def enumeration(self, name: str | None) -> dict[str, int]:
        defined = (e for e in children(self.root, "Enumerations", "Enumeration") if e.get("name") == name)
        found = next(defined, None)
        if found is None and self.host:
            return self.host.enumeration(name)
        items = children(found, "Item")
        return {self.required(i, "name"): self.integer(i, self.required(i, "value")) for i in items}

    def referred(self, element: Element, reference: str) -> File:
        try:
            return self.file.beside(reference)
        except InputError as error:
            raise self.fault(element, error) from None

    @cached_property
    def first_index(self) -> int:
        """The standard leaves it open, and its authors' examples count from 1. So only a 0 says otherwise."""
        lists = (
            c.get(key, "") for c in self.root.iter("{*}Connection") for key in ("startIndices", "endIndices")
        )
        indices = {index.lstrip("+0") for text in lists for index in text.split()}
        return int(bool(indices) and "" not in indices)

    @cached_property
    def _units(self) -> dict[str, Unit]:
        units = dict(self.host._units) if self.host else {}
        for element in children(self.root, "Units", "Unit"):
            name, base = self.required(element, "name"), child(element, "BaseUnit")
            # Tools write an empty BaseUnit for every unit that they know only by name.
            if base is not None and len(base.attrib):
                exponents = tuple(self.integer(base, base.get(symbol, "0")) for symbol in BASE_UNITS)
                units[name] = Unit(
                    name, exponents, self.number(base, "factor", 1), self.number(base, "offset", 0)
                )
                if not units[name].factor:
                    raise self.fault(base, f"the unit '{name}' has a factor of zero. Correct it.")
        return units


@dataclass
class Library:
    """Reads each file once, however many systems use it, and gathers the warnings about them all."""

    warnings: list[str] = field(default_factory=list)
    _roots: dict[Path, Element] = field(default_factory=dict)
    _folders: dict[Path, Path] = field(default_factory=dict)
    _unpacked_bytes: int = 0

    def document(self, file: File, root_tag: str) -> Document:
        if file.path not in self._roots:
            self._roots[file.path] = parse_xml(read_bytes(file.path, XML_BYTES), file.shown)
            for element, sentence in islice(strays(self._roots[file.path]), _MOST_STRAYS_NAMED):
                self.warnings.append(f"{file.shown}, line {element.sourceline}: {sentence}")
        document = Document(file, self._roots[file.path])
        if tag(document.root) != root_tag:
            raise document.fault(
                document.root, f"this is a {tag(document.root)}, not a {root_tag}. Name the right file."
            )
        version = document.root.get("version", "1.0").strip()
        if not version.startswith(("1.", "2.", "Draft")):
            raise document.fault(document.root, f"this is SSP {version}. Export it as SSP 1.0 or 2.0.")
        return document

    def inside(self, packed: File) -> File:
        """A name at the root of an SSP or FMU, from which its entries can be reached."""
        if packed.path not in self._folders:
            archive = Archive(packed.path)
            self._unpacked_bytes += sum(entry.file_size for entry in archive.entries.values())
            UNPACKED_BYTES.check(self._unpacked_bytes, f"{packed.shown} with the archives around it")
            with packed.path.open("rb") as file:
                key = content_key(hashlib.file_digest(file, "sha256").digest())
            self._folders[packed.path] = (
                cached_entry("ssp", key, lambda folder: archive.unpack(folder / "root")) / "root"
            )
        folder = self._folders[packed.path]
        return File(folder / DEFAULT_SSD, f"{packed.shown}: {DEFAULT_SSD}", folder)

    def package(self, packed: File, variant: str = "") -> Document:
        """The default system of an SSP, or the variant with this file name."""
        root = self.inside(packed)
        systems = sorted(path.name for path in root.path.parent.glob("*") if path.suffix.lower() == ".ssd")
        wanted = variant or (systems[0] if len(systems) == 1 else DEFAULT_SSD)
        found = [
            name for name in systems if name.casefold() in (wanted.casefold(), f"{wanted}.ssd".casefold())
        ]
        if not found:
            hint = (
                suggest(wanted, systems)
                if systems
                else "Pack the files themselves, not the folder that holds them."
            )
            raise InputError(f"{packed.shown} has no {wanted} at its root. {hint}")
        return self.document(root.beside(found[0].replace("%", "%25")), "SystemStructureDescription")
