"""Binaries, the libraries that they need, sources, and the folder that they are unpacked in."""

import math
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.single import Single
from support.suppliers import LAG_BINARY, LAG_FOLDER, SOURCES, SUFFIX, lag, library, old_lag, ramp
from wetend.foundation import InputError, RunError
from wetend.foundation.toolchain import host_platform
from wetend.participants.opening import open_runnable

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="tests the loader of Linux")


def settles_at(path, **options):
    """With u = 1, the gain of its helper library."""
    with Single(path, {"u": 1.0}, **options) as single:
        return single.run(100.0, 1)[0, 0]


def helped(name, gain, soname=True):
    """An FMU that needs the library `name`, and that library."""
    code = f'#include "faults.h"\nEXPORT double helper_gain(void) {{ return {gain}; }}'
    helper = library(code, [f"-Wl,-soname,{name}"] if soname else [])
    return lag(flags=["-DHELPER"], linked={name: helper}), helper


@pytest.mark.parametrize("package", [lag, ramp, lambda: old_lag("co-simulation")])
def test_each_version_finds_its_resources(write, temporary, package):
    with Single(write(package()), outputs=["resource"]) as single:
        assert single["resource"] == ord("a")


def test_fmi_3_is_told_that_there_are_no_resources(write):
    with Single(write(ramp().without("resources/y.txt")), outputs=["resource"]) as single:
        assert single["resource"] == -2


def test_an_empty_folder_of_resources_is_there(write):
    package = ramp().without("resources/y.txt").with_entries({"resources/": b""})
    with Single(write(package), outputs=["resource"]) as single:
        assert single["resource"] == -1  # it had a folder to look in


def test_no_binary_for_this_platform(write):
    package = (
        lag().renamed(LAG_BINARY, "binaries/win32/Lag.dll").with_entries({"binaries/linux32/Lag.so": b""})
    )
    needed = host_platform().fmi2_folder
    with pytest.raises(
        InputError, match=f"needs a binary for {needed}.*linux32, win32 and no C sources.*Ask"
    ):
        open_runnable(write(package)).participant("a")


def test_a_binary_that_is_no_library(write):
    with pytest.raises(InputError, match="cannot load its binary"):
        Single(write(lag().with_entries({LAG_BINARY: b"MZ" + bytes(200)})))


def test_a_binary_with_another_name_is_found_among_others(write):
    other = library("int unrelated;")
    package = (
        lag().with_entries({f"{LAG_FOLDER}/a{SUFFIX}": other}).renamed(LAG_BINARY, f"{LAG_FOLDER}/z{SUFFIX}")
    )
    path = write(package)
    assert settles_at(path) == 1
    assert "no binary is named after 'Lag'" in open_runnable(path).warnings[0]


@linux_only
@pytest.mark.parametrize("folder", [LAG_FOLDER, "resources/lib"])
def test_a_library_that_it_carries_is_found(write, folder):
    name = f"libcarried{len(folder)}.so"
    package, helper = helped(name, 3)
    assert settles_at(write(package.with_entries({f"{folder}/{name}": helper}))) == 3


@linux_only
def test_a_library_that_needs_a_search_path_gets_one(write):
    package, helper = helped("libnameless.so", 5, soname=False)
    assert settles_at(write(package.with_entries({f"{LAG_FOLDER}/libnameless.so": helper}))) == 5


@linux_only
def test_fmus_whose_libraries_clash_each_get_their_own(write):
    paths = []
    for gain in (2, 7):
        package, helper = helped("libclash.so", gain)
        paths.append(write(package.with_entries({f"{LAG_FOLDER}/libclash.so": helper}), f"{gain}.fmu"))
    assert list(map(settles_at, paths)) == [2, 7]


@linux_only
@pytest.mark.parametrize(
    ("name", "remedy"), [("libgfortran3.so", "Install the package"), ("libpython2.so", "embeds")]
)
def test_a_missing_library_is_named(write, temporary, name, remedy):
    with pytest.raises(InputError, match=f"needs the library {name}.*{remedy}"):
        Single(write(helped(name, 1)[0]))
    assert not list(temporary.iterdir())


@linux_only
def test_a_library_that_it_opens_by_name_is_found(write):
    opener = '#include <dlfcn.h>\ndouble helper_gain(void) { return dlopen("liblater.so", 2) ? 6 : 0; }'
    binary = library((SOURCES / "lag.c").read_text() + opener, ["-DFMI=2", "-DHELPER"])
    entries = {LAG_BINARY: binary, f"{LAG_FOLDER}/liblater.so": library("int later;")}
    assert settles_at(write(lag().with_entries(entries))) == 6


@linux_only
def test_libraries_that_two_fmus_carry_but_were_not_linked_with_are_not_mixed_up(write):
    for gain in (2, 7):
        name = f"libloose{gain}.so"
        package = lag(flags=["-DHELPER"]).with_entries({f"{LAG_FOLDER}/{name}": helped(name, gain)[1]})
        assert settles_at(write(package, f"{gain}.fmu")) == gain


