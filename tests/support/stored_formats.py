"""Files of format 1, as the first release wrote them.

Users keep such files, so these are never written again. They came from:  python -m support.stored_formats
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

from support.checkout import ROOT
from support.command import wetend

FORMAT_1 = ROOT / "tests" / "release" / "format1"
CHECKPOINT_TIME = 16
_COMMANDS = (
    "run case.toml --out stored/run",
    f"run base.toml --out unbroken --checkpoint stored/half.checkpoint --checkpoint-at {CHECKPOINT_TIME}",
    "sweep base.toml --vary lag.time_constant=5,10 --workers 1 --out stored/sweep",
)


def store():
    if (FORMAT_1 / "stored").exists():
        sys.exit("The files are stored already. A later format gets a folder of its own.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(FORMAT_1, Path(scratch).resolve() / "study")
        with contextlib.chdir(folder):
            for command in _COMMANDS:
                if (outcome := wetend(*command.split(), "--no-report")).status:
                    sys.exit(outcome.err)
        # As if the folder had been moved since.
        for summary in folder.glob("stored/**/*.json"):
            text = summary.read_text(encoding="utf-8")
            summary.write_text(text.replace(json.dumps(str(folder))[1:-1], "/moved"), encoding="utf-8")
        shutil.copytree(folder / "stored", FORMAT_1 / "stored", ignore=shutil.ignore_patterns("*.log", ".*"))


if __name__ == "__main__":
    store()
