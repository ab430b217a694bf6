"""An FMU that crashes, exits or hangs costs neither the rows nor the explanation, and leaves no files.

Each way to supervise is tried: in a fork, in a new process, and with a process for each FMU.
"""

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.command import wetend
from support.suppliers import lag, old_lag, ramp
from wetend.foundation import InputError
from wetend.master import Interrupted, Observers, SimulationError, System, supervisor
from wetend.modeling import Component, Output, Parameter
from wetend.python_components import PI

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PLAIN = {"stop": 1.0, "step": 0.1, "inputs": "hold", "record": ["plant.y"]}
# A busy machine may use up a short limit before the hang is reached, and then the next one is tried.
TIME_LIMITS = (0.5, 2, 8, 32)
EVERY_WAY = pytest.mark.parametrize("way", ["forked", "spawned", "isolated"], indirect=True)


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    """The system's temporary folder, which every test must leave empty."""
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.delenv("WETEND_TEMP", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", None)
    yield folder
    assert not list(folder.iterdir())


@pytest.fixture(autouse=True)
def beacon(tmp_path, monkeypatch):
    monkeypatch.setenv("HANG_BEACON", str(tmp_path / "hanging"))
    return tmp_path / "hanging"


@pytest.fixture
def way(request, monkeypatch):
    name = getattr(request, "param", "forked")
    if name != "forked":
        monkeypatch.delattr(os, "fork")
    return name


@pytest.fixture
def system_with(tmp_path, way):
    class Unportable(Component):
        sample_time = Parameter(1.0, "s")
        output = Output(0.0)

        def step(self, time, dt):
            pass

    def make(package, **options):
        system = System()
        system.add("plant", package.write(tmp_path / "Plant.fmu"), **options)
        system.add("bystander", Unportable() if way == "isolated" else PI(sample_time=1.0))
        return system

    return make


def failure_of(system, **options):
    with pytest.raises(SimulationError) as failure:
        system.simulate(**(PLAIN | {"supervised": True} | options))
    return failure.value.result


def assert_decays_until(end, times, values):
    assert list(times) == pytest.approx(list(np.arange(0, end + 0.05, 0.1)))
    assert list(values) == pytest.approx(list(np.exp(-np.asarray(times))), rel=1e-12)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@EVERY_WAY
def test_a_crash_keeps_the_rows_and_names_instance_call_time_and_log(system_with):
    result = failure_of(system_with(lag("crash DoStep 0.5")))
    assert result.message.startswith("'plant' crashed (SIGSEGV) in fmi2DoStep at t = 0.5 s.")
    assert "x=1.5 y" in result.message
    assert (result.status, result.end_time) == ("failed", 0.5)
    assert_decays_until(0.5, result["time"], result["plant.y"])


@pytest.mark.parametrize(
    ("package", "words"),
    [
        (lambda: lag("abort Instantiate"), "crashed (SIGABRT) in fmi2Instantiate"),
        (lambda: lag("exit EnterInitializationMode"), "exited with status 3 in fmi2EnterInitializationMode"),
        (lambda: lag("crash ExitInitializationMode"), "crashed (SIGSEGV) in fmi2ExitInitializationMode"),
        (lambda: lag("quit DoStep 0.3"), "exited with status 0 in fmi2DoStep at t = 0.3 s"),
        (lambda: lag("abort GetReal 0.3"), "crashed (SIGABRT) in fmi2GetReal"),
        (lambda: old_lag("co-simulation", "abort DoStep 0.3"), "crashed (SIGABRT) in fmiDoStep at t = 0.3 s"),
        (
            lambda: old_lag("model-exchange", "abort GetDerivatives 0.3"),
            "crashed (SIGABRT) in the evaluation",
        ),
        (lambda: ramp("exit DoStep 0.3"), "exited with status 3 in fmi3DoStep at t = 0.3 s"),
        (lambda: lag(flags=["-DON_LOADING=abort()"]), "crashed (SIGABRT) in the loading of its binary"),
    ],
)
def test_an_abort_or_exit_in_any_call_is_explained(system_with, package, words):
    assert f"'plant' {words}" in failure_of(system_with(package())).message


@pytest.mark.parametrize(
    ("way", "fault", "words"),
    [
        ("forked", "crash FreeInstance", "crashed (SIGSEGV) in fmi2FreeInstance"),
        ("forked", "exit Terminate", "exited with status 3 in fmi2Terminate"),
        ("forked", "hang Terminate", "hung in fmi2Terminate"),
        ("spawned", "crash FreeInstance", "crashed (SIGSEGV) in fmi2FreeInstance"),
        ("isolated", "crash FreeInstance", "crashed (SIGSEGV) in fmi2FreeInstance"),
    ],
    indirect=["way"],
)
def test_a_crash_on_being_freed_keeps_the_full_results(system_with, monkeypatch, fault, words):
    if "hang" in fault:
        monkeypatch.setattr(supervisor, "_SECONDS_TO_CLOSE", 0.3)
    result = system_with(lag(fault)).simulate(supervised=True, **PLAIN)
    assert any(words in warning for warning in result.warnings)
    assert_decays_until(1.0, result["time"], result["plant.y"])


def test_a_crash_on_being_unloaded_never_happens(system_with):
    result = system_with(lag(flags=["-DON_UNLOADING=abort()"])).simulate(supervised=True, **PLAIN)
    assert (result.status, result.warnings) == ("ok", ())


def overrun(system, call, **options):
    results = (failure_of(system, time_limit=limit, **options) for limit in TIME_LIMITS)
    return next(result for result in results if call in result.message)


@EVERY_WAY
def test_a_hang_ends_at_the_time_limit_with_its_rows(system_with):
    result = overrun(system_with(lag("deaf DoStep 0.7")), "in fmi2DoStep at t = 0.7 s")
    assert "time limit" in result.message and "'plant'" in result.message
    assert_decays_until(0.7, result["time"], result["plant.y"])


@pytest.mark.parametrize("supervised", [True, False])
def test_a_hang_while_loading_ends_at_the_time_limit(system_with, supervised):
    system = system_with(lag(flags=["-DON_LOADING=for(;;)NAP()"]), isolate=not supervised)
    assert "time limit" in overrun(system, "the loading of its binary", supervised=supervised).message


def is_alive(pid):
    with contextlib.suppress(OSError):
        return bool(Path("/proc", pid, "cmdline").read_bytes())  # empty once it has ended
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what a process has started")
@pytest.mark.parametrize("supervised", [True, False])
def test_a_tool_that_the_fmu_is_waiting_for_ends_with_it(system_with, beacon, supervised):
    waits = 'system("echo $$ >>$HANG_BEACON; exec sleep 600")'
    system = system_with(lag(flags=[f"-DON_LOADING={waits}"]), isolate=not supervised)
    overrun(system, "the loading of its binary", supervised=supervised)
    deadline = time.monotonic() + 30
    while any(map(is_alive, beacon.read_text().split())):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_run_that_is_merely_long_ends_at_the_time_limit(system_with):
    result = overrun(system_with(lag()), "time limit", stop=1e7, record=[])
    assert result.status == "failed" and result.end_time < 1e7


@pytest.fixture
def ctrl_c():
    """Presses it once a condition holds."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)

    def press_when(condition):
        main = threading.main_thread().ident
        press = lambda: (wait_until(condition), signal.pthread_kill(main, signal.SIGINT))  # noqa: E731
        threading.Thread(target=press, daemon=True).start()

    yield press_when
    signal.signal(signal.SIGINT, earlier)


@EVERY_WAY
def test_ctrl_c_ends_a_hang_and_says_where_it_was(system_with, ctrl_c, beacon):
    system = system_with(lag("deaf DoStep 0.7"))
    ctrl_c(beacon.exists)
    with pytest.raises(Interrupted) as interruption:
        system.simulate(supervised=True, **PLAIN)
    result = interruption.value.result
    assert result.status == "interrupted"
    assert "'plant' was still busy in fmi2DoStep at t = 0.7 s" in result.message
    assert_decays_until(0.7, result["time"], result["plant.y"])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("supervised", [True, False])
def test_ctrl_c_ends_a_long_run_with_its_rows(system_with, ctrl_c, supervised):
    heard = []
    system = system_with(lag())
    ctrl_c(lambda: heard)
    with pytest.raises(Interrupted) as interruption:
        system.simulate(
            **(PLAIN | {"stop": 1e9}),
            supervised=supervised,
            output_interval=100,
            observers=Observers(progress=heard.append),
        )
    result = interruption.value.result
    assert 0 < result.end_time < 1e9
    assert result["plant.y"][0] == 1 and result["time"][-1] <= result.end_time


def test_ctrl_c_is_not_lost_while_the_fmus_are_being_closed(system_with, ctrl_c, beacon):
    system = system_with(lag("hang Terminate"))
    ctrl_c(beacon.exists)
    with pytest.raises(Interrupted) as interruption:
        system.simulate(supervised=True, **PLAIN)
    assert_decays_until(1.0, interruption.value.result["time"], interruption.value.result["plant.y"])


@EVERY_WAY
def test_supervision_changes_neither_results_nor_logs(system_with, way, caplog):
    result = system_with(lag("warn DoStep 0.9")).simulate(supervised=True, **PLAIN)
    assert_decays_until(1.0, result["time"], result["plant.y"])
    ((name, level, text),) = caplog.record_tuples
    assert (name, level) == ("wetend.fmu", logging.WARNING) and text.startswith("plant: [trouble] x=1.5 y #")
    assert any("Without fork" in warning for warning in result.warnings) == (way == "isolated")


class OnlyHere(Component):
    sample_time = Parameter(1.0, "s")
    output = Output(0.0)

    def step(self, time, dt):
        pass


@pytest.mark.parametrize("way", ["spawned"], indirect=True)
def test_a_class_that_a_new_process_cannot_import_falls_back_to_isolated_fmus(system_with, monkeypatch):
    monkeypatch.setattr(OnlyHere, "__module__", "__main__")  # as if the running script defined it
    monkeypatch.setattr(sys.modules["__main__"], "OnlyHere", OnlyHere, raising=False)
    system = system_with(lag("crash DoStep 0.5"))
    system.add("own", OnlyHere())
    result = failure_of(system)
    assert "'plant' crashed" in result.message
    assert "Without fork" in result.warnings[-1]


def test_wrong_input_found_by_the_other_process_is_still_wrong_input(system_with):
    with pytest.raises(InputError, match="does not export fmi2DoStep"):
        system_with(lag(flags=["-DNO_DO_STEP"])).simulate(supervised=True, **PLAIN)


def test_one_isolated_participant_may_crash_without_supervision(system_with):
    result = failure_of(system_with(lag("abort DoStep 0.5"), isolate=True), supervised=False)
    assert "'plant' crashed (SIGABRT) in fmi2DoStep at t = 0.5 s" in result.message
    assert_decays_until(0.5, result["time"], result["plant.y"])


def command_for(tmp_path, fault, *arguments):
    path = lag(fault).write(tmp_path / "plant.fmu")
    return ["run", path, "--stop", "1", "--out", tmp_path / "out", "--no-report", *arguments]


def written(tmp_path):
    rows = pd.read_csv(tmp_path / "out" / "results.csv")
    return json.loads((tmp_path / "out" / "summary.json").read_text()), rows["time"], rows["plant.y"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("crash DoStep 0.5", "crashed (SIGSEGV)"),
        ("quit DoStep 0.5", "exited with status 0"),
        ("error DoStep 0.5", "reported an error"),
    ],
)
def test_the_command_fails_with_rows_summary_and_formatted_log(tmp_path, fault, words):
    outcome = wetend(*command_for(tmp_path, fault))
    assert outcome.status == 1
    assert f"'plant' {words} in fmi2DoStep at t = 0.5 s" in outcome.err and "x=1.5 y" in outcome.err
    summary, *rows = written(tmp_path)
    assert (summary["status"], summary["end_time"]) == ("failed", 0.5)
    assert_decays_until(0.5, *rows)
    assert "plant: [trouble] x=1.5 y #" in (tmp_path / "out" / "run.log").read_text()


@pytest.mark.parametrize(
    ("ending", "preamble", "extra"),
    [
        ("SIGINT", "", []),
        ("SIGINT", "del os.fork", []),
        ("SIGTERM", "", ["--set", "components.plant.isolate=true"]),
        pytest.param("SIGHUP", "signal.signal(signal.SIGHUP, signal.SIG_DFL)", [], marks=pytest.mark.slow),
    ],
)
def test_a_signal_from_the_terminal_interrupts_the_command(tmp_path, beacon, ending, preamble, extra):
    program = f"import os, signal, sys\n{preamble}\nfrom wetend.cli import main\nsys.exit(main())"
    arguments = map(str, command_for(tmp_path, "deaf DoStep 0.7", *extra))
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as command:
        wait_until(lambda: beacon.exists() or command.poll() is not None)
        # A terminal's signals go to the whole group, and those of `kill` to one process.
        (os.kill if ending == "SIGTERM" else os.killpg)(command.pid, getattr(signal, ending))
        said, _ = command.communicate(timeout=120)  # the pipe closes only when every process has ended
    assert command.returncode == 130, said
    assert "'plant' was still busy in fmi2DoStep at t = 0.7 s" in said and "Traceback" not in said
    summary, *rows = written(tmp_path)
    assert summary["status"] == "interrupted"
    assert_decays_until(0.7, *rows)
