"""The couplings that the masters are given, and their exact solutions."""

from functools import cache

import numpy as np
import support.systems
from support.probes import probe

from .coupling import Coupling, Grid, Instance, Pin


def ring(count: int) -> Coupling:
    """Each lag follows the one before it. The probe's checks of its calls are off, so that it costs least."""
    fmu = probe("Lag", strict=False)
    outputs = [Pin(f"lag{number}", "y") for number in range(count)]
    return Coupling(
        {
            pin.instance: Instance(fmu, {"y0": float(y0)})
            for pin, y0 in zip(outputs, ring_start(count), strict=True)
        },
        {Pin(pin.instance, "u"): outputs[number - 1] for number, pin in enumerate(outputs)},
        outputs,
    )


def ring_start(count: int) -> np.ndarray:
    return np.cos(np.pi * np.arange(count) / count)


def ring_with_held_inputs(count: int, grid: Grid) -> np.ndarray:
    """The last values under Jacobi's scheme. Its matrix is circulant, so the Fourier transform solves it."""
    kept = np.exp(-grid.step)
    per_step = kept + (1 - kept) * np.exp(-2j * np.pi * np.arange(count) / count)
    return np.fft.ifft(np.fft.fft(ring_start(count)) * per_step**grid.steps).real


def oscillator(*, derivatives: bool = True, rollback: bool = True) -> Coupling:
    """Two masses on springs, joined by a third, and split into force and displacement."""
    a, b = (
        probe(name, strict=False, derivatives=derivatives, rollback=rollback) for name in ("MassA", "MassB")
    )
    return Coupling(
        {"a": Instance(a), "b": Instance(b)},
        {Pin("b", "xa"): Pin("a", "x"), Pin("b", "va"): Pin("a", "v"), Pin("a", "F"): Pin("b", "F")},
        [Pin("a", "x"), Pin("b", "x")],
    )


def position_error(answers: np.ndarray, stop: float) -> float:
    """The oscillator's largest, against the matrix exponential. `answers` are evenly spaced up to `stop`."""
    return float(np.abs(answers - _exact_positions(stop, len(answers))).max())


@cache
def _exact_positions(stop: float, looks: int) -> np.ndarray:
    exact = support.systems.oscillator().exact(np.linspace(0.0, stop, looks + 1)[1:])
    return np.column_stack([exact["a.x"], exact["b.x"]])
