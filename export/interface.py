"""An FMU's variables under their value references, arranged for one version of FMI."""

import re
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ..foundation.cache import content_key
from ..foundation.errors import InputError
from .source import INT32_RANGE, FmuSource, Scalar, Variability

NEXT_EVENT = "wetend_next_event"

_BY_PRECEDENCE: tuple[Variability, ...] = ("continuous", "discrete", "fixed", "tunable", "constant")
_PART = r"[A-Za-z_]\w*(\[\d+(,\d+)*\])?"
_STRUCTURED_NAME = re.compile(rf"{_PART}(\.{_PART})*|der\({_PART}(\.{_PART})*\)", re.ASCII)


@dataclass(frozen=True)
class Entry:
    """One variable of the model description: a scalar or, in FMI 3, a whole array."""

    name: str
    reference: int
    elements: tuple[Scalar, ...]
    shape: tuple[int, ...] = ()

    @property
    def first(self) -> Scalar:
        return self.elements[0]

    @property
    def is_calculated(self) -> bool:
        """Initialisation decides its value."""
        return self.first.causality != "independent" and (
            self.first.start is None or self.first.start_is_guess
        )


class Interface:
    def __init__(self, source: FmuSource, fmi: int, model_exchange: bool) -> None:
        if model_exchange and source.model_exchange_obstacle:
            raise InputError(
                f"{source.name} cannot be exported for Model Exchange: {source.model_exchange_obstacle}. "
                "Export it for co-simulation only."
            )
        for scalar in source.scalars:
            if scalar.value_type is int and int(scalar.start or 0) not in INT32_RANGE:
                raise InputError(
                    f"{source.name}.{scalar.name} is {scalar.start:.0f}, but an FMU's integers have 32 bits. "
                    "Choose a smaller value, or declare it with a real default such as 1.0."
                )
        self.source, self.fmi, self.model_exchange = source, fmi, model_exchange
        self.identifier = _c_identifier(source.name)
        self.scalars = [*self._own_scalars(), *source.scalars]
        self._state_aliases: dict[str, str] = {}
        if fmi == 3:
            self._add_scalar_states()
        indicators = list(self._indicator_scalars())
        self.scalars += indicators
        self.entries = list(self._entries())
        self.entry_of = {scalar.name: entry for entry in self.entries for scalar in entry.elements}
        if len(self.entry_of) < len(self.scalars):
            raise InputError(f"{source.name} has a variable named 'time' or '{NEXT_EVENT}'. Rename it.")
        self.rates = [entry for entry in self.entries if entry.first.derivative_of]
        self.states = [self.entry_of[entry.first.derivative_of or ""] for entry in self.rates]
        self.indicators = [self.entry_of[scalar.name] for scalar in indicators]
        self.outputs = [entry for entry in self.entries if entry.first.causality == "output"]
        self.has_structured_names = all(_STRUCTURED_NAME.fullmatch(entry.name) for entry in self.entries)
        # It ties a description to its binary.
        facts = [(s.name, s.slot, s.start, s.causality, s.variability) for s in self.scalars]
        self.token = f"{{{uuid.UUID(content_key(source.code, ascii((facts, fmi, model_exchange))))}}}"

    @property
    def initial_unknowns(self) -> list[Entry]:
        dynamic = {entry.reference for entry in (*self.states, *self.rates)}
        return [
            entry
            for entry in self.entries
            if entry.is_calculated
            and (entry.first.causality in ("output", "calculatedParameter") or entry.reference in dynamic)
        ]

    def dependencies(self, entry: Entry, *, initially: bool = False) -> list[int] | None:
        """The value references that a variable depends on, or None if it may be all."""
        names: set[str] = set()
        for scalar in entry.elements:
            known = scalar.initial_dependencies if initially else scalar.dependencies
            if known is None:
                return None
            names.update(known if initially else (self._state_aliases.get(name, name) for name in known))
        entries = [self.entry_of[name] for name in names if name in self.entry_of]
        return sorted({found.reference for found in entries if not (initially and found.is_calculated)})

    def _own_scalars(self) -> Iterator[Scalar]:
        yield Scalar(
            "time", self.source.time_slot, "independent", "continuous", unit="s", meaning="Simulation time"
        )
        if self.source.next_event_slot is not None:
            meaning = "The time of the next time event, or the largest number if there is none"
            scalar = Scalar(NEXT_EVENT, self.source.next_event_slot, "output", "discrete", unit="s")
            inputs = frozenset(one.name for one in self.source.scalars if one.causality == "input")
            yield replace(scalar, meaning=meaning, dependencies=inputs)

    def _indicator_scalars(self) -> Iterator[Scalar]:
        """Only FMI 3 makes variables of them."""
        if self.fmi == 3 and self.model_exchange:
            for index, slot in enumerate(self.source.indicator_slots):
                yield Scalar(f"_indicator[{index}]", slot, "local", "continuous")

    def _add_scalar_states(self) -> None:
        """FMI 3 cannot call one element of an array a state, so such a state is listed again on its own."""
        by_name = {scalar.name: scalar for scalar in self.scalars}
        for index, rate in enumerate(list(self.scalars)):
            state = by_name.get(rate.derivative_of or "")
            if state is not None and state.array is not None:
                name = self._state_aliases[state.name] = f"_state.{state.name}"
                self.scalars[index] = replace(rate, name=f"der({name})", derivative_of=name)
                self.scalars.append(
                    Scalar(name, state.slot, "local", "continuous", unit=state.unit, nominal=state.nominal)
                )

    def _entries(self) -> Iterator[Entry]:
        reference = 0
        for array, group in groupby(self.scalars, key=lambda scalar: scalar.array):
            elements = tuple(group)
            if self.fmi == 3 and array is not None:
                yield Entry(array.name, reference, _made_alike(elements), array.shape)
            else:
                yield from (Entry(one.name, reference + index, (one,)) for index, one in enumerate(elements))
            reference += len(elements)


def _made_alike(elements: Sequence[Scalar]) -> tuple[Scalar, ...]:
    """An array has one set of attributes, so its elements take those that are true of them all."""
    variabilities = {scalar.variability for scalar in elements}
    shared = next(variability for variability in _BY_PRECEDENCE if variability in variabilities)
    has_start = all(scalar.start is not None for scalar in elements)
    is_guess = has_start and any(scalar.start_is_guess for scalar in elements)
    return tuple(
        replace(
            scalar, variability=shared, start=scalar.start if has_start else None, start_is_guess=is_guess
        )
        for scalar in elements
    )


def _c_identifier(name: str) -> str:
    identifier = re.sub(r"\W", "_", name, flags=re.ASCII)
    return identifier if identifier[:1].isalpha() else f"fmu_{identifier}"
