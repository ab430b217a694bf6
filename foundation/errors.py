"""The two kinds of failure that users see without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES_LISTED = 12


class WetendError(Exception):
    """A failure whose message names the cause and the remedy."""


class InputError(WetendError, ValueError):
    """What the user gave is wrong. The command exits with status 2."""


class RunError(WetendError, RuntimeError):
    """The input was accepted, but the work failed. The command exits with status 1."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists the choices."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if not names:
        return "There are none to choose from."
    unlisted = len(names) - _MOST_NAMES_LISTED
    rest = f" and {unlisted} more" if unlisted > 0 else ""
    return f"Choose from: {', '.join(names[:_MOST_NAMES_LISTED])}{rest}."
