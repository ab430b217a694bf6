"""How long flow sheets take to build and to run:  python benchmarks/flow_sheets.py

Each build runs in a new process with an empty cache, and its time includes the imports.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any

from wetend.fmus import ApproachSystem, pulp
from wetend.modeling import Input, Output, Parameter, connect

COMPONENTS_PER_BRANCH = 5
REPEATS = 5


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


def model_of(name: str) -> pulp.StockModel:
    return ApproachSystem() if name == "approach" else Manifold(branches=int(name) // COMPONENTS_PER_BRANCH)


def cold_build_seconds(name: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, __file__, name], env={**os.environ, "WETEND_CACHE": cache}, check=True
        )
        return time.perf_counter() - began


def hour_seconds(changes: dict[float, dict[str, float]]) -> float:
    from wetend.master import System

    system = System()
    system.add("plant", ApproachSystem())
    for at, values in changes.items():
        system.change(at, values)
    system.simulate(stop=1)
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        system.simulate(stop=3600)
        times.append(time.perf_counter() - began)
    return sorted(times)[REPEATS // 2]


def report(work: str, figure: float, target: float, unit: str = "s") -> None:
    verdict = "met" if figure <= target else "MISSED"
    print(f"{work:<64}{figure:8.2f} {unit:<6}target {target:g}  {verdict}", flush=True)


def main() -> None:
    steps = {
        300.0: {"plant.fan_pump_speed": 1.05},
        1000.0: {"plant.basis_weight_opening": 0.55},
        1700.0: {"plant.dilution_opening": 0.25},
        2400.0: {"plant.chest_consistency": 0.04},
    }
    report("ApproachSystem, an hour at rest, with loading", hour_seconds({}), 0.5)
    report("ApproachSystem, an hour with four steps, with loading", hour_seconds(steps), 0.5)
    report("ApproachSystem, build from an empty cache", cold_build_seconds("approach"), 20)
    small, large = cold_build_seconds("100"), cold_build_seconds("1000")
    report("100 components, build from an empty cache", small, 60)
    report("1,000 components, build from an empty cache", large, 60)
    report("Growth of the build time from 100 to 1,000 components", large / small, 12, "times")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        from wetend.export.models import model_fmu

        model_fmu(model_of(sys.argv[1]))
    else:
        main()
