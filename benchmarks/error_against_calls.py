"""The oscillator's error for the doStep calls made, whatever its FMUs declare. Draws the manual's figure."""

from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from .frame import Row, WrongAnswer, at_most
from .masters import fmpy_container, fmpy_loop, ours
from .masters.coupling import Coupling, Grid, Outcome
from .masters.systems import oscillator, position_error

FIGURE = Path(__file__).parent.parent / "docs" / "images" / "error-against-calls.svg"
STOP, LOOKS = 10.0, 500
TOLERANCES = np.logspace(-2, -8, 19)
Curve = list[tuple[int, float]]  # calls for each FMU, and the error

# What the FMUs declare, then the error to be reached and the calls that it may take.
DECLARED = {
    "input derivatives and rollback": ({"derivatives": True, "rollback": True}, 1.4e-5, 1100),
    "input derivatives only": ({"derivatives": True, "rollback": False}, 1.4e-5, 1100),
    "neither": ({"derivatives": False, "rollback": False}, 1e-3, 2200),
}


def our_curve(coupling: Coupling) -> Curve:
    curve = []
    for tolerance in TOLERANCES:
        result, answers = ours.run_to_tolerance(coupling, STOP, LOOKS, float(tolerance))
        curve.append(
            (max(each.calls for each in result.participants.values()), position_error(answers, STOP))
        )
    return curve


def peer_curve(master: Callable[[Coupling, Grid], Outcome], steps: list[int]) -> Curve:
    return [(n, position_error(master(oscillator(), Grid(STOP, n, LOOKS)).answers, STOP)) for n in steps]


def draw(own: dict[str, Curve], peers: dict[str, Curve]) -> None:
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for declared, curve in own.items():
        axes.loglog(*zip(*curve, strict=True), marker=".", label=f"wetend; FMUs declare {declared}")
    for (peer, curve), dashes in zip(peers.items(), ("--", ":"), strict=True):
        axes.loglog(*zip(*curve, strict=True), dashes, color="0.3", label=peer)
    axes.set(xlabel="doStep calls for each FMU, rejected ones too", ylabel="largest position error (m)")
    axes.minorticks_off()
    axes.grid(color="0.9")
    figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    FIGURE.parent.mkdir(exist_ok=True)
    # Text as text keeps the file small; with no date and a fixed salt it changes only when the curves do.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "wetend"}):
        figure.savefig(FIGURE, metadata={"Date": None, "Creator": None})


def measure() -> Iterator[Row]:
    own = {declared: our_curve(oscillator(**flags)) for declared, (flags, _, _) in DECLARED.items()}
    peers = {
        "fixed step, held inputs (FMPy's container)": peer_curve(fmpy_container.run, [2000, 10_000, 100_000]),
        "fixed step, quadratic inputs (a loop on FMPy)": peer_curve(
            fmpy_loop.run_extrapolating, [500, 2000, 20_000]
        ),
    }
    draw(own, peers)
    for declared, (_, wanted, most) in DECLARED.items():
        if not (reached := [point for point in own[declared] if point[1] <= wanted]):
            raise WrongAnswer(f"With FMUs that declare {declared}, no tolerance gave an error of {wanted:g}.")
        calls, error = min(reached)
        yield Row(
            f"Oscillator to an error of {wanted:g}; its FMUs declare {declared}",
            [calls],
            "calls for each FMU",
            at_most(most),
            f"error {error:.2g}",
        )
