"""A system's plant and its clocked blocks, put together as the source of one FMU."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from ...foundation.errors import InputError
from ...modeling import Component, Input, Parameter, State
from ...modeling.flattening import flatten
from ...modeling.reduction import ReducedModel, reduce_model
from ..c_text import CFile, c_number, c_record, c_string
from ..components.native import BLOCK_ARGUMENTS, block_scalars
from ..equations import Blocks, Layout, model_source
from ..models import given_scalars, with_starts
from ..refusal import Untranslatable
from ..source import FmuSource, Scalar
from ..translation import ClockedBlock, support_code, translate
from .outside import as_seen_from_outside
from .plant import LAGGING, Plant, elements_of, input_name, lag_names
from .wiring import SystemDesign


@dataclass(frozen=True)
class _Member:
    name: str
    block: ClockedBlock
    reads: tuple[str, ...]
    """The elements that it takes from the plant."""
    early_count: int
    """The first so many are read before anything acts at an instant."""
    writes: tuple[str, ...]


def system_source(design: SystemDesign) -> FmuSource:
    components = {name: part for name, part in design.parts.items() if isinstance(part, Component)}
    blocks = {name: _translated(name, part, number) for number, (name, part) in enumerate(components.items())}
    plant = Plant(design)
    reduced = reduce_model(flatten(plant.model()))
    given = given_scalars(reduced.flat)
    members = [_member(name, block, plant) for name, block in blocks.items() if _needs_clock(block)]
    followers = _followers(plant)
    members, looped = _in_order(sorted(members, key=lambda member: member.name in followers), reduced)
    size = sum(member.block.size * (1 + (member.name in looped)) for member in members) + 1 + len(members)
    if not members and not design.schedule and not plant.lagged:
        source = with_starts(model_source(reduced), given)
        return as_seen_from_outside(design, source, {scalar.name: scalar for scalar in source.scalars}, {})
    glue = _Glue(plant, Layout(reduced, size), members, looped, followers)
    source = with_starts(model_source(reduced, Blocks(size, glue.code(), glue.entry_points())), given)
    if not members:
        obstacle = (
            "its changes are built in" if design.schedule else "a `when` reads a signal that is fed back"
        )
        source = replace(source, model_exchange_obstacle=obstacle)
    scalars = {scalar.name: scalar for scalar in source.scalars} | glue.parameters
    for assignment in design.schedule:
        if assignment.target in scalars and scalars[assignment.target].variability == "fixed":
            raise InputError(f"'{assignment.target}' is built into the FMU, so the case cannot change it.")
    return as_seen_from_outside(design, source, scalars, glue.starts)


def _translated(name: str, component: Component, number: int) -> ClockedBlock:
    try:
        return translate(component, f"block{number}")
    except Untranslatable as refusal:
        raise InputError(
            f"'{name}' cannot be part of one native FMU. {refusal} Write the case as SSP instead."
        ) from refusal


def _needs_clock(block: ClockedBlock) -> bool:
    """An unclocked component is among the equations. Its C only serves to keep its state."""
    return (
        block.sampled
        or block.wakes
        or any(isinstance(d, State) for d in block.component.declarations.values())
    )


def _member(name: str, block: ClockedBlock, plant: Plant) -> _Member:
    reads: list[str] = []
    writes: list[str] = []
    for variable, declared in block.component.declarations.items():
        for element in elements_of(name, block.component, variable):
            if isinstance(plant.declarations.get(element), Input):
                writes.append(element)
            elif element in plant.declarations and isinstance(declared, Input | Parameter):
                if variable not in block.slots:
                    raise InputError(
                        f"'{element}' is built into the FMU's code, so it cannot vary or be chosen."
                    )
                reads.append(element)
    early = {wire.target for wire in plant.design.wires if wire.is_read_before_tick}.intersection(reads)
    reads.sort(key=lambda element: element not in early)
    return _Member(name, block, tuple(reads), len(early), tuple(writes))


def _followers(plant: Plant) -> set[str]:
    """The parts that wait at an instant for some Model's `when` equations."""
    onward = [wire.parts for wire in plant.design.wires if not (wire.is_fed_back or wire.is_read_before_tick)]
    found = set(plant.eventful)
    while more := {target for source, target in onward if source in found} - found:
        found |= more
    return found


def _in_order(members: list[_Member], reduced: ReducedModel) -> tuple[list[_Member], set[str]]:
    """Each after those whose outputs reach it at once, and the names of those that may have to run again."""
    writers = {element: member.name for member in members for element in member.writes}
    outputs = {variable.name for variable in reduced.flat.variables if variable.role == "output"}
    before = {
        member.name: {
            writers[source]
            for element in outputs.intersection(member.reads[member.early_count :])
            for source in writers.keys() & reduced.dependencies[element]
        }
        for member in members
    }
    ordered: list[_Member] = []
    looped: set[str] = set()
    waiting = list(members)
    while waiting:
        names = {member.name for member in waiting}
        ready = next((member for member in waiting if not before[member.name] & names), None)
        if ready is None:
            looped |= names
        ordered.append(ready or waiting[0])
        waiting.remove(ordered[-1])
    return ordered, looped


