"""Which C compiler is used, and what the user hears when there is none that works."""

import math
import sys

import pytest
from support.fmu_instance import instance_of
from support.small_models import Lag
from wetend.foundation import InputError
from wetend.foundation.toolchain import CompileError, find_compiler


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    """A folder that is all of the PATH."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("WETEND_CC", raising=False)
    return tmp_path


def test_zig_takes_the_place_of_a_missing_compiler(bare_machine):
    assert find_compiler().is_zig


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always uses zig")
def test_zig_takes_the_place_of_a_broken_compiler(bare_machine):
    (bare_machine / "cc").write_text("#!/bin/sh\necho no developer tools; exit 1")
    (bare_machine / "cc").chmod(0o755)
    assert find_compiler().is_zig


@pytest.mark.slow
def test_a_model_runs_with_no_system_compiler(bare_machine):
    with instance_of(Lag()) as fmu:
        fmu.start()
        fmu.step_to(2.0)
        assert fmu["x"] == pytest.approx(1 - math.exp(-1), abs=1e-6)


def test_a_chosen_compiler_that_is_missing_is_named(bare_machine, monkeypatch):
    monkeypatch.setenv("WETEND_CC", "clang-99 -m64")
    with pytest.raises(InputError, match="WETEND_CC names 'clang-99'"):
        find_compiler()


def test_a_compile_error_quotes_the_compiler(tmp_path):
    (tmp_path / "-odd name.c").write_text("#error out of paper\n")
    with pytest.raises(CompileError, match="out of paper"):
        find_compiler().compile_object(tmp_path / "-odd name.c", tmp_path / "odd.o")
