"""A paper machine's approach system, after Bergstrom (1998), chapter 2.

The thesis prints no sizes. These are for newsprint of 48.8 g/m2, 6 m wide at 15 m/s. Each pump and loss is
rated so that the flows below balance at the inputs' start values.
"""

import math
from itertools import pairwise
from typing import Any

from ..modeling import Input, Output, Parameter, connect, maximum, steady_state
from . import pulp
from .pulp.stock import ATMOSPHERE, DENSITY, GRAVITY, Equations
from .pulp.transport import TRANSPORTS

# Flows in m3/s.
_CHEST_FLOW = 0.1177
_DILUTION_FLOW = 0.0131
_THICK_FLOW = _CHEST_FLOW + _DILUTION_FLOW
_REJECT_FLOW = 0.15
_OVERFLOW = 0.15
_HEADBOX_FLOW = 0.851
_PRIMARY_FLOW = _HEADBOX_FLOW + _OVERFLOW + _REJECT_FLOW
_SILO_SURPLUS = 0.0975
_CHEST_SURPLUS = 0.03
_MAKE_UP_PER_METRE = 2.0  # that the silo is below its weir

_JET_SPEED = 15.0
_VACUUM = 12e3
_DILUTION_OPENING = 0.2
_BASIS_WEIGHT_OPENING = 0.5

# Heights, heads and losses in m of water.
_CHEST_LEVEL = 4.0
_SILO_LEVEL = 5.0
_WIRE_HEIGHT = 7.0
_DECULATOR_HEIGHT = 16.0
_DECULATOR_LEVEL = 1.5
_DECULATOR_HEAD = _DECULATOR_HEIGHT + _DECULATOR_LEVEL + (_VACUUM - ATMOSPHERE) / (DENSITY * GRAVITY)
_JET_HEAD = _JET_SPEED**2 / (2 * GRAVITY)
_DILUTION_HEAD = 25.0
_PIPE_LOSS = 1.0
_OVERFLOW_LOSS = 0.1
_VALVE_LOSS = 10.0
_CLEANER_LOSS = 14.0
_SCREEN_LOSS = 3.0


def _pascals(head: float) -> float:
    return DENSITY * GRAVITY * head


