"""Sticky valves in closed loop: Durand's beside SciPy on the whole model, and Bergstrom's test 1."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from wetend.cases import Case, load_case

from .frame import Row, at_least, at_most, interleave, ratios, require_close, timed, typical

STEP_AT, STOP, LAST_CYCLES = 15600.0, 31200.0, 23200.0
LEVEL_RANGE = (0.18043, 0.21512)
# Level, integral, position, velocity and bristle deflection. With one tolerance for all, LSODA goes wrong.
STATE_SCALES = np.array([0.1, 1.0, 0.01, 1e-4, 1e-5])
TOLERANCE = 1e-6
# Means over ten seeds of a separate implementation, and three times the deviation of one seed.
MEAN_ERRORS = {"pulse": (12.8, 4.0), "PI": (20.0, 4.0), "PI-nominal": (11.3, 1.2)}


def flow_at(position: float) -> float:
    return min(max(0.006 * (1 - position / 0.1016), 0.0), 0.006)


def whole_loop(_: float, state: np.ndarray, setpoint: float, bias: float) -> list[float]:
    level, integral, position, velocity, deflection = state.tolist()
    error = setpoint - level
    command = min(max(bias + 0.006 * (error + integral / 43.2), 0.0), 0.006)
    pressure = max(0.0, (0.70391 / 0.7042 - command / 0.006) * 6894.76 * 0.7042 / 0.05864)
    sliding = 1423 + 284.7 * math.exp(-((velocity / 2.54e-4) ** 2))
    bending = velocity - 1e8 * abs(velocity) * deflection / sliding
    friction = 1e8 * deflection + 9000 * bending + 612.9 * velocity
    acceleration = (0.06452 * pressure - 52538 * position - friction) / 1.361
    filling = (flow_at(position) - 0.008333 * math.sqrt(max(level, 0.0))) / 0.25
    return [filling, error, velocity, acceleration, bending]


def with_lsoda() -> None:
    solve = partial(solve_ivp, whole_loop, method="LSODA", rtol=TOLERANCE, atol=TOLERANCE * STATE_SCALES)
    state = solve((0, STEP_AT), [0.5184, 0, 0, 0, 0], args=(0.15, 0.006)).y[:, -1].copy()
    state[1] = 0
    after = solve((STEP_AT, STOP), state, args=(0.2, flow_at(state[2])))
    require_cycle("LSODA", after.t, after.y[0])


def with_wetend(case: Case) -> float:
    result = case.run().result
    require_cycle("wetend", result["time"], result["tank.level"])
    return result.seconds.stepping


def require_cycle(who: str, time: np.ndarray, level: np.ndarray) -> None:
    late = level[time >= LAST_CYCLES]
    require_close(who, [late.min(), late.max()], LEVEL_RANGE, 5e-4)


def consistency_test(case: Case) -> float:
    run = case.run()
    require_close(case.label, run.metrics["mean_error"], *MEAN_ERRORS[case.label])
    return run.result.seconds.stepping


def measure() -> Iterator[Row]:
    level = load_case("sticky-level")
    seconds = interleave({"wetend": partial(with_wetend, level), "LSODA": partial(timed, with_lsoda)})
    yield Row(
        "`sticky-level`, stepping",
        ratios(seconds["LSODA"], seconds["wetend"]),
        "times as fast as SciPy's LSODA on the whole model",
        at_least(5),
        f"{typical(seconds['wetend'])} against {typical(seconds['LSODA'])}",
    )
    test = load_case("consistency-steps")
    variants = {label: test.variant(label) for label in MEAN_ERRORS}
    in_python = {f"components.{name}.native": False for name in ("pipe", "disturbance", "process", "sensor")}
    variants["Python"] = variants["pulse"].with_values(in_python)
    seconds = interleave({label: partial(consistency_test, case) for label, case in variants.items()})
    work = "Bergstrom's 4,000 s test 1, stepping"
    for label in MEAN_ERRORS:
        yield Row(f"{work}, variant `{label}`", seconds[label], "s", at_most(0.3))
    yield Row(f"{work}, variant `pulse` with the process's blocks in Python too", seconds["Python"], "s")
