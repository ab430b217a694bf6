"""Chapter 6: the steady states and the linear models."""

import math
from collections.abc import Iterator

from ....design import LinearSystem, linearize
from ....fmus import Headbox
from ..figure import Figure
from .plants import PRINTED, SPEEDS, paper_coordinates

_GRAVITY, _KAPPA = 9.81, 1.4
_DENSITIES = {2: 1.27, 5: 1.37, 10: 1.68, 15: 2.14}
_SLICE_AREAS = {2: 0.42, 5: 0.192, 10: 0.099, 15: 0.067}
_ALPHA1_AT_2 = 0.11

_VACUUM = "2 m/s needs a cushion below atmospheric pressure, and the printed values fit no reading of it."
_ROUNDED = "The paper goes on from its rounded air density, which stands for a slightly different speed."
_SLIP = "A slip in the paper: the vent's term, 0.156, seems to have been taken as 0.0156."


def operating_point_figures() -> Iterator[Figure]:
    """`Headbox` refuses 2 m/s, so that column comes from the balance at the slice alone."""
    box = Headbox()
    ambient_head = box.ambient_pressure / (box.stock_density * _GRAVITY)
    for speed, printed_density in _DENSITIES.items():
        cushion = speed**2 / (2 * _GRAVITY) - box.nominal_level
        density = box.ambient_air_density * (1 + cushion / ambient_head) ** (1 / _KAPPA)
        printed_cushion = ambient_head * ((printed_density / box.ambient_air_density) ** _KAPPA - 1)
        implied_speed = math.sqrt(2 * _GRAVITY * (box.nominal_level + printed_cushion))
        at = f"at {speed} m/s"
        cause = "" if speed in SPEEDS else _VACUUM

        yield Figure(f"Air density {at}", printed_density, density, "kg/m3", source="6.2")
        for name, jet_speed in ((at, speed), (f"{at}, from the printed density", implied_speed)):
            area = box.nominal_stock_flow / jet_speed
            yield Figure(
                f"Slice area {name}",
                _SLICE_AREAS[speed],
                area,
                "m2",
                source="6.6",
                relative=0.05,
                cause=cause,
            )
            if speed in SPEEDS:
                system = paper_coordinates(linearize(Headbox(nominal_jet_speed=jet_speed)))
                yield from _linear_model(name, system, PRINTED[speed])
            else:
                alpha1 = area * _GRAVITY / (box.area * jet_speed)
                yield Figure(f"α1 {name}", _ALPHA1_AT_2, alpha1, "1/s", source="6.2", cause=cause)


def _linear_model(at: str, ours: LinearSystem, printed: LinearSystem) -> Iterator[Figure]:
    entries = (
        ("α1", -printed.A[0, 0], -ours.A[0, 0], "1/s", 0.02, _ROUNDED),
        ("-a21", -printed.A[1, 0], -ours.A[1, 0], "1/s", 0.02, _ROUNDED),
        ("-a22", -printed.A[1, 1], -ours.A[1, 1], "1/s", 0.03, _SLIP),
        ("β", printed.B[1, 0], ours.B[1, 0], "", 0.02, _ROUNDED),
    )
    for name, theirs, value, unit, relative, cause in entries:
        figure = Figure(f"{name} {at}", float(theirs), float(value), unit, source="6.2", relative=relative)
        yield figure.explained(cause)
