"""`wetend cache`."""

from typing import Annotated

import typer

from .terminal import say


def cache(clear: Annotated[bool, typer.Option("--clear", help="Delete every entry.")] = False) -> None:
    """Show where built FMUs are kept, or clear them. WETEND_CACHE moves the folder."""
    from ..foundation.cache import cache_folder, cache_size, clear_cache

    if clear:
        say(f"Freed {clear_cache() / 1e6:.1f} MB in {cache_folder()}")
    else:
        say(f"{cache_folder()} holds {cache_size() / 1e6:.1f} MB")
