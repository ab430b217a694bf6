"""Operating points of a plant, and its linear model at one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..foundation import InputError
from .arguments import Array, finite_array
from .linear_system import LinearSystem, OperatingPoint, positions
from .plants import Plant, PlantSource, jacobian, open_plant

_AT_REST = 1e-9


def find_operating_point(
    plant: PlantSource,
    *,
    inputs: Mapping[str, float] | None = None,
    outputs: Mapping[str, float] | None = None,
    free: Sequence[str] | None = None,
    guess: Mapping[str, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> OperatingPoint:
    """A steady state of a `Model`, or of the FMU at a path.

    `inputs` gives inputs other values than their start values. For each of the `outputs` that is to have
    a wanted value, one input is adjusted: those named in `free`, by default all that `inputs` leaves out.
    The search begins at the plant's start, or at `guess` for the states and inputs named there.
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
        _assign(point, opened.states + opened.inputs, guess or {}, "state or input")
        _assign(point[count:], opened.inputs, held, "input")
        targets = finite_array(list(wanted.values()), "outputs")
        return _named(opened, _rest(opened, point, adjusted, rows, targets))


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
            point = _rest(opened, point, [], [], np.zeros(0))
        else:
            _assign(point[:count], opened.states, at.states, "state")
            _assign(point[count:], opened.inputs, at.inputs, "input")
        slopes = jacobian(opened, point)
        if not np.isfinite(slopes).all():
            name = (opened.states + opened.inputs)[np.argwhere(~np.isfinite(slopes))[0, 1]]
            raise InputError(
                f"{opened.name} has no finite slope with respect to '{name}' at this point, as with a "
                "square root at zero. Linearise a little away from it."
            )
        (a, b), (c, d) = (np.hsplit(half, [count]) for half in np.vsplit(slopes, [count]))
        names: dict[str, Any] = {"states": opened.states, "inputs": opened.inputs, "outputs": opened.outputs}
        return LinearSystem(a, b, c, d, operating_point=_named(opened, point), **names).select(inputs=inputs)


def _rest(plant: Plant, start: Array, adjusted: list[int], rows: list[int], targets: Array) -> Array:
    """The point near `start` at which nothing moves and the values in `rows` meet their `targets`."""
    from scipy.optimize import least_squares

    count = len(plant.states)
    unknowns, equations = [*range(count), *adjusted], [*range(count), *rows]
    goal = np.concatenate([np.zeros(count), targets])
    if not np.isfinite(plant.evaluate(start)[equations]).all():
        raise InputError(f"{plant.name} cannot be evaluated where the search starts. Give another guess.")

    def moved(change: Array) -> Array:
        result = point.copy()
        result[unknowns] += change * sizes[unknowns]
        return result

    def misses(change: Array) -> Array:
        return (plant.evaluate(moved(change))[equations] - goal) / weights

    def slopes(change: Array) -> Array:
        whole = np.nan_to_num(jacobian(plant, moved(change)), posinf=0.0, neginf=0.0)
        return (whole * sizes)[np.ix_(equations, unknowns)] / weights[:, None]

    # Each miss counts against how far the nominal range of all variables could move it. That depends on
    # the point, so the search is repeated from where it ended.
    point, nothing = start, np.zeros(len(unknowns))
    for attempt in range(4):
        sizes = np.maximum(np.abs(point), plant.nominals)
        weights = np.abs(np.nan_to_num(jacobian(plant, point), posinf=0.0, neginf=0.0))[equations] @ sizes
        weights[weights == 0] = 1.0
        left = np.abs(misses(nothing))
        if left.max(initial=0.0) < _AT_REST:
            return point
        if attempt < 3 and slopes(nothing).any():
            point = moved(least_squares(misses, nothing, slopes, xtol=1e-15, ftol=1e-15, gtol=None).x)
    worst = equations[int(left.argmax())]
    name, value = (plant.states + plant.outputs)[worst], plant.evaluate(point)[worst]
    problem = f"still moves at {value:.3g} per second" if worst < count else f"only gets to {value:.6g}"
    raise InputError(
        f"Found no steady state of {plant.name}: '{name}' {problem}. Give find_operating_point other inputs, "
        "outputs or a guess, or linearise where it is moving, with at=OperatingPoint(...)."
    )


def _assign(vector: Array, names: tuple[str, ...], values: Mapping[str, float], kind: str) -> None:
    vector[positions(list(values), names, kind)] = finite_array(list(values.values()), f"The {kind} values")


def _named(plant: Plant, point: Array) -> OperatingPoint:
    count = len(plant.states)
    return OperatingPoint(
        states=dict(zip(plant.states, point[:count].tolist(), strict=True)),
        inputs=dict(zip(plant.inputs, point[count:].tolist(), strict=True)),
        outputs=dict(zip(plant.outputs, plant.evaluate(point)[count:].tolist(), strict=True)),
    )
