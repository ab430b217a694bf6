"""Nilsson (1974): a closed headbox under PI, LQ and LQ control with integral action."""

from collections.abc import Iterator

from ..figure import Figure
from .closed_loop import closed_loop_figures
from .operating_points import operating_point_figures


def figures() -> Iterator[Figure]:
    yield from operating_point_figures()
    yield from closed_loop_figures()
