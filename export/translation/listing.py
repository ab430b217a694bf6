"""C statements as a tree that can be added to anywhere, and its text without the unused parts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from .values import Array

_NAME = re.compile(r"[A-Za-z_]\w*(?:->\w+)?")


@dataclass(frozen=True)
class Assignment:
    """Sets a local variable, and is dropped if nothing reads that."""

    target: str
    code: str


@dataclass(frozen=True)
class Allocation:
    """Points a local variable at memory for a new array."""

    target: str
    size: int
    root: str
    loops: tuple[list[Array], ...]
    """For each loop around it, the arrays that are carried from one round to the next."""


@dataclass(frozen=True)
class Comment:
    text: str


@dataclass
class Block:
    head: str = ""
    """Such as `if (x)`. With none, the block only holds a place, and gets no braces."""
    lines: list[Line] = field(default_factory=list)


Line = str | Assignment | Allocation | Comment | Block


@dataclass(frozen=True)
class Listing:
    """The body of one function."""

    text: str
    work_size: int
    """The doubles that it needs behind the pointer `work`."""


def names_in(code: str) -> set[str]:
    return set(_NAME.findall(code))


def render(body: Block, variables: dict[str, str]) -> Listing:
    """`variables` gives the C type of each local."""
    used = _used_names(body)
    renderer = _Renderer(used)
    lines = _without_idle_jumps(list(renderer.lines(body, 1)))
    declared = [
        f"    {kind} {name} = 0;".replace("* ", "*") for name, kind in variables.items() if name in used
    ]
    return Listing("\n".join([*declared, *lines]), renderer.work_size)


def _walk(block: Block) -> Iterator[Line]:
    for line in block.lines:
        yield line
        if isinstance(line, Block):
            yield from _walk(line)


def _used_names(body: Block) -> set[str]:
    sources: dict[str, set[str]] = {}
    pending: set[str] = set()
    for line in _walk(body):
        if isinstance(line, Assignment):
            sources.setdefault(line.target, set()).update(names_in(line.code))
        elif isinstance(line, str | Block):
            pending |= names_in(line if isinstance(line, str) else line.head)
    used: set[str] = set()
    while pending:
        used |= pending
        pending = {source for name in pending for source in sources.get(name, ())} - used
    return used


class _Renderer:
    def __init__(self, used: set[str]) -> None:
        self.used = used
        self.work_size = 0

    def lines(self, block: Block, depth: int) -> Iterator[str]:
        indent = "    " * depth
        for line in block.lines:
            if isinstance(line, str):
                yield indent + line
            elif isinstance(line, Comment):
                yield f"{indent}/* {line.text} */"
            elif isinstance(line, Block):
                inner = list(self.lines(line, depth + bool(line.head)))
                if not line.head:
                    yield from inner
                elif inner or line.head != "else":
                    yield from (f"{indent}{line.head} {{", *inner, f"{indent}}}")
            elif line.target in self.used:
                code = line.code if isinstance(line, Assignment) else self._memory_for(line)
                yield f"{indent}{line.target} = {code};"

    def _memory_for(self, allocation: Allocation) -> str:
        """An array made in a loop must not overwrite those that earlier rounds made and still hold."""
        held = [
            array.pointer
            for carried in allocation.loops
            for array in carried
            if allocation.root in array.roots and array.pointer in self.used
        ]
        start = f"work + {self.work_size}"
        size = max(allocation.size, 1)
        self.work_size += size * (len(held) + 1)
        if not held:
            return start
        return f"wt_spare({start}, {size}, {len(held)}, (double *[]){{{', '.join(held)}}})"


def _without_idle_jumps(lines: list[str]) -> list[str]:
    following = [*lines[1:], ""]
    kept = [
        line
        for line, after in zip(lines, following, strict=False)
        if line.strip() != f"goto {after.strip().removesuffix(':;')};"
    ]
    targets = {line.strip()[5:-1] for line in kept if line.lstrip().startswith("goto ")}
    return [line for line in kept if not line.endswith(":;") or line.strip()[:-2] in targets]
