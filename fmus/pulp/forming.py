"""The headbox and the wire, where stock becomes a sheet."""

from ...modeling import Input, Parameter, Variable, maximum, require, start
from .stock import ATMOSPHERE, Equations, StockModel, StockPort, density, joined, rating, square_law
from .two_port import TwoPort

# Like a shut valve it leaks this share, since a moving column cannot be stopped in no time at all.
_SHUT_SLICE = 1e-6


class HydraulicHeadbox(TwoPort):
    """A full headbox with no air cushion. Its slice turns all the pressure drop into the speed of the jet."""

    nominal_flow = rating(1.0, "m3/s", "Flow at the operating point")
    nominal_jet_speed = rating(15.0, "m/s", "Jet speed at the operating point")

    slice_opening = Input(1.0, "1", "Area of the slice, relative to nominal", minimum=0)

    jet_speed = Variable(15.0, "m/s", "Speed of the jet", nominal=10.0)

    def equations(self) -> Equations:
        yield from super().equations()
        yield start(self.jet_speed, self.nominal_jet_speed)
        ratio = self.jet_speed / self.nominal_jet_speed
        yield self.flow == maximum(self.slice_opening, _SHUT_SLICE) * self.nominal_flow * ratio
        yield self.pressure_drop == density * self.nominal_jet_speed**2 / 2 * square_law(ratio)


class Wire(StockModel):
    """Keeps a share of each solid as the sheet, which leaves the flow sheet, and drains the rest at once."""

    height = Parameter(0.0, "m", "Height above the datum", tunable=False)
    width = rating(6.0, "m", "Width of the sheet")
    fibre_retention = Parameter(
        0.5, "1", "First-pass retention of each fibre", shape="fibre_fractions", minimum=0, maximum=1
    )
    fines_retention = Parameter(
        0.3, "1", "The same for each of the fines", shape="fines_fractions", minimum=0, maximum=1
    )
    additive_retention = Parameter(
        0.3, "1", "The same for each additive", shape="additive_count", minimum=0, maximum=1
    )
    sheet_consistency = Parameter(0.2, "1", "Solids in the sheet as it leaves", minimum=0.01, maximum=1)
    moisture = Parameter(0.08, "1", "Moisture of the finished paper", minimum=0, maximum=0.9)

    speed = Input(15.0, "m/s", "Speed of the wire", minimum=0)

    production = Variable(0.0, "kg/s", "Dry solids in the sheet", nominal=1.0)
    sheet_flow = Variable(0.0, "m3/s", "Water and solids in the sheet", nominal=0.01)
    basis_weight = Variable(0.0, "kg/m2", "Weight of the finished paper", nominal=0.05)

    inlet = StockPort()
    white_water = StockPort()

    def equations(self) -> Equations:
        yield [self.inlet.height == self.height, self.white_water.height == self.height]
        yield self.inlet.pressure == ATMOSPHERE
        stock = self.inlet.entering
        retained = joined(self.fibre_retention, self.fines_retention, self.additive_retention) * stock[1:]
        sheet_share = sum(retained) / self.sheet_consistency
        yield self.sheet_flow == sheet_share * maximum(self.inlet.flow, 0)
        yield self.production == density * self.sheet_consistency * self.sheet_flow
        yield self.basis_weight == self.production / (self.width * self.speed * (1 - self.moisture))
        yield self.inlet.flow + self.white_water.flow == self.sheet_flow
        yield self.white_water.leaving == joined(stock[0], (stock[1:] - retained) / (1 - sheet_share))
        yield self.inlet.leaving == self.white_water.entering
        yield require(
            self.speed > 0, "The wire has stopped, so there is no basis weight. Keep its speed above 0."
        )
        yield require(
            sheet_share < 1, "The stock is thicker than the sheet. Dilute it, or raise sheet_consistency."
        )
