"""The ethylene oxide reactor, on a steady feed and under economic predictive control."""

import time
from collections.abc import Iterator

from ...loading import load_case
from ..figure import Figure

_FEED_PER_PERIOD, _FEED_ETHYLENE, _STEADY_FLOW = 0.175, 0.5, 0.35
_STATES = ("density", "ethylene", "oxide", "temperature")
_UNREACHABLE = (
    "Our plan asks for more than the 0.5164 that the valve can pass, which its model does not know. "
    "The paper's plan stayed below it."
)
_OTHER_PLAN = "It is the empirical model's error in the last move. The paper's moves are not printed."


def open_loop_figures() -> Iterator[Figure]:
    case = load_case("reactor-steady-feed")
    record = [f"reactor.{name}" for name in (*_STATES, "production")]
    steady = case.with_values({"simulation.stop": 100, "simulation.record": record}).run().result
    for name in _STATES:
        yield _unprinted(f"Steady {name}", steady[f"reactor.{name}"][-1], "")
    yield _unprinted("Steady yield", 100 * steady["reactor.production"][-1] / (_FEED_ETHYLENE * _STEADY_FLOW))
    for stop in (1, 2):
        run = case.with_values({"simulation.stop": stop}).run()
        yield _unprinted(f"Yield on a steady feed to t = {stop}", 100 * run.metrics["yield"])


def economic_figures() -> Iterator[Figure]:
    yield _unprinted(
        "Yield under economic MPC, ideal valve", 100 * load_case("reactor-mpc").run().metrics["yield"]
    )


def sticky_feed_figures() -> Iterator[Figure]:
    case, seconds = load_case("reactor-mpc-sticky"), {}
    for variant in (case.label, *case.variants):
        began = time.process_time()
        metrics = case.variant(variant).run().metrics
        seconds[variant] = time.process_time() - began
        yield _unprinted(f"Yield under economic MPC, {variant}", 100 * metrics["yield"])
        for period, printed in (("first", 0.02), ("second", 0.05)):
            name = f"Feed shortfall in the {period} period, {variant}"
            ours = 100 * (1 - metrics[f"{period}_feed"] / _FEED_PER_PERIOD)
            if variant == "first-principles":
                yield _unprinted(name, ours)
            else:
                cause = _UNREACHABLE if (variant, period) == (case.label, "first") else _OTHER_PLAN
                yield Figure(name, printed, ours, "%", source="5.4.3", tolerance=0.01).explained(cause)
    yield Figure(
        "Computing time with the first-principles model over that with the empirical",
        3,
        seconds["first-principles"] / seconds["reachable"],
        source="5.4.3",
        relative=0.3,
    ).explained("The paper integrates both models by Euler's method. Here each has a solver that suits it.")


def _unprinted(name: str, ours: float, unit: str = "%") -> Figure:
    return Figure(name, None, float(ours), unit, source="5.4.3", cause="The paper does not print it.")
