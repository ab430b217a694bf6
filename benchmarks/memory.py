"""The peak memory of `wetend run`, report included, as the steps grow tenfold."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import tomli_w
from wetend.signals import read_results

from .frame import Row, at_most, interleave, ratios, require_close, wetend_command
from .masters import ours
from .masters.coupling import Grid
from .masters.systems import ring, ring_with_held_inputs

FMUS, STEPS, STOP = 10, 50_000, 10.0

# A process inherits its parent's peak, so the command gets a parent that is small. The figure is that of the
# command's largest process.
_PRINT_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def write_case(path: Path) -> None:
    coupling = ring(FMUS)
    case = {
        "format": 1,
        "simulation": {"stop": STOP, **ours.AS_THE_PEERS},
        "components": {
            name: {"fmu": str(each.fmu), "parameters": dict(each.parameters)}
            for name, each in coupling.instances.items()
        },
        "connections": {str(target): str(source) for target, source in coupling.sources.items()},
    }
    path.write_text(tomli_w.dumps(case), encoding="utf-8")


def peak_bytes(case: Path, steps: int) -> float:
    grid, out = Grid(STOP, steps), case.parent / "out"
    command = [wetend_command(), "run", str(case), "--step", repr(grid.step), "--out", str(out)]
    peak = float(subprocess.check_output([sys.executable, "-S", "-c", _PRINT_PEAK, *command]))
    written = read_results(out)
    require_close("The number of rows", len(written), steps + 1, 0)
    last = [written[str(pin)].iloc[-1] for pin in ring(FMUS).answers]
    require_close("The last row", last, ring_with_held_inputs(FMUS, grid), 1e-9)
    return peak


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "ring.toml")
        write_case(case)
        rivals = {"short": lambda: peak_bytes(case, STEPS), "long": lambda: peak_bytes(case, 10 * STEPS)}
        peaks = interleave(rivals, rounds=2, warm_up=False)
    yield Row(
        f"From {STEPS:,} to {10 * STEPS:,} steps of {FMUS} FMUs, written to disk",
        [100 * (ratio - 1) for ratio in ratios(peaks["long"], peaks["short"])],
        "% more peak memory",
        at_most(10),
        f"from {median(peaks['short']) / 1e6:.0f} MB to {median(peaks['long']) / 1e6:.0f} MB",
    )
