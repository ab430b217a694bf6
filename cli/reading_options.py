"""The options that settle how a file of measured data is read."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

_OPTIONS = {
    "time": ("COLUMN", "The column of times, if it is not found."),
    "time_unit": ("UNIT", "Of plain times: ms, s, min, h or d."),
    "date_order": ("ORDER", "Of dates: dmy, mdy or ymd."),
    "time_zone": ("ZONE", "Of stamps, to undo summer time."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "encoding": ("NAME", "Of a text file, such as cp1252."),
    "delimiter": ("CHARACTER", "Between cells, or 'tab'."),
    "decimal": ("MARK", "The decimal mark: '.' or ','."),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all of these options. It receives them as one `ReadOptions`, in its first parameter."""

    @wraps(command)
    def with_options(**given: Any) -> None:
        from ..signals import ReadOptions

        command(ReadOptions(**{name: given.pop(name) for name in _OPTIONS}), **given)

    _, *own = inspect.signature(command).parameters.values()
    parameters = [*own, *(_parameter(name, *texts) for name, texts in _OPTIONS.items())]
    # Typer finds the options in these two.
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def _parameter(name: str, metavar: str, meaning: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=meaning)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )
