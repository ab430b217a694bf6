"""Durand, Parker, Alanqar and Christofides (2017): a sticky valve in a level loop and before a reactor."""

from collections.abc import Iterator

from ..figure import Figure
from .level_loop import cure_figures, cycle_figures
from .level_mpc import blind_figures, characteristic_figures, ideal_valve_figures, valve_model_figures
from .reactor import economic_figures, open_loop_figures, sticky_feed_figures
from .valve_model import identification_figures


def figures() -> Iterator[Figure]:
    yield from cycle_figures()
    yield from cure_figures()
    yield from ideal_valve_figures()
    yield from blind_figures()
    yield from valve_model_figures()
    yield from characteristic_figures()
    yield from identification_figures()
    yield from open_loop_figures()
    yield from economic_figures()
    yield from sticky_feed_figures()
