"""`python -m wetend.cli`, for where the `wetend` command is not on the path."""

import sys

from .app import main

if __name__ == "__main__":
    sys.exit(main())
