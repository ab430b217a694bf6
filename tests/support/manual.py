"""Reads the manual's pages, and turns the examples of one into a script.

In a page, from top to bottom and all in one folder:

- a block whose first line is `# file: NAME` is written to that file;
- the other `python` blocks run in one namespace;
- the `$ ` lines of `console` blocks run, and must succeed unless their comment says `exits with N`;
- what is shown below a command must be among what it prints, with `...` for whatever is left out;
- `<!-- needs PACKAGE ENDING -->` supplies an FMU that the page tells its reader to download.

The `wetend` lines of `sh` blocks take long, so only the slow tests run them. Other blocks are not run.
"""

import re
from dataclasses import dataclass

from support.checkout import ROOT

PAGES = {
    path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
FENCE = re.compile(r"^```(?P<language>\w*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)
_FILE = re.compile(r"# file: (\S+)\n")
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?")
# Figures that come from adaptive steps differ a little between compilers and processors.
_RELATIVE_DIFFERENCE, _ABSOLUTE_DIFFERENCE = 0.05, 1e-6


@dataclass(frozen=True)
class Block:
    language: str
    body: str
    line: int


def read_page(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(page):
    return [
        Block(found["language"], found["body"], page.count("\n", 0, found.start("body")) + 1)
        for found in FENCE.finditer(page)
    ]


def needed_fmus(page):
    return re.findall(r"<!-- needs (\S+) (\S+) -->", page)


def as_script(page, *, long=False):
    """Python that calls `_write(name, text)` and `_run(command, shown)`, with the page's line numbers."""
    statements = {}
    for block in blocks(page):
        if named := _FILE.match(block.body):
            statements[block.line] = f"_write({named[1]!r}, {block.body!r})"
        elif block.language == "python":
            statements.update(enumerate(block.body.splitlines(), block.line))
        elif block.language == "console":
            for found in _COMMAND.finditer(block.body):
                line = block.line + block.body.count("\n", 0, found.start())
                command = found[1].replace("\\\n", " ")
                statements[line] = f"_run({command!r}, {found[2]!r})"
        elif block.language == "sh" and long:
            for line, command in enumerate(block.body.splitlines(), block.line):
                # One that writes into docs/ is for maintainers, in a checkout.
                if command.startswith("wetend ") and "> docs/" not in command:
                    statements[line] = f"_run({command!r}, '')"
    return "".join(f"{statements.get(line, '')}\n" for line in range(1, max(statements, default=0) + 1))


def expected_status(command):
    stated = re.search(r"#.*exits with (\d+)", command)
    return int(stated[1]) if stated else 0


def not_printed(shown, printed):
    """The lines of `shown` that are not in `printed`. Spacing and line breaks do not count."""
    printed = " ".join(printed.split())
    return [line for line in shown.splitlines() if not _occurs(" ".join(line.split()), printed)]


def _occurs(line, printed):
    pieces = [piece.strip() for piece in line.split("...")]
    wanted = [float(number) for piece in pieces for number in _NUMBER.findall(piece)]
    shape = ".*?".join(f"({_NUMBER.pattern})".join(map(re.escape, _NUMBER.split(piece))) for piece in pieces)
    return any(
        all(map(_agree, wanted, map(float, found.groups())))
        for found in re.finditer(rf"(?<![\d.])(?={shape})", printed)
    )


def _agree(shown, printed):
    return abs(shown - printed) <= _RELATIVE_DIFFERENCE * abs(shown) + _ABSOLUTE_DIFFERENCE
