"""FMUs that crash, exit, hang or clash, in processes of their own."""

import logging
import math
import signal
import subprocess
import sys
import textwrap
import time

import pytest
from support.single import Single
from support.suppliers import lag
from wetend.foundation import InputError, RunError
from wetend.master import System

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@posix_only
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("crash DoStep 0.5", "crashed (SIGSEGV) in fmi2DoStep at t = 0.5 s"),
        ("abort Instantiate", "crashed (SIGABRT) in fmi2Instantiate at t = 0 s"),
        ("exit GetReal 0.3", "exited with status 3 in fmi2GetReal at t = 0.2 s"),
    ],
)
def test_the_failure_names_instance_call_time_and_log(write, temporary, fault, words):
    with (
        pytest.raises(RunError) as failure,
        Single(write(lag(fault)), name="plant", isolate=True) as single,
    ):
        single.run(0.1, 10)
    assert str(failure.value).startswith(f"'plant' {words}. Its last messages:\n  x=1.5 y")
    assert not list(temporary.iterdir())


def test_a_crash_on_being_freed_is_only_a_warning(write, temporary):
    with Single(write(lag("crash FreeInstance")), isolate=True) as single:
        assert single.run(0.5, 2)[-1, 0] == pytest.approx(math.exp(-1), rel=1e-14)
    assert "in fmi2FreeInstance" in single.participant.warnings[0]
    assert not list(temporary.iterdir())


def test_errors_and_logs_cross_to_this_process(write, caplog):
    with pytest.raises(InputError, match="Did you mean 'T'"):
        Single(write(lag()), values={"t": 1.0}, isolate=True)
    with Single(write(lag("warn DoStep")), isolate=True) as single:
        single.run(0.1, 1)
    assert caplog.record_tuples[0][:2] == ("wetend.fmu", logging.WARNING)
    assert "x=1.5 y" in single.participant.warnings[0]


def test_two_instances_of_a_once_per_process_fmu_each_equal_their_solo_run(write):
    path = write(
        lag("shared once").edited("<CoSimulation", '<CoSimulation canBeInstantiatedOnlyOncePerProcess="true"')
    )
    with Single(path, values={"T": 1.0}) as one, Single(path, values={"T": 4.0}) as other:
        for _ in range(4):
            one.run(0.25, 1), other.run(0.25, 1)
        assert (one["y"], other["y"]) == pytest.approx((math.exp(-1), math.exp(-0.25)), rel=1e-14)


def python_fmu(folder, value):
    from pythonfmu import FmuBuilder

    folder.mkdir()
    script = folder / "model.py"
    script.write_text(
        textwrap.dedent(f"""
        from pythonfmu import Fmi2Causality, Fmi2Slave, Real

        class Model(Fmi2Slave):
            def __init__(self, **options):
                super().__init__(**options)
                self.y = 0.0
                self.register_variable(Real("y", causality=Fmi2Causality.output))

            def do_step(self, time, size):
                print("stepping")
                self.y += {value}
                return True
        """)
    )
    program = f"import sys, {FmuBuilder.__module__} as m; m.FmuBuilder.build_FMU(*sys.argv[1:])"
    subprocess.run([sys.executable, "-c", program, script, folder], check=True, capture_output=True)
    return folder / "Model.fmu"


def test_python_fmus_with_one_module_name_keep_their_own_results(tmp_path):
    system = System()
    for name, value in (("one", 1), ("other", 10)):
        system.add(name, python_fmu(tmp_path / name, value))
    result = system.simulate(stop=3, step=1)
    assert (result["one.y"][-1], result["other.y"][-1]) == (3, 30)
    assert "model" not in sys.modules


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_hanging_process_ends_with_its_parent_and_leaves_nothing(write, temporary, ending):
    program = textwrap.dedent("""
        import pathlib, signal, sys
        sys.path.append(sys.argv[2])
        signal.signal(signal.SIGINT, signal.default_int_handler)
        from support.single import Single
        with Single(pathlib.Path(sys.argv[1]), isolate=True) as single:
            print(flush=True)
            single.run(1.0, 1)
    """)
    tests = str(sys.modules["support.single"].__file__).removesuffix("support/single.py")
    command = [sys.executable, "-c", program, write(lag("hang DoStep")), tests]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as parent:
        parent.stdout.readline()
        assert list(temporary.iterdir())
        time.sleep(0.2)
        parent.send_signal(getattr(signal, ending))
        parent.communicate(timeout=30)  # the pipes close only when the FMU's process has ended too
    assert not list(temporary.iterdir())
