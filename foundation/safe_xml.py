"""XML that someone else wrote: within limits, and with no entity or external reference expanded."""

import io
import re
from collections.abc import Callable
from typing import TypeAlias

from lxml import etree

from .errors import InputError
from .limits import XML_BYTES, XML_DEPTH
from .text import decode_text

Element: TypeAlias = etree._Element

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_FORBIDDEN_CHARACTERS = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")
_PARSERS_OWN_DEPTH = re.compile(r"Excessive depth in document: (\d+)")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")
_FORBIDDEN_REFERENCE = re.compile(
    r"&#(?:0*(?:[0-8]|1[124-9]|2\d|3[01])|x0*(?:[0-8bcef]|1[\da-f]));", re.IGNORECASE
)
# One that spans lines, or ends in an equals sign, may be a value that was never closed.
_ATTRIBUTE_VALUE = re.compile(r'(?<=\w=")[^"\n]*(?<!=)(?="[\s/>])')


def parse_xml(data: bytes, source: str, repaired: Callable[[int, str], None] | None = None) -> Element:
    """The root element. `source` names the file in messages.

    A wrongly declared encoding, control characters, bare ampersands and "<" in a value are repaired, since
    their meaning is plain; `repaired` then gets the line and the parser's complaint. Other faults raise
    `InputError`.
    """
    XML_BYTES.check(len(data), source)
    if not data.strip():
        raise InputError(f"{source} is empty, so it is not well-formed XML. Export it again.")
    try:
        return _parse(data, source)
    except etree.XMLSyntaxError as error:
        complaint = error
    if too_deep := _PARSERS_OWN_DEPTH.match(complaint.msg):
        XML_DEPTH.check(int(too_deep[1]), source)
    try:
        root = _parse(_repair(data, source), source)
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"{source}, line {error.lineno}: this is not well-formed XML: {error.msg}. "
            "Correct the file, or export it again."
        ) from None
    if repaired:
        repaired(complaint.lineno or 1, f"the XML is not well-formed: {complaint.msg}")
    return root


def _parse(data: bytes, source: str) -> Element:
    events = etree.iterparse(
        io.BytesIO(data),
        events=("start", "end"),
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,  # our own limits apply instead
        remove_comments=True,
        remove_pis=True,
    )
    _, root = next(events)
    declarations = root.getroottree().docinfo.internalDTD
    if declarations is not None and any(declarations.iterentities()):
        raise _entities_refused(source)
    depth, deepest = 1, XML_DEPTH.value
    for event, _ in events:
        depth += 1 if event == "start" else -1
        if depth > deepest:
            XML_DEPTH.check(depth, source)
    return root


def _repair(data: bytes, source: str) -> bytes:
    declared = _ENCODING.match(data)
    # A declaration that can be read as ASCII is wrong about UTF-16, and UTF-8 is tried anyway.
    trusted = declared and not declared[1].lower().startswith((b"utf", b"us-ascii", b"ascii"))
    text = decode_text(
        data.rstrip(b"\0") if declared else data,
        source,
        encoding=declared[1].decode() if declared and trusted else None,
    )
    if "<!ENTITY" in text:
        raise _entities_refused(source)
    text = _DECLARATION.sub(r"\1", text)
    text = _FORBIDDEN_REFERENCE.sub(" ", _FORBIDDEN_CHARACTERS.sub(" ", text))
    text = _BARE_AMPERSAND.sub("&amp;", text)
    return _ATTRIBUTE_VALUE.sub(lambda value: value[0].replace("<", "&lt;"), text).encode()


def _entities_refused(source: str) -> InputError:
    return InputError(f"{source} declares XML entities, which are never expanded. Write their text out.")
