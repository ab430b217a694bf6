"""Functions of Python and NumPy, written in the translatable subset. They are translated, never run.

Each keeps the original's argument names, its order of operations and its treatment of NaN. An `assert`
here states what the translation covers: one that fails at export refuses the user's call with its text.
"""

from collections.abc import Mapping


def holds(global_names: Mapping[str, object]) -> bool:
    """Whether a function with these globals is one of the prelude."""
    return global_names.get("__package__") == __name__
