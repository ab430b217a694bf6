"""Two FMUs side by side, with threads left to the master and with threads forbidden."""

from collections.abc import Iterator

from support.probes import probe
from wetend.master import System

from .frame import NOT_SLOWER, Row, at_least, interleave, ratios, require_close, typical
from .frame.rows import Target


def pair(work: float) -> System:
    """An undamped oscillator of two integrators, each of which also counts to `work` at every step."""
    system = System()
    a, b = (system.add(name, probe("Trouble", strict=False), parameters={"work": work}) for name in "ab")
    system.connect(a.y, b.u, offset=1.0)
    system.connect(b.y, a.u, gain=-1.0)
    return system


def seconds_per_count() -> float:
    work, steps = 1e5, 20
    runs = [pair(work).simulate(stop=steps, step=1, inputs="hold", threads=False) for _ in range(3)]
    return min(result.seconds.stepping for result in runs) / (2 * steps * work)


def compare(label: str, work: float, steps: int, rounds: int, target: Target) -> Row:
    system, answers = pair(work), {}

    def step_seconds(threads: bool) -> float:
        result = system.simulate(stop=1.0, step=1 / steps, scheme="jacobi", threads=threads)
        answers[threads] = result["a.y"]
        return result.seconds.stepping / steps

    seconds = interleave(
        {"default": lambda: step_seconds(True), "serial": lambda: step_seconds(False)}, rounds
    )
    require_close("The run with threads", answers[True], answers[False], 0.0)
    return Row(
        f"Two FMUs of {label} a step, on two cores",
        ratios(seconds["serial"], seconds["default"]),
        "times as fast as serial",
        target,
        f"{typical(seconds['default'])} against {typical(seconds['serial'])}",
    )


def measure() -> Iterator[Row]:
    count = seconds_per_count()
    yield compare("1 ms", 1e-3 / count, 400, 5, at_least(1.8))
    yield compare("0.25 ms", 2.5e-4 / count, 200, 7, NOT_SLOWER)  # about the cheapest that gets threads
    yield compare("some nanoseconds", 0.0, 100_000, 11, NOT_SLOWER)
