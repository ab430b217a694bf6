"""Pins what has been added to the public surface, and lists it in docs/reference.md.

Run it in tests/ before a release:  python -m support.pin_surface
"""

import inspect
import re
import sys
import textwrap
from importlib import import_module

from support.checkout import ROOT
from support.surface import MODULES, PINNED, breaks, present_surface, read_pinned

REFERENCE = ROOT / "docs" / "reference.md"
_MARK = "<!-- The rest of this page is written by tests/support/pin_surface.py. -->"


def pin():
    surface = present_surface()
    if broken := breaks(read_pinned() if PINNED.exists() else {}, surface):
        sys.exit("\n".join(["Nothing was pinned, since these would break what users have written:", *broken]))
    lines = [f"{name} :: {detail}" if detail else name for name, detail in sorted(surface.items())]
    _write(PINNED, lines)
    introduction = REFERENCE.read_text(encoding="utf-8").partition(_MARK)[0]
    modules = [line for module in MODULES for line in _module_section(module, surface)]
    _write(REFERENCE, [introduction + _MARK, *_command_section(surface), *modules])


def _write(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")


def _quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def _children(surface, parent, pattern):
    child = re.compile(re.escape(parent) + pattern)
    return [found[1] for name in surface if (found := child.fullmatch(name))]


def _command_section(surface):
    yield from ("", "## Commands", "", "| command | options |", "|---|---|")
    for command in surface:
        if re.fullmatch(r"wetend( \w[\w-]*)*", command):
            arguments = re.findall(r"(\*?)\b([a-z]\w*[a-z])\b(=None)?", surface[command])
            words = [
                f"[{name.upper()}]" if optional else name.upper() + "..." * len(many)
                for many, name, optional in arguments
            ]
            yield f"| `{' '.join([command, *words])}` | {_quoted(_children(surface, command, r' (-.*)'))} |"


def _module_section(module, surface):
    yield from ("", f"## `{module}`", "", f"Explained in [{MODULES[module]}]({MODULES[module]}).")
    things = {name: getattr(import_module(module), name) for name in import_module(module).__all__}
    # The shipped blocks and the functions for equations have their own pages, and are too many for rows.
    brief = [
        name
        for name, thing in things.items()
        if module in ("wetend.fmus", "wetend.fmus.pulp", "wetend.python_components")
        or (module == "wetend.modeling" and not inspect.isclass(thing))
    ]
    if brief:
        yield from ("", textwrap.fill(_quoted(brief), 120))
    if len(brief) < len(things):
        yield from ("", "| name | what it is |", "|---|---|")
        yield from (_row(module, name, thing, surface) for name, thing in things.items() if name not in brief)


def _row(module, name, thing, surface):
    path = f"{module}.{name}"
    documented = inspect.isclass(thing) or inspect.isfunction(thing)
    summary = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split()) if documented else _quoted(thing)
    arguments = re.findall(r"\w+", surface[path])
    if members := set(_children(surface, path, r"\.([a-zA-Z]\w*)")) - set(arguments):
        called = [member + "()" * surface[f"{path}.{member}"].startswith("(") for member in sorted(members)]
        summary += f" Has {_quoted(called)}."
    cells = (f"`{name}{surface[path].replace('Ellipsis', '...')}`", summary)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    pin()
