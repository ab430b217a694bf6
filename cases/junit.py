"""Runs and checks as JUnit XML, for build servers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from .checks import CheckStatus
from .folder import refuse_foreign_file, write_whole

if TYPE_CHECKING:
    from .comparison import Comparison

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_TAGS = {CheckStatus.FAILED: "failure", CheckStatus.SKIPPED: "skipped"}


def refuse_unfit_junit_file(path: Path) -> None:
    refuse_foreign_file(path, "a JUnit file", b'<testsuites name="wetend"', "--junit")


def write_junit(comparison: Comparison, path: Path) -> None:
    """One test for each run, which passes if the run ends well, and one for each check."""
    refuse_unfit_junit_file(path)
    name = comparison.case.name
    suite = ElementTree.Element("testsuite", name=_text(name))
    for run in comparison.runs:
        test = _test(suite, f"{name}.{run.label}", f"run with seed {run.seed}")
        test.set("time", f"{run.result.seconds.load + run.result.seconds.stepping:.3f}")
        if run.result.status != "ok":
            ElementTree.SubElement(test, "error", message=_text(run.result.message))
    for check in comparison.checks:
        test = _test(suite, f"{name}.{check.variant}", check.name)
        if check.status in _TAGS:
            ElementTree.SubElement(test, _TAGS[check.status], message=_text(check.message))
        else:
            ElementTree.SubElement(test, "system-out").text = _text(check.message)
    for count, tag in (("tests", "."), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(count, str(len(suite.findall(f"testcase/{tag}"))))
    root = ElementTree.Element("testsuites", name="wetend")
    root.append(suite)
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n')


def _test(suite: ElementTree.Element, group: str, name: str) -> ElementTree.Element:
    return ElementTree.SubElement(suite, "testcase", classname=_text(group), name=_text(name))


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
