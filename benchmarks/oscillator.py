"""Time to a given accuracy, on the two-mass oscillator. Each master gets the loosest setting that will do.

Of the masters that hold their inputs, FMPy's container stands for all: they have its error at the same step,
and take longer over a step.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

from .frame import Row, WrongAnswer, at_least, interleave, ratios, typical
from .masters import fmpy_container, fmpy_loop, ours
from .masters.coupling import Coupling, Grid, Outcome
from .masters.systems import oscillator, position_error

STOP, LOOKS, ERROR = 10.0, 100, 1e-5
Attempt = Callable[[float], Outcome]  # from a tolerance or a step


def with_tolerance(tolerance: float) -> Outcome:
    result, answers = ours.run_to_tolerance(oscillator(), STOP, LOOKS, tolerance)
    return Outcome(result.seconds.stepping, answers)


def with_step(master: Callable[[Coupling, Grid], Outcome], step: float) -> Outcome:
    return master(oscillator(), Grid(STOP, LOOKS * math.ceil(STOP / LOOKS / step), LOOKS))


def loosest(attempt: Attempt, setting: float, order: int) -> float:
    """The setting whose error is just within the limit, given the power with which the error follows it."""
    for _ in range(12):
        error = position_error(attempt(setting).answers, STOP)
        if 0.9 * ERROR <= error <= ERROR:
            return setting
        setting *= (0.96 * ERROR / error) ** (1 / order)
    raise WrongAnswer(f"No setting was found that gives an error just under {ERROR:g}.")


def seconds_for(attempt: Attempt, setting: float) -> float:
    outcome = attempt(setting)
    if not (error := position_error(outcome.answers, STOP)) <= ERROR:
        raise WrongAnswer(f"The error is {error:g}.")
    return outcome.seconds


def measure() -> Iterator[Row]:
    searches: dict[str, tuple[Attempt, float, int]] = {
        "wetend": (with_tolerance, 1e-5, 1),
        "a Python loop on FMPy that extrapolates": (partial(with_step, fmpy_loop.run_extrapolating), 1e-2, 3),
        "FMPy's container": (partial(with_step, fmpy_container.run), 2e-5, 1),
    }
    rivals = {name: partial(seconds_for, search[0], loosest(*search)) for name, search in searches.items()}
    seconds = interleave(rivals, rounds=3, warm_up=False)
    own = seconds.pop("wetend")
    for rank, peer in enumerate(sorted(seconds, key=lambda name: median(seconds[name]))):
        yield Row(
            f"Oscillator to an error of {ERROR:g}, beside {'' if rank else 'the best peer, '}{peer}",
            ratios(seconds[peer], own),
            "times as fast",
            at_least(10),
            f"{typical(own)} against {typical(seconds[peer])}",
        )
