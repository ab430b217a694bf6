"""Makes a block from the values that a case or a command line gives it."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..foundation.errors import InputError
from .catalog import describe_user_error, find_class
from .overlay import flattened, is_nested_block


def construct(made: type, parameters: Mapping[str, Any]) -> Any:
    """An instance, with each nested block built first from its own table and the dotted names below it."""
    values = dict(parameters)
    for name, table in parameters.items():
        if name in values and is_nested_block(table):
            below = {
                key[len(name) + 1 :]: values.pop(key) for key in list(values) if key.startswith(f"{name}.")
            }
            inner = {key: value for key, value in table.items() if key not in ("type", "parameters")}
            inner = flattened(inner) | flattened(table.get("parameters", {})) | below
            values[name] = construct(find_class(table["type"]), inner)
    try:
        return made(**values)
    except InputError:
        raise
    except Exception as error:
        file = getattr(sys.modules.get(made.__module__), "__file__", None) or made.__name__
        raise InputError(
            f"{made.__name__} cannot be made. {describe_user_error(error, Path(file))}"
        ) from error
