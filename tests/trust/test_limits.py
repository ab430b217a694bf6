"""Past each limit, at its default value, the command refuses within a cap on memory and processor time."""

import io
import multiprocessing
import os
import sys
import zipfile
import zlib
from pathlib import Path

import pytest
from openpyxl import Workbook
from support import ssp_files as ssp
from support.cases import LINE, write_case
from support.command import wetend

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")

MORE_MEMORY, PROCESSOR_SECONDS = 400 * 2**20, 20
DESCRIPTION = "modelDescription.xml"
LAUGHS = '<!ENTITY a0 "ha">' + "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12))


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("WETEND_MAX_")]:
        monkeypatch.delenv(name)


def capped(*arguments):
    import resource

    def work():
        taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + MORE_MEMORY,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (PROCESSOR_SECONDS,) * 2)
        answers.put(wetend(*arguments))

    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    process = context.Process(target=work)
    process.start()
    process.join()
    assert process.exitcode == 0
    return answers.get()


def hollow(name, size):
    with Path(name).open("wb") as file:
        file.truncate(size)
    return name


def fmu(description=ssp.BOX):
    return ssp.write_zip(Path("Box.fmu"), {DESCRIPTION: description})


def stating(sizes):
    """An FMU whose entries state these sizes. It is large enough for them to be believable."""
    with zipfile.ZipFile("Box.fmu", "w") as archive:
        archive.writestr("filling", bytes(2 * 2**20))
        for name, size in sizes.items():
            archive.writestr(name, ssp.BOX)
            archive.getinfo(name).file_size = size
    return "Box.fmu"


