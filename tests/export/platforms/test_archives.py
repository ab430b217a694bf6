"""What an FMU holds for each platform, and that the same input gives the same bytes."""

import os
import shutil
import struct
import subprocess
import sys
import uuid
import zipfile
from pathlib import Path

import fmpy
import pytest
from support.fmu_instance import instance_of
from support.own_components import Counter
from support.small_models import Lag
from wetend.export import export_fmu, packaging
from wetend.export.runtime_files import standard_headers
from wetend.foundation.toolchain import find_compiler
from wetend.python_components import PI

BINARIES = {
    "x86_64-linux": ("linux64", ".so", "ELF", 0x3E),
    "aarch64-linux": ("aarch64-linux", ".so", "ELF", 0xB7),
    "x86_64-windows": ("win64", ".dll", "PE", 0x8664),
    "x86_64-darwin": ("darwin64", ".dylib", "Mach-O", 0x01000007),
    "aarch64-darwin": ("aarch64-darwin", ".dylib", "Mach-O", 0x0100000C),
}
CONTROLLER = """
from wetend.modeling import Component, Input, Output

class Native(Component):
    sample_time = 1.0
    a, b, c, y = Input(0.0), Input(0.0), Input(0.0), Output(0.0)

    def step(self, time, dt):
        self.y += self.a if int(time) in {1, 5, 9} else self.b * self.c

class Embedded(Native):
    def step(self, time, dt):
        self.y = float(str(self.a))
"""


def kind_and_processor(data):
    """From the headers that the three formats define."""
    if data[:4] == b"\x7fELF":
        return "ELF", *struct.unpack_from("<H", data, 18)
    if data[:2] == b"MZ":
        return "PE", *struct.unpack_from("<H", data, struct.unpack_from("<I", data, 0x3C)[0] + 4)
    assert data[:4] == b"\xcf\xfa\xed\xfe"
    return "Mach-O", *struct.unpack_from("<I", data, 4)


@pytest.mark.parametrize(
    ("platform", "fmi"),
    [("x86_64-windows", 2), *(pytest.param("all", fmi, marks=pytest.mark.slow) for fmi in (2, 3))],
)
def test_each_platform_gets_its_own_kind_of_library(tmp_path, platform, fmi):
    done = export_fmu(PI(), tmp_path / "pi.fmu", fmi=fmi, platforms=[platform])
    assert done.platforms == (tuple(BINARIES) if platform == "all" else (platform,))
    assert done.check.steps > 0, "one for another machine is checked through a twin for this one"
    with zipfile.ZipFile(done) as archive:
        assert len([name for name in archive.namelist() if name.startswith("binaries/")]) == len(
            done.platforms
        )
        for name in done.platforms:
            fmi2_folder, suffix, *header = BINARIES[name]
            data = archive.read(f"binaries/{fmi2_folder if fmi == 2 else name}/PI{suffix}")
            assert list(kind_and_processor(data)) == header
            assert b"python" not in data.lower()
            assert os.fsencode(Path.home()) + b"/" not in data


@pytest.mark.parametrize(("block", "fmi"), [(Counter(input=2.0), 3), (Lag(time_constant=1e-3, u=20.0), 2)])
def test_it_is_rebuilt_from_its_own_sources_without_a_warning(tmp_path, block, fmi):
    path = export_fmu(block, tmp_path / "one.fmu", fmi=fmi, check=False).path
    folder = Path(fmpy.extract(path, tmp_path / "unpacked"))
    assert 'name="all.c"' in (folder / "sources" / "buildDescription.xml").read_text()
    assert not list(folder.glob("sources/fmi*.h")), "the standard's headers are the importer's"
    (library,) = folder.glob("binaries/*/*")
    library.unlink()
    flags = [f"-I{standard_headers()}", f"-DFMI{fmi}_OVERRIDE_FUNCTION_PREFIX", "-O0", "-Wall", "-Werror"]
    find_compiler().build_library([folder / "sources" / "all.c"], library, flags=flags)
    with instance_of(Path(shutil.make_archive(tmp_path / "rebuilt", "zip", folder))) as fmu:
        fmu.start()
        fmu.step_to(1.0)
        assert fmu["total" if fmi == 3 else "x"] == pytest.approx(20.0)


def test_the_archive_is_one_that_any_importer_can_unpack(tmp_path):
    path = export_fmu(PI(), tmp_path / "pi.fmu", check=False).path
    with zipfile.ZipFile(path) as archive:
        assert archive.namelist()[0] == "modelDescription.xml"
        for member in archive.infolist():
            assert (member.extract_version, member.compress_type) == (20, zipfile.ZIP_DEFLATED)
            assert "\\" not in member.filename
        page = archive.read("documentation/index.html").decode()
    assert "Sampled PI controller" in page
    assert "<td>integral_time</td><td>s</td><td>1.0</td>" in page


@pytest.mark.parametrize("block", [PI(), Lag()])
def test_a_second_build_gives_the_same_bytes(tmp_path, monkeypatch, block):
    first = export_fmu(block, tmp_path / "first.fmu", check=False).path.read_bytes()
    monkeypatch.setattr(packaging, "_generator_key", lambda: str(uuid.uuid4()))  # so that the cache misses
    assert export_fmu(block, tmp_path / "second.fmu", check=False).path.read_bytes() == first


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [["mine.py:Embedded"], ["mine.py:Native", "--platform", "all", "--fmi", "3"], ["sticky-level"]],
)
def test_the_same_input_gives_the_same_bytes_in_another_folder_with_another_cache(tmp_path, arguments):
    def export(name, **environment):
        folder = tmp_path / name
        folder.mkdir()
        (folder / "mine.py").write_text(CONTROLLER)
        command = [sys.executable, "-m", "wetend.cli", "export", *arguments, "-o", f"{name}.fmu"]
        done = subprocess.run(command, cwd=folder, env={**os.environ, **environment}, capture_output=True)
        assert done.returncode == 0, done.stderr
        return (folder / f"{name}.fmu").read_bytes()

    first = export("first", PYTHONHASHSEED="1")
    assert export("the sécond", PYTHONHASHSEED="2", WETEND_CACHE=str(tmp_path / "empty cache")) == first
