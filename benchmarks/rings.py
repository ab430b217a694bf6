"""The master's own cost: rings of the cheapest FMUs, beside a bare C loop and every peer."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import expm
from wetend.master.settings import DEFAULT_TOLERANCE

from .frame import Row, above, at_most, interleave, on_one_core, ratios, require_close, timed, typical
from .masters import c_loop, ecos, fmpy_container, fmpy_loop, libcosim, ours
from .masters.coupling import Coupling, Grid, Outcome, Pin
from .masters.systems import ring, ring_start, ring_with_held_inputs

STEP = 1e-3
ROUNDS = 7
Master = Callable[[Coupling, Grid], Outcome]


def recorded(coupling: Coupling, grid: Grid) -> Outcome:
    result = ours.system_of(coupling).simulate(grid.stop, step=grid.step, **ours.AS_THE_PEERS)
    seconds = result.seconds.stepping + timed(lambda: result.rows)  # they are joined when first asked for
    require_close("The recorded time", result["time"], np.linspace(0, grid.stop, grid.steps + 1), 1e-12)
    return Outcome(seconds, np.array([[result[str(pin)][-1] for pin in coupling.answers]]))


def confined(master: Master, coupling: Coupling, grid: Grid) -> Outcome:
    with on_one_core():
        return master(coupling, grid)


# Each with the number of FMU steps that keeps it busy for some tens of milliseconds. ecos and libcosim start
# threads unasked. Confined to one core ecos does not, and is quicker; libcosim gets the better of both ways.
MASTERS: dict[str, tuple[Master, int]] = {
    "the C loop": (c_loop.run, 2_000_000),
    "wetend": (ours.run, 2_000_000),
    "recorded": (recorded, 2_000_000),
    "FMPy's container": (fmpy_container.run, 2_000_000),
    "ecos": (partial(confined, ecos.run), 100_000),
    "libcosim": (libcosim.run, 30_000),
    "libcosim on one core": (partial(confined, libcosim.run), 30_000),
    "a Python loop on FMPy": (fmpy_loop.run, 20_000),
}


def fixed_step_cost(name: str, count: int) -> float:
    """Seconds for each FMU and step."""
    master, work = MASTERS[name]
    grid = Grid(STEP * (work // count), work // count)
    outcome = master(ring(count), grid)
    require_close(name, outcome.answers[0], ring_with_held_inputs(count, grid), 1e-9)
    return outcome.seconds / (count * grid.steps)


def controlled_cost(count: int) -> float:
    """Seconds for each FMU and accepted step, with the default settings.

    One link inverts and amplifies just so much that the ring swings for ever, and its error sets every step.
    """
    coupling, stop = ring(count), 40_000 / np.sqrt(count)
    gain = -(np.cos(np.pi / count) ** -count)
    system = ours.system_of(coupling, {Pin("lag0", "u"): gain})
    result, answers = ours.run_unrecorded(system, coupling, stop)
    matrix = np.eye(count, k=-1) - np.eye(count)
    matrix[0, -1] = gain
    # Nothing damps the swing, so the errors that the tolerance allows in each step all add up.
    allowed = DEFAULT_TOLERANCE * result.steps.accepted
    require_close("wetend", answers, expm(matrix * stop) @ ring_start(count), allowed)
    return result.seconds.stepping / (count * result.steps.accepted)


def measure() -> Iterator[Row]:
    for count in (10, 100):
        rivals = {name: partial(fixed_step_cost, name, count) for name in MASTERS}
        cost = interleave({**rivals, "controlled": partial(controlled_cost, count)}, ROUNDS)
        cost["libcosim"] = min(cost["libcosim"], cost.pop("libcosim on one core"), key=np.median)
        yield from rows(f"Ring of {count}", cost)


def rows(name: str, cost: dict[str, list[float]]) -> Iterator[Row]:
    def relative(work: str, one: str, other: str, unit: str, bound: float) -> Row:
        times = f"{typical(cost[one])} against {typical(cost[other])}"
        return Row(f"{name}, {work}", ratios(cost[one], cost[other]), unit, at_most(bound), times)

    yield relative("fixed step, nothing recorded", "wetend", "the C loop", "times the C loop", 2)
    for peer in ("FMPy's container", "ecos", "libcosim", "a Python loop on FMPy"):
        times = f"{typical(cost['wetend'])} against {typical(cost[peer])}"
        gains = ratios(cost[peer], cost["wetend"])
        yield Row(f"{name}, the same beside {peer}", gains, "times as fast", above(1), times)
    yield relative("error control and predicted inputs", "controlled", "the C loop", "times the C loop", 8)
    yield relative("fixed step, every output recorded", "recorded", "wetend", "times the unrecorded run", 2)
