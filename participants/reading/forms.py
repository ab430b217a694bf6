"""What follows from a variable's attributes, its name and start value aside.

A large model has a few hundred such forms among all its variables, so each is worked out once.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ...modeling.units import Unit
from ..description import Kind, Role
from .definitions import Complain, Definitions, number, real_number, whole_number
from .manifest import is_true

_INTEGER_TYPES = ("Integer", "Enumeration", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64)))
KINDS = {
    **dict.fromkeys(("Real", "Float32", "Float64"), Kind.REAL),
    **dict.fromkeys(_INTEGER_TYPES, Kind.INTEGER),
    "Boolean": Kind.BOOLEAN,
    "String": Kind.STRING,
    "Binary": Kind.BINARY,
    "Clock": Kind.CLOCK,
}
_ROLES = {
    "input": Role.INPUT,
    "output": Role.OUTPUT,
    "parameter": Role.PARAMETER,
    "structuralParameter": Role.PARAMETER,
}
_VARIABILITIES = {
    "parameter": ("fixed", "tunable"),
    "structuralParameter": ("fixed", "tunable"),
    "calculatedParameter": ("fixed", "tunable"),
    "input": ("discrete", "continuous"),
    "output": ("constant", "discrete", "continuous"),
    "independent": ("continuous",),
}


@dataclass(frozen=True, slots=True)
class Form:
    """The first fields are those of `VariableInfo`."""

    kind: Kind
    role: Role
    unit: Unit | None
    relative: bool
    nominal: float | None
    minimum: float | None
    maximum: float | None
    continuous: bool
    settable: bool
    tunable: bool
    structural: bool
    choices: Mapping[str, int] | None
    moves: bool
    """It may follow the inputs."""
    changes_in_events: bool
    exact: bool
    negated: bool
    attributes: Mapping[str, str]
    problems: tuple[str, ...]


def read_form(
    type_name: str, given: dict[str, str], has_start: bool, fmi: int, definitions: Definitions, once: Complain
) -> Form:
    """`once` takes the problems that are reported for the first variable only."""
    problems: list[str] = []
    kind, complain = KINDS[type_name], problems.append
    attributes, choices = definitions.resolved(given, complain)
    causality, variability = _causality_and_variability(attributes, kind, has_start, fmi, complain)
    role, initial = _ROLES.get(causality, Role.LOCAL), attributes.get("initial")
    is_given, is_guessed = role in (Role.INPUT, Role.PARAMETER), initial in ("exact", "approx")
    if fmi > 1 and kind is not Kind.CLOCK:
        if not has_start and (is_given or is_guessed or variability == "constant"):
            complain("has no start value")
        elif has_start and initial == "calculated":
            complain("is calculated, and must not have a start value")
    if (
        kind is Kind.CLOCK
        and role is Role.INPUT
        and attributes.get("intervalVariability", "triggered") != "triggered"
    ):
        role = Role.LOCAL  # it ticks by a timetable, not by a connection
    structural = causality == "structuralParameter"
    bound = real_number if kind is Kind.REAL else whole_number
    return Form(
        kind=kind,
        role=role,
        unit=definitions.unit(attributes.get("unit"), once),
        relative=is_true(attributes.get("relativeQuantity")),
        nominal=abs(number(attributes.get("nominal"), real_number, "nominal", complain) or 0) or None,
        minimum=number(attributes.get("min"), bound, "min", complain),
        maximum=number(attributes.get("max"), bound, "max", complain),
        continuous=variability == "continuous" and not attributes.get("clocks"),
        settable=variability != "constant"
        and kind is not Kind.CLOCK
        and (is_given or (has_start if fmi == 1 else is_guessed)),
        tunable=role is Role.INPUT
        or (role is Role.PARAMETER and variability == "tunable" and not structural),
        structural=structural,
        choices=choices,
        moves=variability in ("continuous", "discrete") and causality != "independent",
        changes_in_events=variability in ("discrete", "tunable"),
        exact=initial == "exact",
        negated=attributes.get("alias") == "negatedAlias",
        attributes=attributes,
        problems=tuple(problems),
    )


def _causality_and_variability(
    attributes: Mapping[str, str], kind: Kind, has_start: bool, fmi: int, complain: Complain
) -> tuple[str, str]:
    causality, declared = (
        _keyword(attributes.get("causality", "local")),
        _keyword(attributes.get("variability", "")),
    )
    if fmi == 1 and declared == "parameter":
        return ("output" if causality == "output" else "parameter" if has_start else "local"), "fixed"
    allowed = _VARIABILITIES.get(causality)
    moving = "continuous" if kind is Kind.REAL else "discrete"
    variability = declared or ("fixed" if allowed and "fixed" in allowed else moving)
    if variability == "continuous" and kind is not Kind.REAL:
        if fmi > 1:
            complain("is continuous, which only reals can be; it is taken as discrete")
        variability = "discrete"
    if allowed and variability not in allowed and fmi > 1:
        complain(f"cannot have both causality '{causality}' and variability '{variability}'")
    return causality, variability


def _keyword(text: str) -> str:
    """As the standard spells it, also where it is written with a capital."""
    return text[:1].lower() + text[1:]
