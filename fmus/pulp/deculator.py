"""The deculator, which draws air from the stock under vacuum (Bergstrom 1998, 2.2.5 and 2.3.2)."""

from ...foundation import InputError
from ...modeling import Input, Parameter, Variable, connect
from .shapes import LyingCylinder, Prism
from .stock import Equations, StockModel, StockPort, dimension, rating
from .tanks import Tank
from .transport import TRANSPORTS
from .two_port import Duct
from .weir import Weir


class Deculator(StockModel):
    """A cylinder on its side under vacuum, whose surplus falls over a weir into an overflow leg.

    The feed first crosses part of the volume unmixed, and the rest is stirred. With half of each, these are
    the thesis's eqs. 2.8 and 2.9 at a steady level. The unmixed volume is fixed, so that solids balance.
    """

    diameter = dimension(3.0, "m", "Diameter")
    length = dimension(8.5, "m", "Length")
    height = Parameter(0.0, "m", "Height of the bottom above the datum", tunable=False)
    nominal_level = dimension(1.5, "m", "Level at the operating point")
    nominal_overflow = rating(0.15, "m3/s", "Flow over the weir at the operating point")
    nominal_overflow_head = dimension(0.1, "m", "Level above the weir's crest at the operating point")
    leg_area = dimension(0.3, "m2", "Free surface in the overflow leg")
    leg_depth = dimension(2.5, "m", "How far the overflow leg reaches below the bottom")
    initial_leg_level = dimension(0.7, "m", "Level in the overflow leg at the start")
    initial_consistency = Parameter(0.0, "1", "Consistency at the start", minimum=0, maximum=1, tunable=False)
    unmixed_share = Parameter(
        0.5,
        "1",
        "Share of the nominal volume that the feed crosses first",
        minimum=0.01,
        maximum=0.95,
        tunable=False,
    )
    transport = Parameter(
        "plug",
        meaning="How it crosses; instantaneous leaves all the volume stirred",
        choices=tuple(TRANSPORTS),
    )

    gas_pressure = Input(12e3, "Pa", "Absolute pressure that the vacuum pump holds", minimum=0, nominal=1e5)

    level = Variable(1.5, "m", "Level above the bottom")

    inlet = StockPort()
    outlet = StockPort()
    overflow = StockPort()

    def check(self) -> None:
        if not self.nominal_overflow_head < self.nominal_level < self.diameter:
            raise InputError(
                f"nominal_level is {self.nominal_level:g} m, but it must lie between nominal_overflow_head "
                f"({self.nominal_overflow_head:g} m) and the diameter ({self.diameter:g} m)."
            )

    def build(self) -> None:
        shape = LyingCylinder(diameter=self.diameter, length=self.length)
        unmixed = self.unmixed_share * shape.volume_at(self.nominal_level)
        under_vacuum = {"gas_pressure": self.gas_pressure, "initial_consistency": self.initial_consistency}
        self.feed = Duct(height=self.height, volume=unmixed, transport=TRANSPORTS[self.transport]())
        self.vessel = Tank(
            shape=shape,
            height=self.height,
            port_count=3,
            initial_level=self.nominal_level,
            unmixed_volume=0.0 if self.transport == "instantaneous" else unmixed,
            **under_vacuum,
        )
        self.weir = Weir(
            height=self.height + self.nominal_level - self.nominal_overflow_head,
            nominal_flow=self.nominal_overflow,
            nominal_head=self.nominal_overflow_head,
            gas_pressure=self.gas_pressure,
        )
        self.leg = Tank(
            shape=Prism(area=self.leg_area, height=self.leg_depth + self.diameter),
            height=self.height - self.leg_depth,
            initial_level=self.initial_leg_level,
            **under_vacuum,
        )

    def equations(self) -> Equations:
        yield connect(self.inlet, self.feed.inlet)
        yield connect(self.feed.outlet, self.vessel.ports[0])
        yield connect(self.vessel.ports[1], self.outlet)
        yield connect(self.vessel.ports[2], self.weir.inlet)
        yield connect(self.weir.outlet, self.leg.ports[0])
        yield connect(self.leg.ports[1], self.overflow)
        yield [self.inlet.height == self.height, self.outlet.height == self.height]
        yield self.overflow.height == self.height - self.leg_depth
        yield self.level == self.vessel.level
