"""The list of commands, and the one place where failures become messages and exit statuses."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from enum import IntEnum
from importlib import import_module
from typing import Annotated

import typer

from ..foundation.errors import RunError, WetendError
from .terminal import complain, say, show_stray_warnings

# Each is a module of this folder with a function of the same name. A trailing underscore is dropped.
COMMANDS = (
    "run",
    "check",
    "export",
    "inspect",
    "sweep",
    "report",
    "convert",
    "list_",
    "new",
    "identify",
    "tune",
    "reproduce",
    "schema",
    "cache",
)
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at Python's 700, collecting takes a tenth of a short run


class ExitStatus(IntEnum):
    SUCCESS = 0
    FAILED = 1
    WRONG_INPUT = 2
    INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if arguments is None:  # the process is ours
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # spares the collection of everything, just before it all goes anyway
    _tolerate_narrow_encodings()
    show_stray_warnings()
    try:
        _application()(args=arguments, prog_name="wetend")
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return ExitStatus.INTERRUPTED
    except Exception as error:
        message = _explain(error)
        if message is None or os.environ.get("WETEND_TRACEBACK"):
            raise
        complain(message)
        work_failed = isinstance(error, RunError | OSError | MemoryError)
        return ExitStatus.FAILED if work_failed else ExitStatus.WRONG_INPUT
    return ExitStatus.SUCCESS


def _application() -> typer.Typer:
    # Plain help, since loading the styled one would double the time that it takes.
    application = typer.Typer(
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(_wetend)
    for name in COMMANDS:
        command = getattr(import_module(f".{name}", __package__), name)
        if isinstance(command, typer.Typer):
            application.add_typer(command, name=name.rstrip("_"))
        else:
            # Given in full, since the list of commands would otherwise cut it short.
            application.command(name.rstrip("_"), short_help=command.__doc__.partition("\n")[0])(command)
    return application


def _show_version(asked: bool) -> None:
    if asked:
        from ..foundation.version import wetend_version

        say(f"wetend {wetend_version()}")
        raise typer.Exit


def _wetend(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Co-simulate FMUs with controllers and valves written in Python.

    Start with `wetend list`, `wetend run CASE` or `wetend new DIR`.

    Exit status: 0 success, 1 the run or one of its checks failed, 2 the input was wrong, 130 interrupted.
    """


def _explain(error: Exception) -> str | None:
    """None for a fault of ours, whose traceback is what a bug report needs."""
    from ..cases.user_code import users_fault

    if isinstance(error, MemoryError):
        return "There is not enough memory. Record fewer signals or rows, or give it smaller files."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error) if isinstance(error, WetendError | OSError) else users_fault(error)


def _tolerate_narrow_encodings() -> None:
    """A name with an accent must not end a command whose output is ASCII or a Windows code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
