"""How much faster a sweep is on two workers than on one."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from wetend.cases import latin_hypercube, load_case, new_project, sweep

from .frame import Row, WrongAnswer, at_least, interleave, ratios, timed, typical

MEMBERS = 200


def measure() -> Iterator[Row]:
    members = latin_hypercube({"control.gain": (100, 1000), "control.integral_time": (100, 1000)}, MEMBERS)
    tables = set()
    with tempfile.TemporaryDirectory() as folder:
        new_project(folder)
        case, out = load_case(folder), Path(folder, "out")
        case.run()  # builds the plant's FMU

        def sweep_on(workers: int) -> None:
            if causes := sweep(case, members, out, workers=workers, report=False).causes:
                raise WrongAnswer(f"Members failed: {causes}")
            tables.add((out / "sweep.csv").read_bytes())

        rivals = {"one": lambda: timed(lambda: sweep_on(1)), "two": lambda: timed(lambda: sweep_on(2))}
        seconds = interleave(rivals, rounds=2, warm_up=False)
    if len(tables) > 1:
        raise WrongAnswer("The tables of one worker and of two differ.")
    yield Row(
        f"A sweep of {MEMBERS} members on two workers",
        ratios(seconds["one"], seconds["two"]),
        "times as fast as on one",
        at_least(1.7),
        f"{typical(seconds['two'])} against {typical(seconds['one'])}",
    )
