"""Bergstrom (1998), chapter 2: disturbances and consistency control in the approach system."""

from collections.abc import Iterator

from .. import load_case
from .figure import Figure

PERIODS = (40, 60, 100, 150, 200)
_PRINTED_SWINGS = {0.02: 0.26, 0.05: 0.7}
_OTHER_MILL = (
    "The thesis gives one figure for all periods from 40 to 200 s, and does not print its mill's sizes. "
    "Ours are assumed, and meet that figure near 120 s."
)


def dilution_relative_gain() -> float:
    from ...fmus import ApproachSystem
    from ...modeling import dynamics

    ode = dynamics(ApproachSystem(transport="lagged"), ["thick_stock_consistency"])
    inputs = [{"dilution_opening": 0.2 * share} for share in (0.99, 1.0, 1.01)]
    low, middle, high = (ode.output_values(0, ode.initial_state(values), values)[0] for values in inputs)
    return (high - low) / middle / 0.02


def headbox_swing(travel: float, period: float) -> float:
    """The amplitude of headbox consistency, in percent of its mean, when the dilution valve oscillates."""
    case = load_case("approach-valve-oscillation").with_values(
        {"valve.amplitude": travel, "valve.period": period}
    )
    metrics = case.run().metrics
    return 100 * metrics["swing"] / 2 / metrics["mean"]


def disturbance_responses(period: float) -> dict[str, float]:
    """The range of headbox consistency under a swing of 10 % in the chest's feed, and in the recycle."""
    return dict(load_case("approach-disturbances").with_values({"swing.period": period}).run().metrics)


def swings_left(case_name: str) -> dict[str, float]:
    """What share of each uncontrolled swing is left under control."""
    case = load_case(case_name)
    controlled, uncontrolled = case.run().metrics, case.variant("uncontrolled").run().metrics
    return {name: controlled[name] / uncontrolled[name] for name in controlled}


def figures() -> Iterator[Figure]:
    yield Figure(
        "Relative gain of the dilution", -0.1, dilution_relative_gain(), source="2.3.2", tolerance=0.01
    )
    for travel, printed in _PRINTED_SWINGS.items():
        for period in PERIODS:
            name = f"Headbox swing, valve ±{travel:.0%} at {period} s"
            ours = headbox_swing(travel, period)
            yield Figure(name, printed, ours, "%", source="Fig. 2.13", relative=0.1, cause=_OTHER_MILL)
    in_words = "The thesis says this in words only."
    for period, printed_words in ((3000, "comparable"), (100, "larger from the recycle")):
        responses = disturbance_responses(period)
        yield Figure(
            f"Headbox swing from the recycle over that from the chest, at {period} s",
            printed_words,
            responses["from_recycle"] / responses["from_chest"],
            source="Fig. 2.12",
            cause=in_words,
        )
    yield Figure(
        "Share of the headbox swing left by controlling the recycle",
        "little net gain",
        swings_left("approach-recycle-control")["headbox_swing"],
        source="2.3.1",
        cause=in_words,
    )
