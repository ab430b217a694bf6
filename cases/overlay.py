"""How the tables of a case are laid over one another: `extends`, variants, and `set`.

Nothing here judges a value. What has the wrong shape is passed on, for the schema to refuse by name.
"""

from collections.abc import Callable, Iterable
from copy import deepcopy
from pathlib import Path
from typing import Any

from ..foundation.errors import InputError, suggest
from .catalog import split_reference
from .paths import absolute_path
from .schema import CaseFile, ConnectionEntry, KeyFault, SimulationEntry
from .source import Keys

Table = dict[str, Any]

_CONNECTION_KEYS = {field.alias or name for name, field in ConnectionEntry.model_fields.items()}
_RIVALS = {
    "step": "tolerance",
    "tolerance": "step",
    "seed": "seeds",
    "seeds": "seed",
    "type": "fmu",
    "fmu": "type",
}


def normalized(table: Table, folder: Path) -> Table:
    """A copy with absolute paths, in which `a.x = 1` has become `"a.x" = 1` wherever keys are names."""
    table = deepcopy(table)
    _flatten(table, "connections", whole=_is_connection)
    for component in _tables_in(table.get("components")):
        _flatten(component, "parameters", whole=is_nested_block)
        if "fmu" not in component:  # an FMU has no sub-model to replace, and may have a variable called type
            _gather_types(component.get("parameters"))
    for change in _tables_in(table.get("changes")):
        _flatten(change, "set")
    for data in _tables_in(table.get("data")):
        _flatten(data, "columns")
    for key in ("setpoints", "against", "units"):
        _flatten(table.get("report"), key)
    return with_paths(table, lambda path: str(absolute_path(path, folder)))


def with_paths(table: Table, convert: Callable[[str], str]) -> Table:
    """A copy with `convert` applied to every path."""
    table = deepcopy(table)
    blocks = list(_tables_in(table.get("components")))
    for block in blocks:
        if isinstance(block.get("type"), str):
            file, name = split_reference(block["type"])
            block["type"] = f"{convert(file)}:{name}" if file else name
        # The list grows while it is walked, so that blocks are reached at any depth.
        blocks += filter(is_nested_block, [*_tables_in(block.get("parameters")), *_tables_in(block)])
    for section, key in (("components", "fmu"), ("data", "file"), ("checks", "reference")):
        for entry in _tables_in(table.get(section)):
            if isinstance(entry.get(key), str):
                entry[key] = convert(entry[key])
    return table


def is_nested_block(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("type"), str)


def flattened(table: Table, whole: Callable[[Table], bool] = is_nested_block) -> Table:
    """Nested tables as dotted names, except those that are `whole` values."""
    flat: Table = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not whole(value):
            entries = {f"{key}.{inner}": item for inner, item in flattened(value, whole).items()}
        else:
            entries = {key: value}
        for name in entries.keys() & flat.keys():
            raise InputError(f"'{name}' is given twice, once with quotes and once without. Remove one.")
        flat |= entries
    return flat


def merged(base: Table, overlay: Table) -> Table:
    result = deepcopy(base)
    for section, entries in overlay.items():
        if not isinstance(entries, dict) or not isinstance(result.setdefault(section, {}), dict):
            result[section] = entries
            continue
        for key in entries if section == "simulation" else ():
            result[section].pop(_RIVALS.get(key), None)
        for name, entry in entries.items():
            if entry is False and section != "simulation":
                _remove(result, section, name)
            elif section != "components":
                result[section][name] = entry
        if section == "components":
            kept = {name: entry for name, entry in entries.items() if entry is not False}
            result[section] |= {name: _component(result[section].get(name), kept[name]) for name in kept}
    # Removing a component drops its connections, but not those that the same overlay makes.
    if isinstance(overlay.get("connections"), dict) and isinstance(result["connections"], dict):
        result["connections"] |= {k: v for k, v in overlay["connections"].items() if v is not False}
    return deepcopy(result)


def keys_of(name: str, table: Table) -> Keys:
    """Where in `table` a name of `--set` points: "pi.gain", "simulation.stop", "components.a.fmu"."""
    components = table["components"] if isinstance(table.get("components"), dict) else {}
    if owner := owner_of(name, components):
        return ("components", owner, "parameters", name[len(owner) + 1 :])
    section, _, rest = name.partition(".")
    if rest and section in CaseFile.model_fields:
        return (section, *_keys_within(table.get(section), rest))
    if len(components) == 1:
        return ("components", next(iter(components)), "parameters", name)
    if name in SimulationEntry.model_fields:
        raise InputError(f"Write 'simulation.{name}' for that setting.")
    if not rest:
        raise InputError(f"Say whose '{name}' it is, as in 'COMPONENT.{name}'. {suggest(name, components)}")
    raise InputError(f"There is no component '{section}'. {suggest(section, [*components, 'simulation'])}")


