"""The page that importers show for an FMU, made from the docstring and the variables."""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from ...foundation.version import wetend_version
from ..interface import Entry, Interface

_STYLE = (
    "body{font-family:sans-serif;max-width:60em;margin:2em auto;padding:0 1em;line-height:1.4}"
    "table{border-collapse:collapse}th,td{border-bottom:1px solid #ccc;padding:.2em .8em;text-align:left}"
)
_SECTIONS = (("input", "Inputs"), ("output", "Outputs"), ("parameter", "Parameters"))
_MOST_STARTS_SHOWN = 8


def documentation_page(interface: Interface) -> bytes:
    source = interface.source
    kinds = "co-simulation and Model Exchange" if interface.model_exchange else "co-simulation"
    needs = "It needs no other software. For another platform, compile <code>sources/all.c</code>."
    if source.needs:
        needs = f"It runs Python code, and needs: {escape(', '.join(source.needs))}."
    parts = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(source.name)}</title>',
        f"<style>{_STYLE}</style></head><body><h1>{escape(source.name)}</h1>",
        *_paragraphs(source.documentation),
    ]
    for causality, title in _SECTIONS:
        rows = [_row(entry) for entry in interface.entries if entry.first.causality == causality]
        parts += _table(title, ("name", "unit", "start", "range", "meaning"), rows)
    parts += _table("Fixed at export", ("name", "value"), list(source.fixed_values.items()))
    parts.append(
        f"<h2>Use</h2><p>An FMI {interface.fmi}.0 FMU for {kinds}, "
        f"made by wetend {escape(wetend_version())}. "
        f"{needs}</p>"
    )
    if source.next_event_slot is not None:
        parts.append(
            "<p>It keeps its own time, whatever steps the importer takes. An event that falls on a "
            "communication point runs at the start of the next step, or in Event Mode if that is used.</p>"
        )
    return "\n".join([*parts, "</body></html>\n"]).encode("utf-8", "replace")


def _paragraphs(documentation: str) -> Iterator[str]:
    for paragraph in filter(str.strip, inspect.cleandoc(documentation).split("\n\n")):
        tag = "pre" if paragraph.startswith(" ") or "\n " in paragraph or "\n-" in paragraph else "p"
        yield f"<{tag}>{escape(paragraph)}</{tag}>"


def _row(entry: Entry) -> tuple[str, ...]:
    scalar = entry.first
    starts = [str(one.value_type(one.start)) for one in entry.elements if one.start is not None]
    shown = ", ".join(starts[:_MOST_STARTS_SHOWN]) + (", …" if len(starts) > _MOST_STARTS_SHOWN else "")
    limits = [
        f"{sign} {limit:g}"
        for sign, limit in (("≥", scalar.minimum), ("≤", scalar.maximum))
        if limit is not None
    ]
    shape = f" ({' × '.join(map(str, entry.shape))})" if entry.shape else ""
    return entry.name + shape, scalar.unit, shown, ", ".join(limits), scalar.meaning


def _table(title: str, headings: Iterable[str], rows: Sequence[Iterable[str]]) -> list[str]:
    def line(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    if not rows:
        return []
    return [f"<h2>{title}</h2><table>", line(headings, "th"), *(line(row, "td") for row in rows), "</table>"]
