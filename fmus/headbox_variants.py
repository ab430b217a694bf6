"""The two headboxes that hold their own level. Nilsson (1974) names them, and gives no equations."""

from typing import Any

from ..foundation import InputError
from ..modeling import Parameter, clip, signed_sqrt
from .headbox import Headbox
from .pulp.stock import GRAVITY, dimension
from .pulp.weir import weir_law

_SMOOTHED_HEAD = 1e-6  # m


class HornbostelHeadbox(Headbox):
    """Closed headbox whose vent is a hole at the surface, so that a rising level throttles it.

    The cushion's pressure then rises, and drives the level back. The hole is taken as an upright slot, half
    covered at the nominal level. Air leaves by the open part and stock by the covered part, each as if alone,
    with the same discharge coefficient. `vent_opening` acts on the air only.
    """

    hole_height = dimension(0.05, "m", "Height of the slot")

    def _covered(self, level: Any) -> Any:
        return clip(0.5 + (level - self.nominal_level) / self.hole_height, 0, 1)

    def _vent_share(self) -> Any:
        return 2 * (1 - self._covered(self.level))

    def _side_flow(self, level: Any, cushion_head: Any, vent_area: Any) -> Any:
        speed = (2 * GRAVITY) ** 0.5 * signed_sqrt(cushion_head, _SMOOTHED_HEAD)
        return 2 * vent_area * self._covered(level) * speed


class OverflowHeadbox(Headbox):
    """Closed headbox with an inner weir, over which part of the stock leaves.

    The weir is rectangular and never drowned. The compartment behind it shares the cushion, and its level is
    held perfectly, so it changes neither the cushion's volume nor its air.
    """

    nominal_overflow = Parameter(
        0.1, "m3/s", "Part of the nominal stock flow that overflows", minimum=0, tunable=False
    )
    nominal_overflow_head = dimension(0.05, "m", "Nominal level above the weir's crest")

    def check(self) -> None:
        super().check()
        for part, whole in (
            ("nominal_overflow", "nominal_stock_flow"),
            ("nominal_overflow_head", "nominal_level"),
        ):
            if getattr(self, part) >= getattr(self, whole):
                raise InputError(
                    f"OverflowHeadbox.{part} is {getattr(self, part):g}, but it must be below {whole}, "
                    f"which is {getattr(self, whole):g}."
                )

    def _side_flow(self, level: Any, cushion_head: Any, vent_area: Any) -> Any:
        return self.nominal_overflow * weir_law(1 + (level - self.nominal_level) / self.nominal_overflow_head)
