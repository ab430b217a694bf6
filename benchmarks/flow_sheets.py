"""How long flow sheets take to build and to run."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from wetend.export.models import model_fmu
from wetend.fmus import ApproachSystem, pulp
from wetend.master import System
from wetend.modeling import Input, Output, Parameter, connect

from .frame import Row, at_most, in_fresh_process, interleave, require_close, timed

COMPONENTS_PER_BRANCH = 5
STEPS = {
    300.0: {"plant.fan_pump_speed": 1.05},
    1000.0: {"plant.basis_weight_opening": 0.55},
    1700.0: {"plant.dilution_opening": 0.25},
    2400.0: {"plant.chest_consistency": 0.04},
}


class Manifold(pulp.StockModel):
    """A header with many branches. All their flows depend on each other, in one nonlinear system."""

    branches = Parameter(20)
    speed = Input(1.0)
    level = Output(1.0, "m")

    def build(self) -> None:
        count = range(self.branches)
        self.supply = pulp.PressureBoundary(consistency=0.03)
        self.pump = pulp.Pump(nominal_flow=0.1 * self.branches, nominal_head=30.0, speed=self.speed)
        self.header = [
            pulp.Pipe(
                nominal_flow=0.1 * (self.branches - k),
                nominal_pressure_drop=1e5 / self.branches,
                diameter=0.25 * (self.branches - k) ** 0.5,
            )
            for k in count
        ]
        self.valves = [pulp.ControlValve(nominal_pressure_drop=2e5) for _ in count]
        self.tanks = [pulp.Tank() for _ in count]
        self.outfalls = [
            pulp.Pipe(inertia=True, transport=pulp.Lagged(), nominal_pressure_drop=2e4) for _ in count
        ]
        self.drains = [pulp.PressureBoundary() for _ in count]

    def equations(self) -> Iterator[Any]:
        yield connect(self.supply.port, self.pump.inlet)
        upstream = self.pump.outlet
        for pipe, valve, tank, outfall, drain in zip(
            self.header, self.valves, self.tanks, self.outfalls, self.drains, strict=True
        ):
            yield connect(upstream, pipe.inlet)
            yield connect(pipe.outlet, valve.inlet)
            yield connect(valve.outlet, tank.ports[0])
            yield connect(tank.ports[1], outfall.inlet)
            yield connect(outfall.outlet, drain.port)
            upstream = pipe.outlet
        yield self.level == self.tanks[-1].level


def build_manifold(components: int) -> float:
    """The seconds that it takes. The answer is then checked: the pump delivers what the valves pass."""
    branches = components // COMPONENTS_PER_BRANCH
    model = Manifold(branches=branches)
    seconds = timed(partial(model_fmu, model))
    system = System()
    system.add("plant", model)
    end = system.simulate(stop=0.01, record=["plant.pump.flow", "plant.valves*].flow"]).frame.iloc[-1]
    passed = sum(end[f"plant.valves[{index}].flow"] for index in range(branches))
    require_close("The manifold's valves", passed, end["plant.pump.flow"], 1e-6)
    return seconds


def build_approach_system() -> None:
    model_fmu(ApproachSystem())


def hour(label: str, changes: dict[float, dict[str, float]], thick_stock: float, tolerance: float) -> Row:
    system = System()
    system.add("plant", ApproachSystem())
    for at, values in changes.items():
        system.change(at, values)
    end = system.simulate(stop=3600).frame.iloc[-1]
    require_close("ApproachSystem", end["plant.thick_stock_consistency"], thick_stock, tolerance)
    seconds = interleave({"hour": lambda: timed(lambda: system.simulate(stop=3600))}, warm_up=False)
    return Row(f"An hour of `ApproachSystem` {label}, with loading", seconds["hour"], "s", at_most(0.5))


def thick_stock_after_steps() -> float:
    """The valve takes 10 m of the 14.6 m that the line has to lose, and the dilution follows its opening."""
    dilution = 0.0131 * 0.25 / 0.2 / (0.1308 * math.sqrt(14.6 / (4.6 + 10 / 1.1**2)))
    return 0.04 * (1 - dilution) + 0.00487 * dilution


def measure() -> Iterator[Row]:
    yield hour("at rest", {}, 0.035, 1e-5)
    yield hour("with four steps", STEPS, thick_stock_after_steps(), 1e-5)

    with tempfile.TemporaryDirectory() as cache:
        cold = timed(lambda: in_fresh_process(build_approach_system, environment={"WETEND_CACHE": cache}))
        yield Row("Building `ApproachSystem` from an empty cache, with imports", [cold], "s", at_most(20))
        # The runtime is compiled by now. Its fixed cost would flatter the growth.
        small, large = (
            in_fresh_process(build_manifold, count, environment={"WETEND_CACHE": cache})
            for count in (100, 1000)
        )
    yield Row(
        "Building a network of 1,000 components",
        [large + cold],
        "s",
        at_most(60),
        f"{large:.1f} s, and the {cold:.1f} s above as a bound on what an empty cache adds",
    )
    yield Row(
        "Growth of the build time from 100 to 1,000 components",
        [large / small],
        "times",
        at_most(12),
        f"{large:.1f} s against {small:.1f} s",
    )