@linux_only
def test_a_missing_symbol_is_named_and_matters_only_when_needed(write):
    unused = library(
        (SOURCES / "lag.c").read_text() + "void gone(void); EXPORT void f(void) { gone(); }", ["-DFMI=2"]
    )
    with Single(write(lag().with_entries({LAG_BINARY: unused})), {"u": 3.0}) as single:
        assert single.run(100.0, 1)[0, 0] == 3
        assert "needs the symbol gone" in single.participant.warnings[0]
    with pytest.raises(RunError, match="exited with status 127 in fmi2GetReal"):
        Single(write(lag(flags=["-DHELPER"])))
    with pytest.raises(InputError, match="needs the symbol helper_gain"):
        Single(write(lag(flags=["-DHELPER", "-Wl,-z,now"])))
    with pytest.raises(InputError, match="needs PyGone_Symbol from libpython"):
        Single(write(lag(flags=["-DHELPER", "-Dhelper_gain=PyGone_Symbol"])))


@linux_only
def test_system_libraries_that_it_forgot_to_link_are_supplied(write):
    # The maths library is in every Python, but that of C++ is not. This function returns zero.
    code = (SOURCES / "lag.c").read_text()
    code += "\nchar _ZSt18uncaught_exceptionv(void);"
    code += "\ndouble helper_gain(void) { return 4 + _ZSt18uncaught_exceptionv(); }"
    binary = library(code, ["-DFMI=2", "-DHELPER"])
    assert settles_at(write(lag().with_entries({LAG_BINARY: binary})), isolate=True) == 4


@linux_only
def test_an_unlinked_maths_library_is_supplied(write, tmp_path):
    from wetend.foundation.toolchain import find_compiler

    compiler = find_compiler()
    built = tmp_path / "unlinked.so"
    command = [*compiler.command, "-shared", "-fPIC", "-nostdlib", "-DFMI=2", "-o", built]
    unlinked = compiler.compile_object(SOURCES / "lag.c", tmp_path / "lag.o", flags=["-DFMI=2", "-O0"])
    subprocess.run([*command, unlinked], check=True)
    assert b"libm.so" not in built.read_bytes()
    with Single(write(lag().with_entries({LAG_BINARY: built.read_bytes()}))) as single:
        assert single.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-1), rel=1e-14)


def test_missing_functions_matter_only_when_needed(write):
    with Single(write(lag(flags=["-DNO_STATE"]))) as single:
        assert single.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-1), rel=1e-14)
        assert not single.participant.description.capabilities.rollback
        assert "declares rollback, but lacks" in single.participant.warnings[0]
    with pytest.raises(InputError, match="does not export fmi2DoStep"):
        Single(write(lag(flags=["-DNO_DO_STEP"])))


def test_it_runs_without_the_optional_calls_that_it_lacks_or_refuses(write):
    categories = '<LogCategories><Category name="logStatusError"/></LogCategories><DefaultExperiment'
    assert settles_at(write(lag("error SetDebugLogging").edited("<DefaultExperiment", categories))) == 1
    assert settles_at(write(lag(flags=["-DNO_NOMINALS"])), interface="model-exchange") == pytest.approx(1)
    eventless = library((SOURCES / "ramp.c").read_text().replace("EnterStepMode", "Misspelt"))
    package = ramp().with_entries({f"binaries/{host_platform().name}/Ramp{SUFFIX}": eventless})
    with Single(write(package), outputs=["x"]) as single:
        assert single.run(0.5, 2, "x")[-1, 0] == pytest.approx(1)
        assert "declares events, but lacks" in single.participant.warnings[0]


def test_a_message_is_quoted_though_the_fmu_does_not_say_whose_it_is(write):
    with (
        pytest.raises(RunError, match=r"x=1\.5 y"),
        Single(write(lag("error DoStep", ["-DANONYMOUS"]))) as single,
    ):
        single.run(0.1, 1)


def source_only(definition='name="FMI" value="2"', options=""):
    build = f"""<fmiBuildDescription fmiVersion="3.0"><BuildConfiguration modelIdentifier="Lag">
      <SourceFileSet compilerOptions="{options}"><SourceFile name="code\\-lag.c"/>
        <PreprocessorDefinition {definition}/><IncludeDirectory name="headers"/>
      </SourceFileSet></BuildConfiguration></fmiBuildDescription>"""
    sources = {
        "sources/buildDescription.xml": build.encode(),
        "sources/code/-lag.c": (SOURCES / "lag.c").read_bytes(),
        "sources/headers/faults.h": (SOURCES / "faults.h").read_bytes(),
        "sources/unlisted.c": b"#error this one is not part of the build",
    }
    return lag().without(LAG_BINARY).with_entries(sources)


