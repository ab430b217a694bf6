"""Operating points of a plant, and its linear model at one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..foundation import InputError
from ..modeling import Model
from ..modeling.units import quantity_in
from .arguments import Array, finite_array
from .linear_system import LinearSystem, OperatingPoint, positions
from .plants import Plant, PlantSource, jacobian, open_plant
from .steady_state import RestSearch

_NOISE = 1e-6  # of a value's range: more than the iterations on implicit equations leave


def find_operating_point(
    plant: PlantSource,
    *,
    inputs: Mapping[str, float | str] | None = None,
    outputs: Mapping[str, float | str] | None = None,
    free: Sequence[str] | None = None,
    guess: Mapping[str, float | str] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> OperatingPoint:
    """A steady state of a `Model`, or of the FMU at a path.

    `inputs` gives inputs other values than their start values. For each of the `outputs` that is to have
    a wanted value, one input is adjusted: those named in `free`, by default all that `inputs` leaves out.
    The search begins at the plant's start, or at `guess` for the states and inputs named there.
    A value is a number in the variable's unit, or a quantity such as "60 psig".
    """
    held, wanted = inputs or {}, outputs or {}
    with open_plant(plant, parameters, None) as opened:
        count = len(opened.states)
        if free is None:
            free = [name for name in opened.inputs if wanted and name not in held]
        adjusted = [count + index for index in positions(free, opened.inputs, "input")]
        rows = [count + index for index in positions(list(wanted), opened.outputs, "output")]
        if len(adjusted) != len(rows):
            raise InputError(
                f"{len(rows)} wanted outputs need as many free inputs, not {len(adjusted)}. "
                f"Name them in free=[...], from: {', '.join(opened.inputs)}."
            )
        point = opened.start.copy()
        _assign(opened, point, opened.states + opened.inputs, guess or {}, "state or input")
        _assign(opened, point[count:], opened.inputs, held, "input")
        targets = _numbers(opened, wanted, "output")
        return _named(opened, RestSearch(opened, adjusted, rows, targets).solve(point))


def linearize(
    plant: PlantSource,
    at: OperatingPoint | None = None,
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> LinearSystem:
    """The linear model of a `Model`, or of the FMU at a path, in the plant's own names and units.

    By default it is taken at the steady state of the start inputs. Whatever `at` leaves out has its start
    value, so `OperatingPoint()` is the start itself. `outputs` may name inner variables too.
    """
    with open_plant(plant, parameters, outputs) as opened:
        count, point = len(opened.states), opened.start.copy()
        if at is None:
            point = RestSearch(opened, [], [], np.zeros(0)).solve(point)
        else:
            _assign(opened, point[:count], opened.states, at.states, "state")
            _assign(opened, point[count:], opened.inputs, at.inputs, "input")
        slopes = jacobian(opened, point)
        for place, name in enumerate(opened.states + opened.inputs):
            vertical = isinstance(plant, Model) and _is_vertical(opened, point, slopes, place)
            if vertical or not np.isfinite(slopes[:, place]).all():
                raise InputError(
                    f"{opened.name} has no finite slope with respect to '{name}' at this point, as with a "
                    "square root at zero or a jump. Linearise a little away from it."
                )
        (a, b), (c, d) = (np.hsplit(half, [count]) for half in np.vsplit(slopes, [count]))
        names: dict[str, Any] = {"states": opened.states, "inputs": opened.inputs, "outputs": opened.outputs}
        return LinearSystem(a, b, c, d, operating_point=_named(opened, point), **names).select(inputs=inputs)


def _is_vertical(plant: Plant, point: Array, slopes: Array, place: int) -> bool:
    """Whether a difference quotient keeps growing as its step shrinks, on either side of the point.

    The exact derivative there is that of one branch, which may well be flat.
    """
    sizes, values = np.maximum(np.abs(point), plant.nominals), plant.evaluate(point)
    rounding = _NOISE * (np.abs(np.nan_to_num(slopes)) @ sizes + np.abs(values))
    move = sizes * (np.arange(len(point)) == place)
    for side in (move, -move):
        far, near = (np.abs(plant.evaluate(point + step * side) - values) for step in (1e-6, 1e-8))
        # Of a smooth function, a hundredth of the change would be left. Of a square root, a tenth is.
        if np.any((near > 0.05 * far) & (near > rounding)):
            return True
    return False


def _assign(
    plant: Plant, vector: Array, names: tuple[str, ...], values: Mapping[str, float | str], kind: str
) -> None:
    places = positions(list(values), names, kind)
    vector[places] = _numbers(plant, values, kind)


def _numbers(plant: Plant, values: Mapping[str, float | str], kind: str) -> Array:
    numbers = [
        quantity_in(value, plant.units[name]) if isinstance(value, str) else value
        for name, value in values.items()
    ]
    return finite_array(numbers, f"The {kind} values")


def _named(plant: Plant, point: Array) -> OperatingPoint:
    count = len(plant.states)
    return OperatingPoint(
        states=dict(zip(plant.states, point[:count].tolist(), strict=True)),
        inputs=dict(zip(plant.inputs, point[count:].tolist(), strict=True)),
        outputs=dict(zip(plant.outputs, plant.evaluate(point)[count:].tolist(), strict=True)),
    )