def assigned(table: Table, keys: Keys, value: Any, folder: Path) -> Table:
    """A copy with `value` at `keys`. A path in the value is seen from `folder`."""
    holder = table = deepcopy(table)
    for key in keys[:-1]:
        holder = holder[key] if isinstance(holder, list) else holder.setdefault(key, {})  # type: ignore[arg-type]
        if isinstance(holder, str) and keys[0] == "connections":
            holder = table["connections"][key] = {"from": holder}
        if not isinstance(holder, dict | list):
            raise InputError(f"'{key}' is a single value, with nothing inside it to set.")
    if (keys[0], len(keys)) in (("simulation", 2), ("components", 3)):
        holder.pop(_RIVALS.get(str(keys[-1]), ""), None)
    if keys[0] == "components" and isinstance(holder, dict):
        _forget_inside(holder, {str(keys[-1]): value})
    holder[keys[-1]] = value  # type: ignore[index]
    return normalized(table, folder)


def owner_of(signal: str, components: Iterable[str]) -> str:
    """The component that a dotted name begins with, or "". Names of components may hold dots too."""
    return max((name for name in components if signal.startswith(f"{name}.")), key=len, default="")


def _keys_within(holder: Any, name: str) -> Keys:
    if isinstance(holder, list):
        position, _, rest = name.partition(".")
        if position not in map(str, range(len(holder))):
            raise InputError(f"'{position[:20]}' is not a position in a list of {len(holder)}. Count from 0.")
        return (int(position), *(_keys_within(holder[int(position)], rest) if rest else ()))
    key = owner_of(name, holder) if isinstance(holder, dict) and name not in holder else ""
    return (key, *_keys_within(holder[key], name[len(key) + 1 :])) if key else (name,)


def _component(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)) or "type" in new or "fmu" in new:
        return new
    before, after = old.get("parameters", {}), new.get("parameters", {})
    if isinstance(before, dict) and isinstance(after, dict):
        _forget_inside(before, after)
        after = before | after
    return old | new | {"parameters": after}


def _forget_inside(parameters: Table, newer: Table) -> None:
    """A sub-model is replaced with all its values, also those that were given by dotted names."""
    replaced = tuple(f"{name}." for name, value in newer.items() if is_nested_block(value))
    for name in [name for name in parameters if name.startswith(replaced)]:
        del parameters[name]


def _gather_types(parameters: Any) -> None:
    """`"friction.type" = "X"` becomes the type of the table `friction`, whose values stay."""
    for name in list(parameters) if isinstance(parameters, dict) else ():
        part, _, last = name.rpartition(".")
        if part and last == "type" and isinstance(parameters[name], str):
            earlier = parameters.get(part)
            parameters[part] = (earlier if isinstance(earlier, dict) else {}) | {"type": parameters.pop(name)}


def _remove(table: Table, section: str, name: str) -> None:
    if name not in table[section]:
        remedy = suggest(name, table[section])
        raise KeyFault(
            f"{section}.{name}", f"false removes an entry, but there is none by this name. {remedy}"
        )
    if section == "components" and isinstance(table.get("connections"), dict):
        for target, source in list(table["connections"].items()):
            ends = (target, source.get("from") if isinstance(source, dict) else source)
            if any(owner_of(str(end), table[section]) == name for end in ends):
                del table["connections"][target]
    del table[section][name]


def _is_connection(table: Table) -> bool:
    """`b.gain = "a.y"` feeds an input called gain, whereas `{ gain = 2 }` is a connection's own key."""
    return "from" in table or any(
        not isinstance(table[key], str | dict) for key in _CONNECTION_KEYS & set(table)
    )


def _flatten(holder: Any, key: str, whole: Callable[[Table], bool] = lambda _: False) -> None:
    if isinstance(holder, dict) and isinstance(holder.get(key), dict):
        holder[key] = flattened(holder[key], whole)


def _tables_in(holder: Any) -> list[Table]:
    members = holder.values() if isinstance(holder, dict) else holder if isinstance(holder, list) else ()
    return [member for member in members if isinstance(member, dict)]
