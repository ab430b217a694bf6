"""How the loops of a multivariable plant disturb each other, and feed-forward between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..foundation import InputError
from .arguments import Array, not_negative
from .linear_system import LinearSystem, as_linear_system, is_singular

_ROUNDING = 1e-9


def relative_gains(system: LinearSystem, frequency: float = 0.0) -> Array:
    """The real part of the relative gain array at `frequency` (rad/s): a row per output, a column per input.

    Pair each output with an input whose entry is near 1, and never with a negative one.
    """
    gains = _square_gains(as_linear_system(system), frequency)
    return (gains * np.linalg.inv(gains).T).real


def decoupler(system: LinearSystem, frequency: float = 0.0) -> Array:
    """Feed-forward between loops that pair each output with the input in the same place.

    The plant's inputs are this matrix, whose diagonal is 1, times the controllers' outputs. Each
    controller then moves only its own output at `frequency` (rad/s), as nearly as real gains can.
    """
    system = as_linear_system(system)
    gains = _square_gains(system, frequency)
    inverse = np.linalg.inv(gains)
    for index, name in enumerate(system.outputs):
        if abs(inverse[index, index]) * np.abs(gains[:, index]).max() < _ROUNDING:
            raise InputError(
                f"At {frequency:g} rad/s, '{system.inputs[index]}' takes no part in moving '{name}' "
                "alone. Pair them otherwise with select(), or give a frequency at which it does."
            )
    return (inverse / np.diag(inverse)).real


def _square_gains(system: LinearSystem, frequency: float) -> NDArray[Any]:
    if len(system.inputs) != len(system.outputs):
        raise InputError(
            f"The system has {len(system.inputs)} inputs and {len(system.outputs)} outputs. "
            "Use select() to keep as many of each as there are loops."
        )
    gains = system.frequency_response(not_negative(frequency, "frequency")).values[0]
    if is_singular(gains):
        raise InputError(
            f"At {frequency:g} rad/s the inputs cannot move the outputs ({', '.join(system.outputs)}) "
            "independently. Choose other outputs, or another frequency."
        )
    return gains