class _Approach(pulp.StockModel):
    transport = Parameter(
        "plug", meaning="How stock travels in pipes; lagged can be linearised", choices=tuple(TRANSPORTS)
    )
    stirred_chest = Parameter(
        False, meaning="Whether chest_consistency feeds a stirred chest, or is the chest's own"
    )
    recycle_white_water = Parameter(
        False, meaning="Whether the wire feeds the silo, or its consistency is held"
    )
    white_water_consistency = Parameter(0.00487, "1", "The silo's consistency, if held", minimum=0, maximum=1)
    deculator_volume = Parameter(
        30.0, "m3", "Stock in the deculator at its nominal level", minimum=1, tunable=False
    )

    dilution_opening = Input(_DILUTION_OPENING, "1", "Opening of the thick stock's dilution valve, 0 to 1")
    basis_weight_opening = Input(_BASIS_WEIGHT_OPENING, "1", "Opening of the basis-weight valve, 0 to 1")
    fan_pump_speed = Input(1.0, "1", "Speed of the secondary fan pump, relative to nominal")
    chest_consistency = Input(0.03835, "1", "Consistency of the machine chest")
    recycle_disturbance = Input(
        0.0, "1", "Relative change in the consistency of the cleaners' recycle", nominal=0.1
    )
    recycle_dilution_opening = Input(
        0.0, "1", "Opening of that recycle's dilution valve, 0 to 1", nominal=0.2
    )

    headbox_consistency = Output(0.0095, "1", "Consistency into the headbox")
    headbox_flow = Output(_HEADBOX_FLOW, "m3/s", "Flow into the headbox")
    thick_stock_consistency = Output(0.035, "1", "Consistency at the basis-weight valve")
    thick_stock_flow = Output(_THICK_FLOW, "m3/s", "Flow through the basis-weight valve")
    recycle_consistency = Output(0.0095, "1", "Consistency of the cleaners' recycle, after its dilution")
    basis_weight = Output(0.0488, "kg/m2", "Weight of the paper now being formed, at 8 % moisture")

    headbox: Any

    def build(self) -> None:
        self._build_thick_stock()
        self._build_white_water()
        self._build_cleaning()
        self._build_delivery()

    def _pipe(
        self, diameter: float, length: float, flow: float, loss: float = _PIPE_LOSS, **more: Any
    ) -> pulp.Pipe:
        return pulp.Pipe(
            diameter=diameter,
            length=length,
            nominal_flow=flow,
            nominal_pressure_drop=_pascals(loss),
            transport=TRANSPORTS[self.transport](),
            **more,
        )

    def _build_thick_stock(self) -> None:
        if self.stirred_chest:
            self.chest_feed = pulp.FlowBoundary(
                flow=_CHEST_FLOW + _CHEST_SURPLUS, consistency=self.chest_consistency
            )
            self.machine_chest: Any = pulp.Chest(
                shape=pulp.Prism(area=10.0, height=5.0),
                initial_level=_CHEST_LEVEL,
                overflow_level=_CHEST_LEVEL - 0.05,
                nominal_overflow_head=0.05,
                nominal_overflow=_CHEST_SURPLUS,
            )
        else:
            pressure = ATMOSPHERE + _pascals(_CHEST_LEVEL)
            self.machine_chest = pulp.PressureBoundary(pressure=pressure, consistency=self.chest_consistency)
        lift = _SILO_LEVEL - _CHEST_LEVEL
        self.machine_pump = pulp.Pump(nominal_flow=_THICK_FLOW, nominal_head=lift + _PIPE_LOSS + _VALVE_LOSS)
        self.thick_stock_pipe = self._pipe(0.25, 25.0, _THICK_FLOW)
        self.basis_weight_valve = pulp.ControlValve(
            nominal_flow=_THICK_FLOW,
            nominal_pressure_drop=_pascals(_VALVE_LOSS),
            nominal_opening=_BASIS_WEIGHT_OPENING,
            opening=self.basis_weight_opening,
        )

    def _build_white_water(self) -> None:
        self.silo = pulp.Silo(port_count=4, initial_level=_SILO_LEVEL, nominal_overflow=_SILO_SURPLUS)
        self.make_up = pulp.FlowBoundary(
            consistency=0.0 if self.recycle_white_water else self.white_water_consistency
        )
        if not self.recycle_white_water:
            self.wire_pit = pulp.PressureBoundary(height=_WIRE_HEIGHT)
            self.white_water = pulp.FlowBoundary(consistency=self.white_water_consistency)
        # A flat curve, as of a header that serves the whole mill, keeps each flow in step with its opening.
        self.dilution_pump = pulp.Pump(
            nominal_flow=_DILUTION_FLOW, nominal_head=_DILUTION_HEAD, shutoff_ratio=1.002
        )
        rated = {"nominal_flow": _DILUTION_FLOW, "nominal_opening": _DILUTION_OPENING}
        self.dilution_valve = pulp.ControlValve(
            nominal_pressure_drop=_pascals(_SILO_LEVEL + _DILUTION_HEAD - _CHEST_LEVEL),
            opening=self.dilution_opening,
            **rated,
        )
        self.recycle_dilution_valve = pulp.ControlValve(
            nominal_flow=_REJECT_FLOW,
            nominal_pressure_drop=_pascals(_DILUTION_HEAD),
            opening=self.recycle_dilution_opening,
        )

    def _build_cleaning(self) -> None:
        feed_head = _DECULATOR_HEAD + _CLEANER_LOSS
        self.primary_fan_pump = pulp.Pump(
            nominal_flow=_PRIMARY_FLOW, nominal_head=feed_head + _PIPE_LOSS - _SILO_LEVEL
        )
        self.cleaner_pipe = self._pipe(0.70, 40.0, _PRIMARY_FLOW, inertia=True)
        self.cleaners = pulp.Cleaner(
            nominal_accept_flow=_PRIMARY_FLOW - _REJECT_FLOW,
            nominal_reject_flow=_REJECT_FLOW,
            accept_pressure_drop=_pascals(_CLEANER_LOSS),
            reject_pressure_drop=_pascals(feed_head - _PIPE_LOSS - _SILO_LEVEL),
            fibre_thickening=1.0,
        )
        self.reject_pipe = self._pipe(0.30, 60.0, _REJECT_FLOW, inertia=True)
        self.recycle_upset = pulp.Disturbance(change=self.recycle_disturbance)
        self.recycle_meter = pulp.ConsistencyMeter()
        self.deculator = pulp.Deculator(
            diameter=2 * _DECULATOR_LEVEL,
            length=self.deculator_volume / (math.pi / 2 * _DECULATOR_LEVEL**2),
            height=_DECULATOR_HEIGHT,
            nominal_level=_DECULATOR_LEVEL,
            nominal_overflow=_OVERFLOW,
            gas_pressure=_VACUUM,
            transport=self.transport,
        )
        self.overflow_pipe = self._pipe(0.35, 15.0, _OVERFLOW, _OVERFLOW_LOSS)

    def _build_delivery(self) -> None:
        head = _WIRE_HEIGHT + _JET_HEAD + _SCREEN_LOSS + _PIPE_LOSS - _DECULATOR_HEAD
        self.secondary_fan_pump = pulp.Pump(
            nominal_flow=_HEADBOX_FLOW, nominal_head=head, speed=self.fan_pump_speed
        )
        self.screen_pipe = self._pipe(0.60, 40.0, _HEADBOX_FLOW, inertia=True)
        self.screen = pulp.Screen(
            volume=3.0,
            nominal_accept_flow=_HEADBOX_FLOW,
            accept_pressure_drop=_pascals(_SCREEN_LOSS),
            fibre_thickening=1.0,
        )
        self.wire = pulp.Wire(height=_WIRE_HEIGHT, width=6.0, speed=_JET_SPEED)

    def equations(self) -> Equations:
        yield from self._connect_supplies()
        yield from _line(self.machine_pump, self.thick_stock_pipe, self.basis_weight_valve)
        yield connect(
            self.primary_fan_pump.inlet,
            self.silo.ports[1],
            self.basis_weight_valve.outlet,
            self.recycle_meter.outlet,
            self.overflow_pipe.outlet,
        )
        yield from _line(self.primary_fan_pump, self.cleaner_pipe, self.cleaners)
        yield connect(self.cleaners.accepts, self.deculator.inlet)
        yield connect(self.cleaners.rejects, self.reject_pipe.inlet)
        yield connect(self.reject_pipe.outlet, self.recycle_upset.inlet)
        yield connect(self.recycle_upset.outlet, self.recycle_dilution_valve.outlet, self.recycle_meter.inlet)
        yield connect(self.deculator.overflow, self.overflow_pipe.inlet)
        yield from _line(self.deculator, self.secondary_fan_pump, self.screen_pipe, self.screen)
        yield connect(self.screen.accepts, self.headbox.inlet)
        yield connect(self.headbox.outlet, self.wire.inlet)

        yield self.headbox_consistency == self.consistency_of(self.screen.accepts.leaving)
        yield self.headbox_flow == self.headbox.flow
        yield self.thick_stock_consistency == self.consistency_of(self.thick_stock_pipe.outlet.leaving)
        yield self.thick_stock_flow == self.basis_weight_valve.flow
        yield self.recycle_consistency == self.recycle_meter.reading
        yield self.basis_weight == self.wire.basis_weight

    def _connect_supplies(self) -> Equations:
        chest_outlet = self.machine_chest.ports[1] if self.stirred_chest else self.machine_chest.port
        yield connect(chest_outlet, self.dilution_valve.outlet, self.machine_pump.inlet)
        if self.stirred_chest:
            yield connect(self.chest_feed.port, self.machine_chest.ports[0])
        yield connect(self.silo.ports[2], self.dilution_pump.inlet)
        yield connect(self.dilution_pump.outlet, self.dilution_valve.inlet, self.recycle_dilution_valve.inlet)
        # With little thick stock, the sheet takes more water than comes in, and the silo would run dry.
        shortfall = maximum(self.silo.overflow_level - self.silo.level, 0)
        yield connect(self.make_up.port, self.silo.ports[3])
        yield self.make_up.flow == _MAKE_UP_PER_METRE * shortfall
        if self.recycle_white_water:
            yield connect(self.wire.white_water, self.silo.ports[0])
        else:
            yield connect(self.wire.white_water, self.wire_pit.port)
            yield connect(self.white_water.port, self.silo.ports[0])
            yield self.white_water.flow == maximum(self.wire_pit.port.flow, 0)

    def initial_equations(self) -> Equations:
        yield steady_state()


def _line(*components: Any) -> Equations:
    for upstream, downstream in pairwise(components):
        yield connect(upstream.outlet, downstream.inlet)


class ApproachSystem(_Approach):
    """A paper machine's approach system, from the machine chest to the wire (after Bergstrom 1998).

    Thick stock is diluted and metered, and joins white water at the foot of the silo. The primary fan pump
    drives it through the cleaners to the deculator, and the secondary one through the screen to the headbox.
    Cleaner rejects and deculator overflow return to the silo's foot. It starts at rest.
    """

    def build(self) -> None:
        super().build()
        self.headbox = pulp.HydraulicHeadbox(
            height=_WIRE_HEIGHT, nominal_flow=_HEADBOX_FLOW, nominal_jet_speed=_JET_SPEED
        )


class ApproachSystemWithoutHeadbox(_Approach):
    """The approach system up to a given pressure, to feed the Headbox FMU (after Bergstrom 1998)."""

    headbox_pressure = Input(
        ATMOSPHERE + _pascals(_JET_HEAD), "Pa", "Absolute pressure at the height of the slice"
    )

    def build(self) -> None:
        super().build()
        self.headbox = pulp.BackPressure(height=_WIRE_HEIGHT, pressure=self.headbox_pressure)
