"""Follows every page of the manual. support/manual.py says which parts of a page are run."""

import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support.command import wetend
from support.manual import PAGES, as_script, expected_status, needed_fmus, not_printed, read_page
from support.third_party import third_party_fmu


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def run(command, shown):
    program, *arguments = shlex.split(command, comments=True)
    if program == "cd":
        os.chdir(*arguments)
        return
    if program == "wetend" and not {"|", ">", "&&"} & set(arguments):
        # In this process, which saves seconds of imports for each command.
        outcome = wetend(*arguments)
        status, printed = outcome.status, outcome.out + outcome.err
    else:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        status, printed = done.returncode, done.stdout + done.stderr
    assert status == expected_status(command), printed
    assert not_printed(shown, printed) == [], printed


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs the examples in a page's text, as a reader would in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)

    def follow(page, long=False):
        for package, ending in needed_fmus(page):
            if sys.platform != "linux":
                pytest.skip("the page's FMUs are for Linux")
            shutil.copy(third_party_fmu(package, ending), tmp_path)
        # A real file, since exporting a class reads its source.
        write("page.py", as_script(page, long=long))
        runpy.run_path(str(tmp_path / "page.py"), {"_write": write, "_run": run}, "__main__")

    yield follow
    # Another page may give the same name to a module of its own.
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.parametrize("name", [name for name in PAGES if as_script(read_page(name))])
def test_the_examples_of_a_page_work(name, follow):
    follow(read_page(name))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in PAGES if as_script(read_page(name), long=True) != as_script(read_page(name))]
)
def test_the_long_examples_of_a_page_work(name, follow):
    follow(read_page(name), long=True)


def test_files_commands_and_python_are_taken_in_order_in_one_folder(follow):
    follow(
        "```toml\n# file: deep/note.toml\nword = 1\n```\n\n"
        "```console\n$ wetend new made\n$ wetend run missing.toml  # exits with 2\n```\n\n"
        "```python\nfrom pathlib import Path\n```\n\n"
        "```text\nraise SystemExit\n```\n\n"
        "```python\nPath('deep/note.toml').rename('made/note.toml')\n```\n"
    )
    assert Path("made/note.toml").read_text(encoding="utf-8").endswith("word = 1\n")


@pytest.mark.parametrize(
    "example",
    [
        "```python\nassert 1 == 2\n```\n",
        "```console\n$ wetend --version\n$ wetend run missing.toml\n```\n",
        "```console\n$ wetend --version  # exits with 1\n```\n",
        "```console\n$ wetend --version\nwetend, the first edition\n```\n",
    ],
)
def test_a_broken_example_is_noticed(example, follow):
    with pytest.raises(AssertionError):
        follow(example)


def test_shown_output_may_leave_things_out_and_round_but_not_differ():
    printed = "metric    value\ngain   0.50021  V\ndelay  12.5 s, in 0.3 s\n"
    assert not_printed("...\ngain 0.5 V\n\ndelay 12.5 s, in ... s\n", printed) == []
    wrong = ["gain 0.6 V", "gain 0.5 W", "2.5 s, in", "lag ..."]
    assert not_printed("\n".join(wrong), printed) == wrong
