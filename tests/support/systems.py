"""Small coupled systems, each with a solution that owes nothing to the master."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm
from wetend.master import System
from wetend.modeling import Component, Input, Output, Parameter, State

from .blocks import Pulse
from .probes import MASS_A, MASS_B, probe


@dataclass(frozen=True)
class Problem:
    system: System
    stop: float
    exact: Any  # from times to {signal: values}

    def run(self, rows=1000, **settings):
        signals = list(self.exact(np.zeros(1)))
        return self.system.simulate(
            stop=self.stop, output_interval=self.stop / rows, record=signals, **settings
        )

    def error(self, result):
        """The largest, relative to each signal's size."""
        exact = self.exact(result["time"])
        return max(
            np.abs(result[name] - values).max() / np.abs(values).max() for name, values in exact.items()
        )


def linear_response(matrix, start, times):
    return np.array([expm(np.multiply(matrix, time)) @ start for time in times]).T


def oscillator(a=None, b=None, stop=10.0, declares_b=None, **declares):
    """Two masses on springs, joined by a third, and split into force and displacement."""
    a, b = MASS_A | (a or {}), MASS_B | (b or {})
    system = System()
    first = system.add("a", probe("MassA", **declares), parameters=a)
    second = system.add("b", probe("MassB", **(declares_b or declares)), parameters=b)
    system.connect(second.F, first.F)
    system.connect(first.x, second.xa)
    system.connect(first.v, second.va)
    cc, dc = b["cc"], b["dc"]
    matrix = [
        [0, 1, 0, 0],
        np.array([-a["c"] - cc, -a["d"] - dc, cc, dc]) / a["m"],
        [0, 0, 0, 1],
        np.array([cc, dc, -b["c"] - cc, -b["d"] - dc]) / b["m"],
    ]

    def exact(times):
        states = linear_response(matrix, [a["x0"], a["v0"], b["x0"], b["v0"]], times)
        return {"a.x": states[0], "b.x": states[2]}

    return Problem(system, stop, exact)


def lag_ring(lags, gain=1.0, stop=10.0, starts=None, **declares):
    """Each lag follows the one before; the first follows `gain` times the last."""
    count, system = len(lags), System()
    starts = starts or [1.0] + [0.0] * (count - 1)
    for i, lag in enumerate(lags):
        system.add(f"lag{i}", probe("Lag", **declares), parameters={"T": lag, "y0": starts[i]})
    matrix = -np.eye(count)
    for i in range(count):
        system.connect(f"lag{(i - 1) % count}.y", f"lag{i}.u", gain=1.0 if i else gain)
        matrix[i, i - 1] += 1.0 if i else gain

    def exact(times):
        states = linear_response(matrix / np.array(lags)[:, None], starts, times)
        return {f"lag{i}.y": values for i, values in enumerate(states)}

    return Problem(system, stop, exact)


def stiff_ring(**declares):
    """A fast actuator, a thousand times quicker than the two lags that it closes a loop around."""
    return lag_ring([1.0, 1e-3, 2.0], gain=-4.0, starts=[1.0, 1.0, 0.0], **declares)


def thermostat(stop=5.0, **declares):
    """A relay that announces nothing heats a lag from 0.4 to 0.6 and lets it cool again."""
    system = System()
    room = system.add("room", probe("Lag", **declares), parameters={"y0": 0.4})
    relay = system.add("relay", probe("Relay", **declares))
    system.connect(room.y, relay.u)
    system.connect(relay.y, room.u)
    half_period = np.log(0.6 / 0.4)

    def exact(times):
        phase, since = np.divmod(times, half_period)
        return {"room.y": np.where(phase % 2 == 0, 1 - 0.6 * np.exp(-since), 0.6 * np.exp(-since))}

    return Problem(system, stop, exact)


class PlainPI(Component):
    sample_time = Parameter(0.1, "s")
    sample_offset = Parameter(0.0, "s")
    gain = Parameter(2.0)
    reset_time = Parameter(1.0, "s")
    setpoint = Input(1.0)
    measurement = Input(0.0)
    output = Output(0.0)
    integral = State(0.0)

    def step(self, time, dt):
        error = self.setpoint - self.measurement
        self.integral += error * dt
        self.output = self.gain * (error + self.integral / self.reset_time)


def sampled_response(matrix, drive, period, times, controller=None):
    """The states of x' = matrix x + drive u, where a `PlainPI` sets u from the last state at each tick."""
    controller, size = controller or PlainPI(), len(drive)
    held = np.zeros((size + 1, size + 1))
    held[:size] = np.column_stack([matrix, drive])
    across, state, at_ticks = expm(held * period), np.zeros(size + 1), []
    ticks = np.floor(np.asarray(times) / period + 1e-9).astype(int)
    for _ in range(ticks.max() + 1):
        controller.measurement = state[size - 1]
        controller.step(0.0, period)
        state[size] = controller.output
        at_ticks.append(state)
        state = across @ state
    return np.array(
        [expm(held * (t - k * period)) @ at_ticks[k] for t, k in zip(times, ticks, strict=True)]
    ).T


def sampled_loop(period=0.25, stop=10.0, **declares):
    """A sampled PI drives two lags in series."""
    system = System()
    pi = system.add("pi", PlainPI(sample_time=period))
    valve = system.add("valve", probe("Lag", **declares), parameters={"T": 0.2})
    tank = system.add("tank", probe("Lag", **declares), parameters={"T": 2.0})
    system.connect(pi.output, valve.u)
    system.connect(valve.y, tank.u)
    system.connect(tank.y, pi.measurement)

    def exact(times):
        states = sampled_response([[-5.0, 0.0], [0.5, -0.5]], [5.0, 0.0], period, times)
        return {"valve.y": states[0], "tank.y": states[1]}

    return Problem(system, stop, exact)


def mixed_system(order=slice(None), **declares):
    """Something of everything: a stiff pair, a sampled loop, a fixed-step FMU, a pulse and a change."""
    system = System()
    parts = [
        ("a", probe("MassA", **declares), {}),
        ("b", probe("MassB", **declares), {}),
        ("pi", PlainPI(sample_time=0.25), {}),
        ("tank", probe("Lag", **declares), {"T": 2.0}),
        ("pulse", Pulse(), {}),
        ("rigid", probe("Lag", fixed_step=0.1), {"T": 0.5}),
        ("slow", probe("Lag", **declares), {"T": 5.0}),
        ("sum", probe("Gain", **declares), {"k": 0.5}),
    ]
    connections = [
        ("b.F", "a.F"),
        ("a.x", "b.xa"),
        ("a.v", "b.va"),
        ("pi.output", "sum.u"),
        ("a.x", "sum.w"),
        ("sum.y", "tank.u"),
        ("tank.y", "pi.measurement"),
        ("pulse.y", "rigid.u"),
        ("rigid.y", "slow.u"),
    ]
    for name, source, parameters in parts[order]:
        system.add(name, source, parameters=parameters)
    for source, target in connections[order]:
        system.connect(source, target)
    system.change(1.6, {"pi.setpoint": 2.0, "b.cc": 40.0})
    return system


def assert_same_rows(one, other):
    assert sorted(column.name for column in one.columns) == sorted(column.name for column in other.columns)
    for name in ("time", *(column.name for column in one.columns)):
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)
