"""What `wetend check FILE.fmu` shows."""

from dataclasses import asdict
from pathlib import Path

from .terminal import say, show_json, warn


def show_fmu_check(path: Path, *, as_json: bool) -> bool:
    """Try each of the FMU's interfaces. True if it does all that it declares."""
    from ..participants import open_fmu, try_fmu

    fmu = open_fmu(path)
    fmu.describe()  # which refuses one that has no interface to try
    trials = {interface: try_fmu(path, interface=interface) for interface in fmu.interfaces}
    passed = all(finding.sound for findings in trials.values() for finding in findings)
    if as_json:
        listed = {interface: list(map(asdict, findings)) for interface, findings in trials.items()}
        show_json({"passed": passed, "interfaces": listed, "warnings": fmu.warnings})
        return passed
    for warning in fmu.warnings:
        warn(warning)
    for interface, findings in trials.items():
        say(f"{path.name}, {fmu.describe(interface).interface}")
        for finding in findings:
            answer = finding.answer.replace("\n", "\n        ")
            say(f"  {'ok  ' if finding.sound else 'FAIL'}  {finding.question} {answer}")
            say(f"        {finding.meaning}")
        say()
    say("It does all that it declares." if passed else "It does not do all that it declares.")
    return passed
