"""The cache under parallel runs, killed builds and damage."""

import os
import shutil
import stat
import subprocess
import sys

import pytest
from support.cases import wait_for
from wetend.foundation import InputError
from wetend.foundation.cache import cache_folder, cached_entry, clear_cache

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")

BUILDER = """
import os, sys, time
from pathlib import Path
from wetend.foundation.cache import cached_entry

def build(folder):
    (folder / "model").write_text("half")
    with open("builds", "a") as builds:
        print(folder, file=builds)
    while not Path("gate").exists():
        time.sleep(0.01)
    (folder / "model").write_text("whole")

Path(f"started-{os.getpid()}").touch()
print((cached_entry("test", "key", build) / "model").read_text())
"""


@pytest.fixture(autouse=True)
def _with_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WETEND_CACHE", str(tmp_path / "cache"))


def start_builder():
    return subprocess.Popen([sys.executable, "-c", BUILDER], stdout=subprocess.PIPE, text=True)


def build(folder):
    (folder / "model").write_text("whole")


def never(folder):
    raise AssertionError("It was built again.")


def test_parallel_runs_build_once_and_all_get_the_whole_entry(tmp_path):
    builders = [start_builder() for _ in range(4)]
    wait_for(lambda: len(list(tmp_path.glob("started-*"))) == 4 and (tmp_path / "builds").exists())
    (tmp_path / "gate").touch()
    assert [builder.communicate()[0] for builder in builders] == ["whole\n"] * 4
    assert len((tmp_path / "builds").read_text().splitlines()) == 1


def test_a_killed_build_leaves_no_entry_no_lock_and_no_litter(tmp_path):
    builder = start_builder()
    wait_for(lambda: (tmp_path / "builds").exists() and (tmp_path / "builds").read_text())
    builder.kill()
    builder.communicate()

    def build_elsewhere(folder):
        # The killed build's compiler may live on, and write where it was told to.
        assert str(folder) != (tmp_path / "builds").read_text().strip()
        build(folder)

    entry = cached_entry("test", "key", build_elsewhere)
    assert (entry / "model").read_text() == "whole"
    assert [path for path in entry.parent.iterdir() if path.is_dir()] == [entry]


def test_a_failed_build_is_not_kept():
    def fail(folder):
        (folder / "model").write_text("half")
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        cached_entry("test", "key", fail)
    assert (cached_entry("test", "key", build) / "model").read_text() == "whole"


DAMAGE = {
    "changed": lambda entry: (entry / "model").write_text("whale"),
    "emptied": lambda entry: (entry / "model").write_text(""),
    "deleted": lambda entry: (entry / "model").unlink(),
    "no manifest": lambda entry: (entry / ".manifest.json").unlink(),
    "cut manifest": lambda entry: (entry / ".manifest.json").write_text('{"mod'),
    "empty manifest": lambda entry: ((entry / ".manifest.json").write_text("{}"), (entry / "model").unlink()),
    "a file instead": lambda entry: (shutil.rmtree(entry), entry.touch()),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_built_again(damage):
    DAMAGE[damage](cached_entry("test", "key", build))
    cached_entry("test", "key", build)
    assert (cached_entry("test", "key", never) / "model").read_text() == "whole"


def test_it_can_be_moved_and_cleared(tmp_path, monkeypatch):
    cached_entry("test", "key", build)
    moved = (tmp_path / "cache").rename(tmp_path / "flyttad å")
    monkeypatch.setenv("WETEND_CACHE", str(moved))
    assert cached_entry("test", "key", never).is_relative_to(moved)
    (moved / "mine.txt").write_text("mine")
    clear_cache()
    assert [path.name for path in moved.rglob("*") if path.is_file()] == ["mine.txt"]


@posix_only
def test_it_is_private_to_its_user(monkeypatch):
    cache_folder().chmod(0o777)
    assert stat.S_IMODE(cache_folder().stat().st_mode) == 0o700
    another_user = os.geteuid() + 1
    monkeypatch.setattr(os, "geteuid", lambda: another_user)
    with pytest.raises(InputError, match=r"another user.*WETEND_CACHE"):
        cached_entry("test", "key", never)