def test_sources_are_compiled_without_the_options_that_they_ask_for(write):
    assert settles_at(write(source_only(options="--no-such-option"))) == 1


def test_unlisted_sources_are_compiled_but_not_those_that_another_includes(write):
    sources = {
        "sources/model.c": b'#define FMI 2\n#include "template.c"',
        "sources/template.c": (SOURCES / "lag.c").read_bytes(),
        "sources/faults.h": (SOURCES / "faults.h").read_bytes(),
    }
    assert settles_at(write(lag().without(LAG_BINARY).with_entries(sources))) == 1


@pytest.mark.skipif(not shutil.which("c++"), reason="ziglang would first have to build its C++ library")
def test_sources_may_be_cpp(write):
    sources = {
        "sources/model.c": b'#define FMI 2\n#define HELPER\n#include "lag.h"',
        "sources/lag.h": (SOURCES / "lag.c").read_bytes(),
        "sources/faults.h": (SOURCES / "faults.h").read_bytes(),
        "sources/gain.cpp": b'extern "C" double helper_gain() { try { throw 8; } catch (int n) {return n;} }',
    }
    assert settles_at(write(lag().without(LAG_BINARY).with_entries(sources))) == 8


def test_sources_stand_in_for_a_binary_that_cannot_be_loaded(write):
    assert settles_at(write(source_only().with_entries({LAG_BINARY: b"for a newer system"}))) == 1


def test_sources_that_do_not_compile_are_explained_in_one_line(write):
    package = source_only().with_entries({"sources/headers/faults.h": b"#include <vendor_secret.h>"})
    with pytest.raises(InputError, match=r"sources that do not compile.*vendor_secret\.h") as refusal:
        Single(write(package))
    assert "\n" not in str(refusal.value)
    with pytest.raises(InputError, match="sources that lack"):
        Single(write(source_only().without("sources/code/-lag.c").with_entries({"sources/a.c": b""})))


def test_instances_share_one_folder_which_goes_with_the_last(write, temporary):
    path = write(lag())
    for _ in range(2):
        first, second = Single(path), Single(path)
        assert len(list(temporary.rglob("y.txt"))) == 1
        first.participant.close()
        assert len(list(temporary.rglob("y.txt"))) == 1
        second.participant.close()
        assert not list(temporary.iterdir())


@pytest.mark.parametrize("fault", ["refuse", "error ExitInitializationMode", "error DoStep", "fatal DoStep"])
def test_nothing_is_left_after_a_failure(write, temporary, fault):
    with pytest.raises(RunError), Single(write(lag(fault))) as single:
        single.run(0.1, 1)
    assert not list(temporary.iterdir())


def test_nothing_is_left_by_a_program_that_never_closes(write, temporary):
    program = """
import sys, wetend.participants
fmu = wetend.participants.opening.open_runnable(sys.argv[1])
kept = [fmu.participant("a"), fmu.participant("b", isolate=True)]
for each in kept:
    each.instantiate({})
"""
    subprocess.run([sys.executable, "-c", program, write(lag())], check=True)
    assert not list(temporary.iterdir())


def test_the_folder_of_a_killed_run_is_cleared_by_the_next_and_no_other(write, temporary):
    program = """
import sys, wetend.participants
kept = wetend.participants.opening.open_runnable(sys.argv[1]).participant("a")
kept.instantiate({})
print(flush=True)
sys.stdin.read()
"""
    path, pipes = write(lag()), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    (temporary / "wetend-notes").mkdir()
    with subprocess.Popen([sys.executable, "-c", program, path], **pipes) as living:
        living.stdout.readline()
        in_use = set(temporary.iterdir())
        with subprocess.Popen([sys.executable, "-c", program, path], **pipes) as killed:
            killed.stdout.readline()
            killed.kill()
        assert len(list(temporary.iterdir())) == 3
        assert settles_at(path) == 1
        assert set(temporary.iterdir()) == in_use


def test_parallel_runs_do_not_collide(write, temporary):
    path = write(lag())

    def resource(_):
        with Single(path, outputs=["resource"]) as single:
            return single["resource"]

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(resource, range(40))) == {ord("a")}
    assert not list(temporary.iterdir())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_leaves_its_parents_folder_alone(write, temporary):
    path = write(lag())
    with Single(path) as single:
        if (child := os.fork()) == 0:
            try:
                single.participant.close()
                os._exit(int(settles_at(path) != 1))
            finally:
                os._exit(2)
        assert os.waitpid(child, 0)[1] == 0
        assert len(list(temporary.rglob("y.txt"))) == 1


def test_reading_runs_none_of_its_code(write, tmp_path, temporary):
    fmu = open_runnable(write(lag().with_entries({LAG_BINARY: b"not code"})))
    assert fmu.participant("a").description.variables["T"].start == 1
    assert not list(temporary.iterdir())
