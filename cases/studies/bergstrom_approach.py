"""Bergstrom (1998), chapter 2: disturbances and consistency control in the approach system."""

from collections.abc import Iterator
from functools import cache

from .. import load_case
from .figure import Figure

PERIODS = (40, 60, 100, 150, 200)
DISTURBANCE_PERIODS = (3000, 1000, 300, 100, 30)
_PRINTED_SWINGS = {0.02: 0.26, 0.05: 0.7}
_OTHER_MILL = (
    "The thesis gives one figure for all periods from 40 to 200 s, and does not print its mill's sizes. "
    "Ours are assumed, and meet that figure near 120 s."
)


def _steady_change(output: str, input_name: str, low: float, high: float) -> float:
    """How far an output's steady value moves between two values of an input."""
    from ...fmus import ApproachSystem
    from ...modeling import dynamics

    ode = dynamics(ApproachSystem(transport="lagged"), [output])
    before, after = (
        ode.output_values(0, ode.initial_state(inputs), inputs)[0]
        for inputs in ({input_name: low}, {input_name: high})
    )
    return after - before


def dilution_relative_gain() -> float:
    """The relative change in the thick stock's consistency, over that in the dilution valve's opening."""
    return _steady_change("thick_stock_consistency", "dilution_opening", 0.198, 0.202) / 0.035 / 0.02


def headbox_swing(travel: float, period: float) -> float:
    """The amplitude of headbox consistency, in percent of its mean, when the dilution valve oscillates."""
    case = load_case("approach-valve-oscillation").with_values(
        {"valve.amplitude": travel, "valve.period": period}
    )
    metrics = case.run().metrics
    return 100 * metrics["swing"] / 2 / metrics["mean"]


@cache
def _steady_ranges() -> dict[str, float]:
    return {
        "from_chest": _steady_change(
            "headbox_consistency", "chest_consistency", 0.9 * 0.03835, 1.1 * 0.03835
        ),
        "from_recycle": _steady_change("headbox_consistency", "recycle_disturbance", -0.1, 0.1),
    }


def disturbance_responses(period: float) -> dict[str, float]:
    """The headbox's swing under one of 10 % in the chest's feed or the recycle, over its steady effect."""
    ranges = load_case("approach-disturbances").with_values({"swing.period": period}).run().metrics
    return {name: ranges[name] / steady for name, steady in _steady_ranges().items()}


def step_responses() -> dict[str, float]:
    """The change in percent that each of the two steps leaves in the headbox."""
    frame = load_case("approach-steps").run().result.frame.set_index("time")
    start, between, end = (frame.loc[time] for time in (0.0, 5998.0, 10000.0))
    return {
        f"headbox {quantity} after the {step}": 100 * (after / before - 1)[f"plant.headbox_{quantity}"]
        for step, before, after in (
            ("fan pump's step", start, between),
            ("basis-weight valve's step", between, end),
        )
        for quantity in ("flow", "consistency")
    }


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
    plotted = "The thesis only plots this, for a mill whose sizes it does not print."
    for name, change in step_responses().items():
        yield Figure(f"Change in {name}", None, change, "%", source="Fig. 2.11", cause=plotted)
    for period in DISTURBANCE_PERIODS:
        for source, share in disturbance_responses(period).items():
            name = f"Headbox swing {source.replace('_', ' the ')} at {period} s, over its steady effect"
            yield Figure(name, None, share, source="Fig. 2.12", cause=plotted)
    yield Figure(
        "Share of the headbox swing left by controlling the recycle",
        "little net gain",
        swings_left("approach-recycle-control")["headbox_swing"],
        source="2.3.1",
        cause="The thesis says this in words only.",
    )
