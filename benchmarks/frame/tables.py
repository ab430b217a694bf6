"""Rows as text for the terminal and as Markdown, with the machine that they were measured on."""

import importlib
import os
import platform
import re
import time
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

from .rows import Row

_PACKAGES = ("wetend", "fmpy", "ecospy", "libcosimpy", "numpy", "scipy", "pandas")


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(row: Row) -> str:
    return f"{number(min(row.samples))} to {number(max(row.samples))}" if len(row.samples) > 1 else ""


def verdict(row: Row) -> str:
    return f"{row.target.wording}: {'MISSED' if row.is_missed else 'met'}" if row.target else ""


def as_text(row: Row) -> str:
    remarks = "; ".join(filter(None, [spread(row), row.detail]))
    figure = f"{number(row.figure)} {row.unit}" + (f" ({remarks})" if remarks else "")
    return f"  {row.work}\n      {figure}  {verdict(row)}".rstrip()


def print_rows(module: str) -> list[Row]:
    """Run one benchmark, and show each row as soon as it is measured."""
    began = time.perf_counter()
    rows = []
    for row in importlib.import_module(module).measure():
        print(as_text(row), flush=True)
        rows.append(row)
    print(f"  took {time.perf_counter() - began:.0f} s", flush=True)
    return rows


def as_markdown(rows: Mapping[str, Sequence[Row]]) -> str:
    lines = [machine(), "", "| benchmark | work | figure | spread | target | times |", "|---" * 6 + "|"]
    for name, its_rows in rows.items():
        for row in its_rows:
            figure = f"**{number(row.figure)}** {row.unit}"
            cells = [f"`{name}`", row.work, figure, spread(row), verdict(row), row.detail]
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def machine() -> str:
    installed = {each.name.lower(): each.version for each in metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in _PACKAGES if name in installed)
    return (
        f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}; "
        f"Python {platform.python_version()}, {versions}."
    )


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", facts.read_text()) if facts.exists() else None
    return found[1] if found else platform.processor()
