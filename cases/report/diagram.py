"""The system as a block diagram: signals flow from left to right, and feedback returns underneath."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from ..overlay import owner_of
from .stored import Component, Connection

MOST_BLOCKS, _MOST_WIRES = 40, 200
_MARGIN, _BLOCK_GAP, _LANE, _GUTTER = 12, 26, 9, 30
_HEAD, _ROW, _LETTER = 42, 20, 6.7
_LONGEST_LABEL = 26


@dataclass
class Block:
    name: str
    type: str
    is_fmu: bool
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    column: int = 0
    x: float = 0
    y: float = 0
    width: float = 0

    @property
    def height(self) -> float:
        return _HEAD + _ROW * max(len(self.inputs), len(self.outputs) + 0.5 * bool(self.outputs)) + 6

    def input_y(self, port: str) -> float:
        return self.y + _HEAD + _ROW * (self.inputs.index(port) + 0.5)

    def output_y(self, port: str) -> float:
        # Half a row below the inputs, so that wires which leave and arrive never lie on each other.
        return self.y + _HEAD + _ROW * (self.outputs.index(port) + 1)


@dataclass(frozen=True)
class Wire:
    source: Block
    output: str
    target: Block
    input: str

    @property
    def signal(self) -> str:
        return f"{self.source.name}.{self.output}"


@dataclass(frozen=True)
class Diagram:
    blocks: list[Block]
    paths: list[tuple[Wire, str]]
    """Each wire with its SVG path."""
    top: float
    width: float
    height: float


def shortened(label: str) -> str:
    end = (_LONGEST_LABEL - 1) // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:end]}…{label[-end:]}"


def draw(components: Mapping[str, Component], connections: Sequence[Connection]) -> Diagram | None:
    """None if the system is too large for a picture to help."""
    if not 0 < len(components) <= MOST_BLOCKS:
        return None
    blocks = {name: Block(name, c.type or c.kind, "FMI" in c.kind) for name, c in components.items()}
    wires = _wires(blocks, connections)
    if len(wires) > _MOST_WIRES:
        return None
    columns = _columns(list(blocks.values()), wires)
    for wire in wires:  # feedback uses the lowest ports, so that it crosses nothing on its way underneath
        if wire.source.column >= wire.target.column:
            wire.target.inputs.sort(key=wire.input.__eq__)
            wire.source.outputs.sort(key=wire.output.__eq__)
    _stack(columns, wires)
    return _route(columns, wires)


def _wires(blocks: Mapping[str, Block], connections: Sequence[Connection]) -> list[Wire]:
    def end(signal: str) -> tuple[Block, str] | None:
        owner = owner_of(signal, blocks)
        return (blocks[owner], signal[len(owner) + 1 :]) if owner else None

    wires = [Wire(*s, *t) for c in connections if (s := end(c.source)) and (t := end(c.target))]
    for wire in wires:
        for ports, port in ((wire.source.outputs, wire.output), (wire.target.inputs, wire.input)):
            if port not in ports:
                ports.append(port)
    return wires


def _columns(blocks: list[Block], wires: list[Wire]) -> list[list[Block]]:
    """A block stands right of all that feed it, once each loop is cut where its measurement returns."""
    ahead: dict[str, list[Block]] = {block.name: [] for block in blocks}

    def reaches(start: Block, goal: Block, seen: set[str]) -> bool:
        seen.add(start.name)
        return start is goal or any(reaches(b, goal, seen) for b in ahead[start.name] if b.name not in seen)

    rank = {block.name: position for position, block in enumerate(blocks)}
    for wire in sorted(
        wires, key=lambda w: (w.input == "measurement", rank[w.target.name] < rank[w.source.name])
    ):
        if not reaches(wire.target, wire.source, set()):
            ahead[wire.source.name].append(wire.target)
    for _ in blocks:
        for block in blocks:
            for later in ahead[block.name]:
                later.column = max(later.column, block.column + 1)
    for block in sorted(blocks, key=lambda block: -block.column):  # draw sources up to what they feed
        block.column = min((later.column - 1 for later in ahead[block.name]), default=block.column)
    return [[b for b in blocks if b.column == column] for column in range(max(b.column for b in blocks) + 1)]


def _stack(columns: list[list[Block]], wires: list[Wire]) -> None:
    """Order each column by where its wires lead, and place blocks level with what they feed."""
    for column in reversed(columns):
        wished = {}
        for block in column:
            onward = [w for w in wires if w.source is block and w.target.column == block.column + 1]
            shifts = [wire.target.input_y(wire.input) - block.output_y(wire.output) for wire in onward]
            wished[block.name] = fmean(shifts) if shifts else float("inf")
        floor = None
        for block in sorted(column, key=lambda block: wished[block.name]):
            wish = wished[block.name] if wished[block.name] < float("inf") else floor or 0.0
            block.y = wish if floor is None else max(wish, floor)
            floor = block.y + block.height + _BLOCK_GAP
        width = max(map(_width, column), default=0)
        for block in column:
            block.width = width


def _width(block: Block) -> float:
    inputs, outputs = (
        max((len(shortened(p)) for p in ports), default=0) for ports in (block.inputs, block.outputs)
    )
    letters = max(inputs + outputs + 2, 1.25 * len(shortened(block.name)), len(shortened(block.type)), 10)
    return round(letters * _LETTER + 22)


def _route(columns: list[list[Block]], wires: list[Wire]) -> Diagram:
    """Wires run upright only in the gutters between columns, where each signal has a lane of its own."""
    gutters: list[list[str]] = [[] for _ in range(len(columns) + 1)]
    for wire in sorted(
        wires, key=lambda wire: (wire.source.column >= wire.target.column, -wire.source.output_y(wire.output))
    ):
        for gutter in (gutters[wire.source.column + 1], gutters[wire.target.column]):
            if wire.signal not in gutter:
                gutter.append(wire.signal)
    x = float(_MARGIN)
    lanes: dict[tuple[int, str], float] = {}
    for index, (gutter, column) in enumerate(zip(gutters, [*columns, []], strict=True)):
        inner = 0 < index < len(columns)
        lanes |= {(index, signal): x + 12 * bool(index) + _LANE * lane for lane, signal in enumerate(gutter)}
        x += _LANE * len(gutter) + (_GUTTER if inner else 12)
        for block in column:
            block.x = x
        x += column[0].width if column else 0
    blocks = [block for column in columns for block in column]
    top, bottom = min(block.y for block in blocks), max(block.y + block.height for block in blocks)
    channels: dict[tuple[str, bool], float] = {}
    paths = []
    for wire in sorted(wires, key=lambda wire: abs(wire.target.column - wire.source.column)):
        leaving, arriving = wire.source.column + 1, wire.target.column
        path = f"M{wire.source.x + wire.source.width:g} {wire.source.output_y(wire.output):g}"
        path += f"H{lanes[leaving, wire.signal]:g}"
        if leaving != arriving:
            forward = leaving < arriving
            if (wire.signal, forward) not in channels:
                top, bottom = (top - 14, bottom) if forward else (top, bottom + 14)
                channels[wire.signal, forward] = top if forward else bottom
            path += f"V{channels[wire.signal, forward]:g}H{lanes[arriving, wire.signal]:g}"
        paths.append((wire, f"{path}V{wire.target.input_y(wire.input):g}H{wire.target.x - 1:g}"))
    return Diagram(blocks, paths, top - _MARGIN, x + _MARGIN, bottom - top + 2 * _MARGIN)
