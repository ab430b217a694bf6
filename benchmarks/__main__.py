"""Runs the benchmarks, beside their peers. Exit status 1: a target was missed, or an answer was wrong."""

import argparse
import pkgutil
import sys
import time
from pathlib import Path

from .frame import Row, in_fresh_process
from .frame.tables import as_markdown, machine, print_rows

HERE = Path(__file__).parent
NAMES = [
    module.name.replace("_", "-")
    for module in pkgutil.iter_modules([str(HERE)])
    if not module.ispkg and module.name != "__main__"
]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    parser.add_argument("--markdown", type=Path, metavar="FILE", help="also write the rows as a table")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in NAMES]:
        parser.error(f"there is no benchmark '{unknown[0]}'. Choose from {', '.join(NAMES)}.")

    print(machine())
    began = time.perf_counter()
    rows: dict[str, list[Row]] = {}
    failed = []
    for name in options.names or NAMES:
        print(f"\n{name}", flush=True)
        try:
            # So that no benchmark inherits another's heap, threads or libraries, and a crash costs only one.
            rows[name] = in_fresh_process(print_rows, f"{__package__}.{name.replace('-', '_')}")
        except ChildProcessError:
            failed.append(name)

    judged = [row for its_rows in rows.values() for row in its_rows if row.target]
    met = sum(not row.is_missed for row in judged)
    print(f"\n{met} of {len(judged)} targets met, in {time.perf_counter() - began:.0f} s.")
    if failed:
        print(f"FAILED: {', '.join(failed)}. If a package is missing, see docs/speed.md.")
    if options.markdown:
        options.markdown.write_text(as_markdown(rows), encoding="utf-8")
    return int(bool(failed) or met < len(judged))


if __name__ == "__main__":
    sys.exit(main())
