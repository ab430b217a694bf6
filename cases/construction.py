"""Makes a block from the values that a case or a command line gives it."""

from collections.abc import Mapping
from typing import Any

from ..foundation.errors import InputError
from ..modeling import Model
from .catalog import find_class
from .overlay import flattened, is_nested_block
from .user_code import users_fault


def construct(made: type, parameters: Mapping[str, Any]) -> Any:
    """An instance, with each nested block built first from its own table and the dotted names below it."""
    values = dict(parameters)
    for name, table in parameters.items():
        if name in values and is_nested_block(table):
            below = {
                key[len(name) + 1 :]: values.pop(key) for key in list(values) if key.startswith(f"{name}.")
            }
            inner = flattened({key: value for key, value in table.items() if key != "type"}) | below
            inner = {key.removeprefix("parameters."): value for key, value in inner.items()}
            values[name] = construct(find_class(table["type"]), inner)
        elif isinstance(table, str) and isinstance(getattr(made, name, None), Model):
            raise InputError(f'{name} is a sub-model. To replace it, write {name}.type = "{table}".')
    try:
        return made(**values)
    except TypeError as error:  # a class that is not a block has keywords of its own
        raise InputError(users_fault(error) or f"{made.__name__} cannot be made: {error}.") from error
