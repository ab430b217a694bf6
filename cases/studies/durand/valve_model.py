"""Step tests on the valve under flow control, and the empirical model that is fitted to them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....design import fit_second_order, identify_valve
from ....design.arguments import Array
from ....master import System
from ....python_components import FlowControlledValve
from ..figure import Figure

_FULLY_OPEN, _HELD, _SAMPLE_TIME = 0.7042, 0.2, 1e-4
_SAMPLES_HELD = round(_HELD / _SAMPLE_TIME)
_STAIRCASE = (0.7, *np.linspace(0.65, 0.15, 11), *np.linspace(0.2, 0.5, 7))
_REVERSALS = (0.018, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35)
_UNKNOWN_TESTS = "The paper prints neither its step sizes nor the window of its fit."


def identification_figures() -> Iterator[Figure]:
    command, flow = step_test(_STAIRCASE)
    printed = (1.99212, -0.99219, 0.00035, -0.00027)
    yield from _coefficients("One model for all steps", printed, fit_second_order(command, flow), "eq. 45")
    down = slice(3 * _SAMPLES_HELD, 12 * _SAMPLES_HELD + 1)
    printed = (1.96209, -0.96249, 0.00038, 0.00002)
    yield from _coefficients("Steps down", printed, fit_second_order(command[down], flow[down]), "eq. 46")

    reversals = [step_test([0.15, 0.15 + size]) for size in _REVERSALS]
    fit = identify_valve([(command[down], flow[down]), *reversals], _SAMPLE_TIME)
    yield Figure("Delay constant", 0.0037, fit.delay_constant, source="eq. 48", relative=0.1)
    yield Figure("Lag", 0.0123, fit.lag, source="eq. 47", relative=0.1).explained(_UNKNOWN_TESTS)
    yield Figure(
        "Smallest reversal that moves", 0.02, fit.smallest_reversal, source="eq. 48", tolerance=0.003
    )
    for reversal, moves in zip(fit.reversals, (False, True), strict=False):
        name, share = f"Share of a reversal of {reversal.size:.3f} that is made", reversal.share_moved
        yield Figure(name, "moves" if moves else "stuck", share, source="5.4.3", holds=(share > 0.5) == moves)

    _, reopened = step_test([*_STAIRCASE, 0.55, _FULLY_OPEN])
    yield Figure("Highest flow on reopening", 0.5164, float(reopened[-1]), source="5.4.3", relative=4e-4)


def step_test(commands: Sequence[float]) -> tuple[Array, Array]:
    """Command and flow, from fully open. As in the paper's fit, a sample at a step has the old command."""
    valve = FlowControlledValve(
        max_command=_FULLY_OPEN,
        max_flow=_FULLY_OPEN,
        initial_opening=1.0,
        restart_on_command_change=True,
        command=float(commands[0]),
    )
    system = System()
    system.add("valve", valve)
    for k, command in enumerate(commands[1:], start=1):
        system.change(_HELD * k, {"valve.command": float(command)})
    # The fit rests on second differences of the flow, so those must be accurate too.
    result = system.simulate(
        stop=_HELD * len(commands),
        tolerance=1e-8,
        max_step=_SAMPLE_TIME,
        output_interval=_SAMPLE_TIME,
        record=["valve.flow"],
    )
    frame = result.frame.drop_duplicates("time")
    return np.append(_FULLY_OPEN, np.repeat(commands, _SAMPLES_HELD)), frame["valve.flow"].to_numpy()


def _coefficients(
    name: str, printed: Sequence[float], ours: Sequence[float], source: str
) -> Iterator[Figure]:
    for symbol, theirs, our in zip(("a1", "a2", "b1", "b2"), printed, ours, strict=True):
        yield Figure(f"{name}: {symbol}", theirs, our, source=source, tolerance=2e-5, relative=0)
