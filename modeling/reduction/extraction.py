"""Takes events and transport out of the equations, and leaves symbols in their place."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...foundation.errors import InputError
from ..expressions import (
    ONE,
    TIME,
    ZERO,
    Expression,
    Rewriter,
    node,
    substitution,
    symbol,
    symbols_in,
    walk,
)
from ..flat import Assertion, Equation, Event, FlatModel, Origin
from ..functions import ceil, floor, if_else, maximum
from ..printing import text_of
from .promises import promised
from .residuals import Residual
from .roots import with_room_below_zero
from .scalars import Scalars

# A start that lies this share of an interval after a tick, by rounding, still counts as on it.
_TICK_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Switch:
    name: str
    comparison: Expression
    text: str
    is_timed: bool = False
    waits_at_start: bool = False
    """Whether it stands for `time > t`, which a run that starts at t must find false at first."""

    @property
    def at_start(self) -> Expression:
        return Expression("lt", self.comparison.args) if self.waits_at_start else self.comparison


@dataclass(frozen=True, eq=False)
class Memory:
    """A discrete variable that the user did not declare."""

    name: str
    initial: Expression
    after_event: Expression
    origin: Origin


@dataclass(frozen=True, eq=False)
class Transport:
    """A delay (`pace` is its duration) or a plug flow (`pace` is its turnover, and `position` its state)."""

    label: str
    pace: Expression
    entering: tuple[Expression, ...]
    initial: tuple[Expression, ...]
    leaving: tuple[str, ...]
    origin: Origin
    position: str = ""
    forward: str = ""


@dataclass(frozen=True, eq=False)
class Action:
    fires: Expression
    value: Expression
    """In it, "old(x)" is x before the event."""
    origin: Origin


@dataclass
class Extracted:
    residuals: list[Residual] = field(default_factory=list)
    initial_residuals: list[Residual] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    transports: list[Transport] = field(default_factory=list)
    assertions: list[Assertion] = field(default_factory=list)
    assigned: dict[str, list[Action]] = field(default_factory=dict)
    """What may set each discrete variable, in rising order of precedence."""
    restarted: dict[str, list[Action]] = field(default_factory=dict)
    """The same for each target of `reinit`."""
    timing: set[str] = field(default_factory=set)
    """The parameters of delays and of `sample`. Their histories and counts allow no change during a run."""


def extract(flat: FlatModel, scalars: Scalars) -> Extracted:
    return _Extractor(flat, scalars).result


class _Extractor:
    def __init__(self, flat: FlatModel, scalars: Scalars) -> None:
        self.result = Extracted()
        self._scalars = scalars
        self._parameters = set(scalars.parameters)
        self._discretes = {action.target for event in flat.events for action in event.when.assignments}
        self._stepwise = self._parameters | self._discretes
        self._origin = Origin("", flat.name)
        sides = (side for equation in flat.equations for side in (equation.left, equation.right))
        self._states = {
            found.args[0].value for found in walk(sides if flat.events else ()) if found.op == "der"
        }
        self._made: dict[tuple[object, ...], Expression] = {}
        self._ticks: dict[str, Expression] = {}
        self._floors: set[str] = set()
        self._comparisons: dict[str, Expression] = {}
        self._rewrite = Rewriter(self._shared)
        self._recall = Rewriter(lambda found: self._recalled(found) if found.op == "pre" else found)
        self._quiet = Rewriter(self._quieted)
        for equation in flat.equations:
            self.result.residuals.append(self._residual(equation, equation.left - equation.right))
        for equation in flat.initial_equations:
            difference = Expression("no_event", (equation.left - equation.right,))
            self.result.initial_residuals.append(self._residual(equation, difference))
        for event in reversed(flat.events):
            self._add_event(event)
        for assertion in (*flat.assertions, *promised(scalars, Origin("", flat.name))):
            self._origin = assertion.origin
            # A fatal condition is located like any event, so that the run stops at the instant it fails.
            rewrite = self._rewrite if assertion.fatal else self._in_place
            self._require(rewrite(assertion.condition), assertion.message, assertion.fatal)
        self._drop_unused()

    def _drop_unused(self) -> None:
        """What stood under `no_event` has left no trace, and must cause no events."""
        result = self.result
        roots = [residual.expression for residual in result.residuals]
        roots += [assertion.condition for assertion in result.assertions]
        roots += [memory.after_event for memory in result.memories if memory.name not in self._floors]
        roots += [value for one in result.transports for value in (*one.entering, *one.initial)]
        used = {*symbols_in(*roots), *(transport.forward for transport in result.transports)}
        for switch in reversed(result.switches):
            if switch.name in used:
                used.update(symbols_in(switch.comparison))
        result.switches = [switch for switch in result.switches if switch.name in used]
        result.memories = [one for one in result.memories if one.name in used or one.name not in self._floors]

    def _residual(self, equation: Equation, difference: Expression) -> Residual:
        self._origin = equation.origin
        return Residual(self._rewrite(difference), equation)

    def _in_place(self, expression: Expression) -> Expression:
        return self._quiet(self._rewrite(expression))

    def _quieted(self, found: Expression) -> Expression:
        return self._comparisons.get(found.value, found) if found.op == "symbol" else found

    def _require(self, condition: Expression, message: str, fatal: bool = True) -> None:
        self.result.assertions.append(Assertion(condition, message, fatal, self._origin))

    def _shared(self, found: Expression) -> Expression:
        """Equal trees become one node, so that each comparison or delay is made once."""
        key = (found.op, found.value, *map(id, found.args))
        if key not in self._made:
            # The node is kept as well, since the key is only good while its arguments live.
            self._made[key] = self._replacement(found)
            self._made[(*key, "kept")] = found
        return self._made[key]

    def _replacement(self, found: Expression) -> Expression:
        match found.op:
            case "symbol":
                return self._variable(found)
            case "unit":
                return found.args[0]
            case "no_event":
                return self._quiet(found.args[0])
            case "lt" | "le":
                return self._comparison(found)
            case "floor":
                return self._floor(found.args[0])
            case "ceil":
                return -self._floor(-found.args[0])
            case "sqrt" | "pow" if not self._is_stepwise(found):
                return with_room_below_zero(found)
            case "pre" | "change":
                return self._previous(found)
            case "sample":
                return self._sample(*found.args)
            case "delay":
                return self._delay(*found.args)
            case "plug_flow":
                return self._plug_flow(found.args[0], found.args[1:])
            case "leaving":
                return found.args[0].args[found.value]
        return found

    def _variable(self, found: Expression) -> Expression:
        name = found.value
        if name in self._scalars.bindings:
            return Rewriter(self._shared)(self._scalars.bindings[name])
        if name in self._scalars.declared or name.startswith("old("):
            return found
        if name.startswith("in_stream("):
            raise InputError(f"{self._origin.label}: {name} needs a port's Stream variable.")
        raise InputError(f"{self._origin.label} uses '{name}', which belongs to no part of this model.")

    def _is_stepwise(self, expression: Expression) -> bool:
        return all(
            found.value in self._stepwise if found.op == "symbol" else found.op != "time"
            for found in walk([expression])
        )

    def _comparison(self, found: Expression) -> Expression:
        left, right = found.args
        if self._is_stepwise(found):
            return found
        if right.op == "time" and self._is_stepwise(left):
            return self._switch(node("le", left, TIME), is_timed=True, waits=found.op == "lt")
        if left.op == "time" and self._is_stepwise(right):
            return ~self._switch(node("le", right, TIME), is_timed=True, waits=found.op == "le")
        return self._switch(found)

    def _switch(self, comparison: Expression, *, is_timed: bool = False, waits: bool = False) -> Expression:
        name = f"switch({len(self.result.switches)})"
        self._comparisons[name] = self._quiet(comparison)
        text = f"{self._origin.label}: {text_of(self._comparisons[name], self._origin.path)}"
        self.result.switches.append(Switch(name, comparison, text, is_timed, waits))
        self._stepwise.add(name)
        return symbol(name)

    def _remember(self, name: str, initial: Expression, after_event: Expression) -> Expression:
        self.result.memories.append(Memory(name, initial, after_event, self._origin))
        self._stepwise.add(name)
        return symbol(name)

    def _floor(self, argument: Expression) -> Expression:
        """Held between events, each of which is the argument leaving its interval."""
        plain = floor(argument)
        if self._is_stepwise(argument):
            return plain
        held = self._remember(f"floor({len(self.result.memories)})", plain, plain)
        self._floors.add(held.value)
        has_risen, has_fallen = self._switch(held + 1 <= argument), self._switch(argument < held)
        # Under no_event, the choice below then falls away, and the switches with it.
        self._comparisons[has_risen.value] = self._comparisons[has_fallen.value] = ONE
        return if_else(has_risen | has_fallen, plain, held)

    def _previous(self, found: Expression) -> Expression:
        variable = found.args[0]
        if variable.op != "symbol" or (found.op == "pre" and variable.value in self._discretes):
            return variable
        if found.op == "change":
            return self._remember(f"last({variable.value})", variable, variable)
        initial = self._rewrite(self._scalars.start_of(variable.value))
        return self._remember(f"pre({variable.value})", initial, variable)

    def _recalled(self, found: Expression) -> Expression:
        name = found.args[0].value
        return found.args[0] if name in self._scalars.bindings else symbol(f"old({name})")

    def _sample(self, interval: Expression, first: Expression) -> Expression:
        self._need_parameters("The times of sample()", interval, first)
        self._require(interval > 0, "The interval of sample() must be positive.")
        count = symbol(f"ticks({len(self._ticks)})")
        tick = self._switch(node("le", first + count * interval, TIME), is_timed=True)
        passed = maximum(ZERO, ceil((TIME - first) / interval - _TICK_ROUNDING))
        self._remember(count.value, passed, count + tick)
        self._ticks[tick.value] = ZERO
        return tick

    def _need_parameters(self, subject: str, *expressions: Expression) -> None:
        varying = [name for name in symbols_in(*expressions) if name not in self._parameters]
        varying += ["time" for found in walk(expressions) if found.op == "time"]
        if varying:
            raise InputError(
                f"{self._origin.label}: {subject} may depend on parameters only, not on '{varying[0]}'. "
                "For transport that follows a flow, use plug_flow()."
            )
        self.result.timing.update(symbols_in(*expressions))

    def _delay(self, entering: Expression, duration: Expression, initial: Expression) -> Expression:
        self._need_parameters("The duration of delay()", duration)
        self._require(duration > 0, "The duration of delay() must be positive.")
        name = f"delay({len(self.result.transports)})"
        self.result.transports.append(
            Transport(self._origin.label, duration, (entering,), (initial,), (name,), self._origin)
        )
        return symbol(name)

    def _plug_flow(self, turnover: Expression, carried: tuple[Expression, ...]) -> Expression:
        place = f"{self._origin.path or self._origin.kind}, {len(self.result.transports)}"
        ends = 2 * len(carried) // 3
        leaving = tuple(f"leaving({place}, {index})" for index in range(ends))
        position = f"position({place})"
        rate = Expression("der", (symbol(position),))
        self.result.residuals.append(Residual(rate - turnover, Equation(rate, turnover, self._origin)))
        forward = self._switch(Expression("le", (ZERO, turnover))).value
        self.result.transports.append(
            Transport(
                self._origin.label,
                turnover,
                carried[:ends],
                carried[ends:],
                leaving,
                self._origin,
                position,
                forward,
            )
        )
        return Expression("ends", tuple(map(symbol, leaving)))

    def _add_event(self, event: Event) -> None:
        self._origin = event.origin
        self._refuse_passing_equality(event)
        condition = self._rewrite(event.when.condition)
        # A tick at the very start does fire, unlike other conditions that are true then.
        at_start = substitution(self._ticks)(condition)
        held = self._remember(f"held({len(self.result.memories)})", at_start, condition)
        fires = condition & ~held
        for assignment in event.when.assignments:
            self._need_variable(assignment.target)
        for assignments, actions in (
            (event.when.assignments, self.result.assigned),
            (event.when.reinits, self.result.restarted),
        ):
            for assignment in assignments:
                value = self._in_place(self._recall(assignment.value))
                actions.setdefault(assignment.target, []).append(Action(fires, value, event.origin))

    def _refuse_passing_equality(self, event: Event) -> None:
        for found in walk([event.when.condition]):
            sides = found.args if found.op == "eq" else ()
            if any(
                side.op == "time" or (side.op == "symbol" and side.value in self._states) for side in sides
            ):
                raise InputError(
                    f"{event.origin.label}: when({text_of(found, event.origin.path)}) would never fire, "
                    "since no step lands on that value exactly. Write >= or <=."
                )

    def _need_variable(self, name: str) -> None:
        role = self._scalars.declared[name].role
        if role not in ("output", "local"):
            kind = "an input" if role == "input" else "a parameter"
            raise InputError(f"{self._origin.label}: when() cannot set '{name}', which is {kind}.")