def inflating(stated_size):
    """An FMU whose description unpacks to 2 GB of spaces."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(b" " * 2**20) + packer.flush(zlib.Z_FULL_FLUSH)
    with zipfile.ZipFile("Box.fmu", "w") as archive:
        archive.writestr(DESCRIPTION, block * 2000 + packer.flush())
        entry = archive.getinfo(DESCRIPTION)
        entry.compress_type, entry.file_size = zipfile.ZIP_DEFLATED, stated_size
    return "Box.fmu"


def crowded():
    with zipfile.ZipFile("Box.fmu", "w") as archive:
        archive.writestr(DESCRIPTION, ssp.BOX)
        archive.filelist *= 200_001
    return "Box.fmu"


def packed_by(method):
    with zipfile.ZipFile("Box.fmu", "w", method) as archive:
        archive.writestr(DESCRIPTION, ssp.BOX)
    return "Box.fmu"


def system(body):
    fmu()
    Path("a.ssd").write_text(ssp.ssd(body), encoding="utf-8")
    return "a.ssd"


def nested(levels):
    body = ssp.elements(ssp.component("a"))
    for level in range(levels):
        body = ssp.elements(ssp.system(f"s{level}", body))
    return system(body)


def multiplying():
    """Each system holds ten of the one before it."""
    systems = [ssp.system("s0", ssp.elements(ssp.component("a")))]
    for level in range(9):
        kind = 'type="application/x-ssp-definition"'
        copies = (ssp.component(f"c{n}", "", f"#s{level}", kind) for n in range(10))
        systems.append(ssp.system(f"s{level + 1}", ssp.elements(*copies)))
    return system(ssp.elements(*systems))


def chain_of_cases():
    for number in range(50):
        Path(f"{number}.toml").write_text(f'extends = "{number + 1}.toml"')
    return "0.toml"


def line(old="", new=""):
    return write_case(Path(), LINE.replace(old, new))


def workbook_with_a_far_row():
    book = Workbook()
    for row in (["time", "probe.gain"], [0, 1], [1, 2]):
        book.active.append(row)
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    far = {name: data.replace(b'<row r="3"', b'<row r="999999999999"') for name, data in entries.items()}
    return ssp.write_zip(Path("far.xlsx"), far)


def declaring(entities, old, new):
    return fmu(f"<!DOCTYPE fmiModelDescription [{entities}]>{ssp.BOX.replace(old, new)}")


def elements_deep(levels):
    return fmu(ssp.BOX.replace("<ModelVariables>", f"{'<a>' * levels}{'</a>' * levels}<ModelVariables>"))


TOO_MUCH = {
    "archive": (lambda: ["inspect", hollow("a.fmu", 5 * 2**30)], "WETEND_MAX_ARCHIVE_BYTES"),
    "package": (lambda: ["run", hollow("a.ssp", 5 * 2**30)], "WETEND_MAX_ARCHIVE_BYTES"),
    "entries": (lambda: ["inspect", crowded()], "WETEND_MAX_ARCHIVE_ENTRIES"),
    "unpacked": (
        lambda: ["run", stating(dict.fromkeys("abcdefghi", 2**31 - 1))],
        "WETEND_MAX_UNPACKED_BYTES",
    ),
    "expansion": (lambda: ["inspect", inflating(2000 * 2**20)], "WETEND_MAX_ARCHIVE_EXPANSION"),
    "understated size": (lambda: ["inspect", inflating(1000)], "damaged zip archive"),
    "unbounded method": (lambda: ["inspect", packed_by(zipfile.ZIP_BZIP2)], "plain, deflated zip"),
    "description": (lambda: ["inspect", stating({DESCRIPTION: 600 * 2**20})], "WETEND_MAX_XML_BYTES"),
    "structure": (lambda: ["run", hollow("a.ssd", 600 * 2**20)], "WETEND_MAX_XML_BYTES"),
    "XML depth": (lambda: ["inspect", elements_deep(100_000)], "WETEND_MAX_XML_DEPTH"),
    "entity in the root": (lambda: ["inspect", declaring(LAUGHS, '"box"', '"&a12;"')], "never expanded"),
    "entity in text": (lambda: ["inspect", declaring(LAUGHS, "</ModelV", "&a12;</ModelV")], "never expanded"),
    "external entity": (
        lambda: ["inspect", declaring('<!ENTITY x SYSTEM "Box.fmu">', "</ModelV", "&x;</ModelV")],
        "never expanded",
    ),
    "nested systems": (lambda: ["run", nested(40)], "WETEND_MAX_SYSTEM_DEPTH"),
    "multiplied systems": (lambda: ["run", multiplying()], "WETEND_MAX_SYSTEM_ELEMENTS"),
    "extended cases": (lambda: ["run", chain_of_cases()], "WETEND_MAX_SYSTEM_DEPTH"),
    "array": (
        lambda: ["inspect", fmu(ssp.BOX.replace('start="3"', 'start="99999999999"'))],
        "WETEND_MAX_ARRAY_ELEMENTS",
    ),
    "grid": (
        lambda: ["sweep", line(), "--vary", "line.slope=0:1:2000", "--vary", "probe.gain=0:1:2000"],
        "WETEND_MAX_SWEEP_MEMBERS",
    ),
    "samples": (
        lambda: ["sweep", line(), "--vary", "line.slope=0:1", "--samples", 10**12],
        "WETEND_MAX_SWEEP_MEMBERS",
    ),
    "seeds": (lambda: ["run", line("stop = 10", f"stop = 1\nseeds = {10**12}")], "WETEND_MAX_SWEEP_MEMBERS"),
    "rows": (lambda: ["run", line("interval = 1", "interval = 1e-12")], "WETEND_MAX_RESULT_ROWS"),
    "case file": (lambda: ["run", hollow("a.toml", 2 * 2**30)], "WETEND_MAX_TEXT_BYTES"),
    "data": (lambda: ["run", line(), "--inputs", hollow("a.csv", 2 * 2**30)], "WETEND_MAX_TEXT_BYTES"),
    "checkpoint": (lambda: ["run", line(), "--resume", hollow("a", 2 * 2**30)], "WETEND_MAX_TEXT_BYTES"),
    "workbook": (lambda: ["run", line(), "--inputs", workbook_with_a_far_row()], "more rows than"),
    "brackets": (lambda: ["run", line("stop = 10", f"stop = {'[' * 100_000}")], "levels deep"),
}


@pytest.mark.parametrize("what", TOO_MUCH)
def test_too_much_is_refused_with_the_remedy(what):
    make_command, remedy = TOO_MUCH[what]
    outcome = capped(*make_command())
    assert (outcome.status, remedy in outcome.err) == (2, True), outcome.err
    assert not Path("results").exists()


def test_a_limit_can_be_raised_as_the_refusal_says(monkeypatch):
    monkeypatch.setenv("WETEND_MAX_XML_DEPTH", "1000")
    assert capped("inspect", elements_deep(500)).status == 0


def test_a_lack_of_memory_is_explained():
    outcome = capped("run", hollow("a.toml", 2 * MORE_MEMORY))
    assert (outcome.status, "not enough memory" in outcome.err) == (1, True)