class _Glue:
    """The tables that members.h runs on."""

    def __init__(
        self, plant: Plant, layout: Layout, members: list[_Member], looped: set[str], followers: set[str]
    ) -> None:
        self.design, self.lagged, self.layout, self.members = plant.design, plant.lagged, layout, members
        self.leader_count = next(
            (at for at, one in enumerate(members) if one.name in followers), len(members)
        )
        self.first_slots: dict[str, int] = {}
        self.saved_slots: dict[str, int] = {}
        self.starts: dict[int, float] = {}
        self.block_slots: dict[str, int] = {}
        self.parameters: dict[str, Scalar] = {}
        slot = layout.block_slot + 1 + len(members)
        for member in members:
            self.first_slots[member.name] = slot
            self.starts |= {slot + place: value for place, value in member.block.starts.items()}
            for scalar in block_scalars(member.block, slot):
                element = f"{member.name}.{scalar.name}"
                self.block_slots[element] = scalar.slot
                if scalar.causality == "parameter" and element not in member.reads:
                    self.parameters[element] = scalar
            slot += member.block.size
            self.saved_slots[member.name] = slot if member.name in looped else -1
            slot += member.block.size * (member.name in looped)

    def code(self) -> str:
        file = CFile()
        file.add(support_code())
        file.add((Path(__file__).parent / "members.h").read_text(encoding="ascii"))
        records = [self._record(member, file) for member in self.members]
        schedule = [
            f"{{{c_number(change.time)}, {self._slot_of(change.target)}, {c_number(change.value)}}}"
            for change in self.design.schedule
        ]
        slots = self.layout.value_slots
        lags = [f"{{{slots[carried]}, {slots[kept]}}}" for carried, kept in map(lag_names, self.lagged)]
        system = {
            "member_count": len(records),
            "assignment_count": len(schedule),
            "members": file.table("wt_member", "system_members", records, per_line=1),
            "schedule": file.table("wt_assignment", "system_schedule", schedule, per_line=1),
            "done_slot": self.layout.block_slot,
            "leader_count": self.leader_count,
            "lag_count": len(lags),
            "lags": file.table("wt_move", "system_lags", lags),
            "lagging_slot": slots.get(LAGGING),
        }
        file.add(f"static const wt_system whole = {c_record(system, one_line=False)};")
        for name in ("initialize", "update"):
            call = f"wt_system_{name}(&whole, v, time, host)"
            file.add(f"static int system_{name}({BLOCK_ARGUMENTS}) {{ return {call}; }}")
        file.add(
            "static double system_next_event(const double *v) { return wt_system_next_event(&whole, v); }"
        )
        if self._looks_back():
            file.add("static void system_arrive(double *v) { wt_system_arrive(&whole, v); }")
        return file.text()

    def entry_points(self) -> str:
        names = ["initialize", "next_event", "update", *(["arrive"] if self._looks_back() else [])]
        return c_record({**{name: f"system_{name}" for name in names}, "leads_events": True})

    def _looks_back(self) -> bool:
        """Whether anything needs values from before an instant, which cost an evaluation at each."""
        return bool(self.lagged) or any(member.early_count for member in self.members)

    def _slot_of(self, element: str) -> int:
        slots = self.layout.value_slots
        if input_name(element) in slots:
            return slots[input_name(element)]
        if element not in self.parameters and element not in slots:
            raise InputError(f"'{element}' is built into the FMU's code, so the case cannot change it.")
        return self.parameters[element].slot if element in self.parameters else slots[element]

    def _record(self, member: _Member, file: CFile) -> str:
        prefix, plant_slots = member.block.prefix, self.layout.value_slots
        moves = [f"{{{plant_slots[element]}, {self.block_slots[element]}}}" for element in member.reads]
        moves += [f"{{{self.block_slots[element]}, {plant_slots[element]}}}" for element in member.writes]
        file.add(member.block.code)
        return c_record(
            {
                "name": c_string(member.name),
                **{name: f"{prefix}_{name}" for name in ("initialize", "next_event", "update")},
                "first_slot": self.first_slots[member.name],
                "size": member.block.size,
                "saved_slot": self.saved_slots[member.name],
                "read_count": len(member.reads),
                "early_count": member.early_count,
                "write_count": len(member.writes),
                "moves": file.table("wt_move", f"{prefix}_moves", moves),
            }
        )
