"""Every module here is one benchmark: its `measure()` yields the rows that `python -m benchmarks` prints."""

import sys
from pathlib import Path

# The probe FMUs and the reference solutions are those of the tests.
sys.path.append(str(Path(__file__).parent.parent / "tests"))
