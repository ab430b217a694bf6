"""What must make no difference: the order of declaration, compilation, threads."""

import itertools
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support.probes import probe
from support.systems import assert_same_rows, mixed_system
from wetend.master import Observers, System

DECLARATIONS = [{}, {"rollback": False}, {"derivatives": True, "slopes": True}, {"dependencies": False}]
MODES = [
    {"scheme": scheme, "inputs": inputs, **pace}
    for scheme, inputs in itertools.product(["gauss-seidel", "jacobi"], ["predict", "hold"])
    for pace in ({"tolerance": 1e-2}, {"step": 0.01})
]


@pytest.mark.parametrize("declares", DECLARATIONS, ids=str)
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_every_mode_makes_legal_calls_whatever_the_order_of_declaration(mode, declares):
    forward, backward = (
        mixed_system(slice(None, None, direction), **declares).simulate(stop=2, **mode)
        for direction in (1, -1)
    )
    assert forward.end_time == 2
    assert_same_rows(forward, backward)


INTERPRETED = """
import importlib.machinery as machinery, importlib.util, pathlib, pickle, sys

package = pathlib.Path(importlib.util.find_spec("wetend.foundation").origin).parents[1]
for folder in (str(package / "master"), str(package / "participants")):
    sys.path_importer_cache[folder] = machinery.FileFinder(folder, (machinery.SourceFileLoader, [".py"]))
sys.path.insert(0, sys.argv[1])
from support.systems import mixed_system

runs = pickle.loads(sys.stdin.buffer.read())
pickle.dump([mixed_system(**declares).simulate(**mode) for declares, mode in runs], sys.stdout.buffer)
"""


def test_the_interpreted_loop_gives_the_same_results():
    runs = [
        ({"derivatives": True, "slopes": True}, {"stop": 2, "tolerance": 1e-3}),
        ({"rollback": False}, {"stop": 2, "tolerance": 1e-3, "scheme": "jacobi", "output_interval": 0.01}),
        ({}, {"stop": 2, "step": 0.01, "inputs": "hold"}),
    ]
    command = [sys.executable, "-c", INTERPRETED, Path(__file__).parents[1]]
    printed = subprocess.run(command, input=pickle.dumps(runs), stdout=subprocess.PIPE, check=True).stdout
    for (declares, mode), interpreted in zip(runs, pickle.loads(printed), strict=True):
        compiled = mixed_system(**declares).simulate(**mode)
        if not compiled.compiled and not os.environ.get("WETEND_REQUIRE_COMPILED"):
            pytest.skip("this installation has no compiled loop")
        assert (compiled.compiled, interpreted.compiled) == (True, False)
        assert sum("not compiled" in warning for warning in interpreted.warnings) == 1
        assert_same_rows(compiled, interpreted)


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="threads need two cores")
@pytest.mark.parametrize(("work", "expected"), [(1e6, True), (0.0, False)], ids=["expensive", "cheap"])
def test_threads_serve_expensive_steps_only_and_change_nothing(work, expected):
    system, seen = System(), []
    system.add("a", probe("Trouble"), parameters={"work": work})
    system.add("b", probe("Trouble"), parameters={"work": work})
    system.connect("a.y", "b.u", offset=1.0)
    system.connect("b.y", "a.u", gain=-1.0)

    def look(time):
        seen.append(any(thread.name == "wetend-step" for thread in threading.enumerate()))

    settings = {"stop": 1, "step": 0.02 if work else 1e-4, "scheme": "jacobi"}
    threaded = system.simulate(**settings, observers=Observers(progress=look))
    assert any(seen) is expected
    assert_same_rows(threaded, system.simulate(**settings, threads=False))


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="threads need two cores")
def test_threads_are_given_up_when_steps_turn_cheap():
    system = System()
    for name in "ab":
        system.add(name, probe("Trouble"), parameters={"work": 1e6})
    system.change(0.2, {"a.work": 0.0, "b.work": 0.0})

    def has_threads_at(time):
        simulation.advance_to(time)
        return any(thread.name == "wetend-step" for thread in threading.enumerate())

    with system.start(stop=1, step=0.01, scheme="jacobi") as simulation:
        assert (has_threads_at(0.1), has_threads_at(0.9)) == (True, False)
