"""How much faster a sweep is on two workers than on one.

python benchmarks/sweep_workers.py [MEMBERS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from wetend.cases import latin_hypercube, load_case, new_project, sweep

TARGET = 1.7
ROUNDS = 3


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    members = latin_hypercube({"control.gain": (100, 1000), "control.integral_time": (100, 1000)}, count)
    seconds: dict[int, list[float]] = {1: [], 2: []}
    tables = set()
    with tempfile.TemporaryDirectory() as folder:
        new_project(folder)
        case = load_case(folder)
        case.run()  # builds the plant's FMU
        for _ in range(ROUNDS):
            for workers, times in seconds.items():
                began = time.perf_counter()
                result = sweep(case, members, Path(folder, "out"), workers=workers, report=False)
                times.append(time.perf_counter() - began)
                if result.causes:
                    sys.exit(f"Members failed: {result.causes}")
                tables.add(Path(folder, "out", "sweep.csv").read_bytes())
    if len(tables) > 1:
        sys.exit("The tables differ.")
    ratios = [one / two for one, two in zip(seconds[1], seconds[2], strict=True)]
    for workers, times in seconds.items():
        print(f"{count} members on {workers} worker(s): {statistics.median(times):.2f} s")
    print(
        f"Two workers are {statistics.median(ratios):.2f} times as fast as one "
        f"({min(ratios):.2f} to {max(ratios):.2f}); the target is at least {TARGET}."
    )


if __name__ == "__main__":
    main()
