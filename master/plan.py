"""The order of work, found from the participants' declarations alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..participants.description import Description, InputShape, VariableInfo
from .graph import Edge, component_numbers, dependency_order, strong_components
from .ports import Connection


def follows(output: VariableInfo, input_name: str, *, initially: bool = False) -> bool:
    dependencies = output.initially_depends_on if initially else output.depends_on
    return dependencies is None or input_name in dependencies


@dataclass(frozen=True)
class Knot:
    """Participants that must be evaluated together, in this order. Alone, one has nothing `torn`."""

    names: tuple[str, ...]
    torn: tuple[Connection, ...] = ()
    """The connections that run against the order. Their values are the unknowns."""
    circular: tuple[str, ...] = ()
    """The variables that depend on themselves. Empty where repeated passes settle everything."""
    declared: bool = True
    """False if it is a loop only because some dependencies were left undeclared."""


class Plan:
    def __init__(self, descriptions: Mapping[str, Description], connections: Sequence[Connection]) -> None:
        self.descriptions = descriptions
        self.connections = sorted(connections, key=str)
        self.sampled = {name for name, told in descriptions.items() if told.capabilities.sample_time}
        self.continuous = sorted(descriptions.keys() - self.sampled)
        self.outgoing: dict[str, dict[str, VariableInfo]] = {name: {} for name in descriptions}
        self.incoming: dict[str, list[Connection]] = {name: [] for name in descriptions}
        self.leaving: dict[str, list[Connection]] = {name: [] for name in descriptions}
        for connection in self.connections:
            source = connection.source
            self.outgoing[source.component][source.variable.name] = source.variable
            self.leaving[source.component].append(connection)
            self.incoming[connection.target.component].append(connection)

    def feeds_through(self, connection: Connection, *, initially: bool = False) -> bool:
        """Whether it reaches one of its target's connected outputs at once."""
        target = connection.target
        outputs = self.outgoing[target.component].values()
        if target.component in self.sampled or not outputs:
            return True
        return any(follows(output, target.variable.name, initially=initially) for output in outputs)

    def integrates(self, name: str) -> bool:
        return self.descriptions[name].capabilities.input_shape is not InputShape.END_VALUE

    def between_continuous(self) -> list[Connection]:
        return [c for c in self.connections if self.sampled.isdisjoint(ends(c))]

    @cached_property
    def at_initialization(self) -> list[Knot]:
        direct = [c for c in self.connections if self.feeds_through(c, initially=True)]
        return self._knots(self.descriptions, direct, initially=True)

    @cached_property
    def at_instants(self) -> list[Knot]:
        direct = [c for c in self.connections if self.feeds_through(c) and not self.is_read_before_tick(c)]
        # An event of a participant's own may read any input, so outside cycles all sources go first.
        cycle = self.feedback_cycles
        onward = [c for c in self.connections if cycle[c.source.component] != cycle[c.target.component]]
        return self._knots(self.descriptions, direct + onward)

    def is_read_before_tick(self, connection: Connection) -> bool:
        """In a cycle through an FMU, a sampler reads the FMU as it is just before the tick acts on it."""
        source, target = ends(connection)
        from_fmu = source not in self.sampled and self.integrates(source)
        cycle = self._direct_cycles
        return from_fmu and target in self.sampled and cycle[source] == cycle[target]

    @cached_property
    def feedback_cycles(self) -> Mapping[str, int]:
        """A number for each participant. Those who feed each other, however indirectly, share one."""
        return component_numbers(self.descriptions, map(ends, self.connections))

    @cached_property
    def _direct_cycles(self) -> Mapping[str, int]:
        direct = [c for c in self.connections if self.feeds_through(c)]
        return component_numbers(self.descriptions, map(ends, direct))

    @cached_property
    def while_stepping(self) -> list[Knot]:
        """The true algebraic loops among continuous participants."""
        smooth = [c for c in self.between_continuous() if c.source.variable.continuous]
        knots = self._knots(self.continuous, [c for c in smooth if self.feeds_through(c)])
        return [knot for knot in knots if knot.circular]

    def _knots(
        self, names: Iterable[str], direct: list[Connection], *, initially: bool = False
    ) -> list[Knot]:
        into: defaultdict[str, list[Connection]] = defaultdict(list)
        for connection in direct:
            into[connection.target.component].append(connection)
        knots = []
        for members in strong_components(names, map(ends, direct)):
            inside = set(members)
            inner = [c for name in members for c in into[name] if c.source.component in inside]
            if not inner:
                knots.append(Knot(tuple(members)))
                continue
            order = dependency_order(members, map(ends, inner))
            position = {name: place for place, name in enumerate(order)}
            torn = [c for c in inner if position[c.source.component] >= position[c.target.component]]
            circular = self._circular(inner, initially, declared_only=False)
            declared = bool(self._circular(inner, initially, declared_only=True))
            knots.append(Knot(tuple(order), tuple(torn), circular, declared))
        return knots

    def _circular(self, inner: list[Connection], initially: bool, declared_only: bool) -> tuple[str, ...]:
        edges = {
            (f"{c.source.component}.{c.source.variable.name}", f"{c.target.component}.{output.name}")
            for c in inner
            for output in self.outgoing[c.target.component].values()
            if follows(output, c.target.variable.name, initially=initially)
            and not (declared_only and output.depends_on is None)
        }
        number = component_numbers({name for edge in edges for name in edge}, edges)
        return tuple(sorted({source for source, target in edges if number[source] == number[target]}))

    def stages(self, names: Sequence[str], jacobi: bool) -> list[list[str]]:
        """The members of one group in stepping order. Those of one stage do not wait for each other."""
        if jacobi:
            return [sorted(names)]
        inside = set(names)
        # An algebraic loop steps as one unit, so that those after it see its solution.
        chain = {name: (name,) for name in names} | {
            name: knot.names
            for knot in self.while_stepping
            if inside >= set(knot.names)
            for name in knot.names
        }
        inner = [c for name in names for c in self.incoming[name] if c.source.component in inside]

        def unit_edge(connection: Connection) -> Edge:
            source, target = ends(connection)
            return chain[source][0], chain[target][0]

        units = {links[0] for links in chain.values()}
        urgent = [unit_edge(c) for c in inner if self.feeds_through(c)]
        level: dict[str, int] = {}
        stages: defaultdict[int, list[str]] = defaultdict(list)
        for unit in dependency_order(units, map(unit_edge, inner), urgent):
            sources = [c.source.component for name in chain[unit] for c in self.incoming[name]]
            first = max((level[source] + 1 for source in sources if source in level), default=0)
            for place, name in enumerate(chain[unit], first):
                stages[place].append(name)
            level.update(dict.fromkeys(chain[unit], first + len(chain[unit]) - 1))
        return [stages[place] for place in sorted(stages)]


def ends(connection: Connection) -> Edge:
    return connection.source.component, connection.target.component
