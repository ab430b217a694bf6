"""Lists the public surface, and says whether a change to it would break its users."""

import ast
import dataclasses
import enum
import functools
import inspect
import re
import sys
from importlib import import_module

import numpy as np
import typer
from support.checkout import ROOT
from support.manual import PAGES, read_page
from wetend.cases import case_schema
from wetend.cases.catalog import shipped_cases
from wetend.cli.app import _application
from wetend.foundation import limits
from wetend.modeling import Component, Connector, Input, Model, Parameter
from wetend.modeling.variables import Block
from wetend.signals import METRIC_KINDS

PINNED = ROOT / "tests" / "release" / "surface.txt"
# Each public module, with the page that explains it.
MODULES = {
    "wetend.master": "python-api.md",
    "wetend.cases": "cases.md",
    "wetend.modeling": "models.md",
    "wetend.fmus": "headbox-and-air-tank.md",
    "wetend.fmus.pulp": "pulp-library.md",
    "wetend.python_components": "controllers.md",
    "wetend.design": "linear-design.md",
    "wetend.export": "exporting.md",
    "wetend.participants": "fmus.md",
    "wetend.signals": "results.md",
    "wetend.foundation": "python-api.md",
    "wetend.cli": "commands.md",
}
# Users get these from other calls, so how they are made is private.
RETURNED = {
    "Case", "Check", "Comparison", "Figure", "Run", "Study", "Sweep", "BumpFit", "DahlinPrediction",
    "FeedbackDesign", "FrequencyResponse", "GainSchedule", "KalmanDesign", "PITuning", "ProfileFit",
    "ProfileTuning", "ValveFit", "Export", "SelfCheck", "Handle", "Overview", "Port", "Result", "SavedState",
    "Simulation", "Dynamics", "DefaultExperiment", "Defect", "Finding", "Fmu", "MeasuredData", "RowSink",
}  # fmt: skip
# Members that other folders need, and users do not.
INTERNAL = {
    "Block": {"given"},
    "Case": {"content"},
    "ControlValve": {"throat_speed"},
    "Declaration": {"accept", "check_declared", "value_type"},
    "Description": {"with_structure"},
    "Port": {"element_name", "elements"},
    "Settings": {"accuracy", "holds", "longest_step"},
    "Sweep": {"header", "metric_columns"},
    "Tank": {"port_pulls"},
    "VariableInfo": {"element_references", "native_type", "reference", "sized_by"},
}
_PROTOCOLS = ("__getitem__", "__iter__", "__len__", "__enter__", "__call__", "__contains__")
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def read_pinned():
    lines = PINNED.read_text(encoding="utf-8").splitlines()
    return dict(line.partition(" :: ")[::2] for line in lines)


def breaks(pinned, present):
    return [
        f"{name}: was {detail or 'there'}, is {present.get(name, 'gone')}"
        for name, detail in pinned.items()
        if name not in present or not _compatible(detail, present[name])
    ]


def _compatible(before, after):
    if before.startswith("(") and after.startswith("("):
        return _takes_every_call(_parameters(before), _parameters(after))
    if before.startswith("{") and after.startswith("{"):
        return ast.literal_eval(before) <= ast.literal_eval(after)
    return before in (after, "")


def _parameters(signature):
    return inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters


def _takes_every_call(before, after):
    """Whether each call that was valid still is, and gives each value to the same parameter."""
    places = [new for new in after.values() if new.kind in _POSITIONAL]
    unmatched = dict(after)
    for place, old in enumerate(before.values()):
        if old.kind in _POSITIONAL:
            matches = [
                new
                for new in places[place : place + 1]
                if old.kind is old.POSITIONAL_ONLY or (new.name, new.kind) == (old.name, old.kind)
            ]
        elif old.kind is old.KEYWORD_ONLY:
            named = (old.KEYWORD_ONLY, old.POSITIONAL_OR_KEYWORD)
            matches = [new for new in after.values() if new.name == old.name and new.kind in named]
        else:
            # A new positional parameter would swallow the first of *args.
            same_place = old.kind is old.VAR_KEYWORD or place == len(places)
            matches = [new for new in after.values() if new.kind is old.kind and same_place]
        if not matches or old.default not in (old.empty, matches[0].default):
            return False
        del unmatched[matches[0].name]
    optional = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return all(new.default is not new.empty or new.kind in optional for new in unmatched.values())


def present_surface():
    """Each public name, with what must stay true of it: a signature, a set that may grow, or plain text."""
    return dict(
        [*_python_names(), *_command(typer.main.get_command(_application()), "wetend"), *_data_names()]
    )


def _python_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(thing):
                yield from _class(thing, path)
            else:
                yield path, _signature(thing) if inspect.isfunction(thing) else ""


def _class(kind, path):
    bases = {
        base.__name__ for base in kind.__mro__[1:] if _is_exported(base) or issubclass(base, BaseException)
    }
    made_by_users = kind.__name__ not in RETURNED and not issubclass(kind, enum.Enum | BaseException)
    yield path, _signature(kind) if made_by_users else ""
    if bases:
        yield f"{path} is a", _set(bases)
    if issubclass(kind, Block | Connector) and kind.__module__.split(".")[1] != "modeling":
        yield from _variables(kind, path)
        return
    for name, (detail, annotation) in _members(kind).items():
        yield f"{path}.{name}", detail
        # What a member gives is public too, though the name of its class is not.
        for record in _unexported_classes_in(annotation):
            yield from ((f"{path}.{name}.{inner}", each) for inner, (each, _) in _members(record).items())


def _variables(kind, path):
    for name in kind.declarations.keys() - _internal(kind):
        declared = kind.declarations[name]
        default = f"= {_literal(declared.default)!r}" if isinstance(declared, Parameter | Input) else ""
        yield f"{path}.{name}", " ".join(filter(None, [type(declared).__name__, declared.unit, default]))
        if choices := getattr(declared, "choices", ()):
            yield f"{path}.{name} choices", _set(choices)
    for name, value in inspect.getmembers_static(kind):
        if isinstance(value, Model | Connector) and not name.startswith("_"):
            yield f"{path}.{name}", ""
        # Of a shipped block's methods, those that the manual offers to its subclasses.
        elif inspect.isfunction(value) and name in _named_in_the_manual() - {*dir(Model), *dir(Component)}:
            yield f"{path}.{name}", _signature(value, skip=True)


@functools.cache
def _named_in_the_manual():
    manual = "".join(read_page(name) for name in PAGES if name != "docs/reference.md")
    return set(re.findall(r"(?:self\.|`|def )([a-z]\w*)[(`]", manual))


def _members(kind):
    """Each public member's detail, and the annotation of what it gives."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("wetend.")]
    members = {}
    for base in ours:
        members |= {name: ("", note) for name, note in inspect.get_annotations(base).items()}
        for name, value in vars(base).items():
            function = (
                getattr(value, "fget", None)
                or getattr(value, "func", None)
                or getattr(value, "__func__", value)
            )
            gives = getattr(function, "__annotations__", {}).get("return", "")
            if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                members[name] = _signature(function, skip=not isinstance(value, staticmethod)), gives
            else:
                members.setdefault(name, ("", gives))
        if not dataclasses.is_dataclass(base) and "__init__" in vars(base) and _is_python(base.__init__):
            for name in re.findall(r"\bself\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(base.__init__)):
                members.setdefault(name, ("", ""))
    public = [name for name in members if not name.startswith("_") or name in _PROTOCOLS]
    return {name: members[name] for name in public if name not in _internal(kind)}


def _internal(kind):
    return {name for base in kind.__mro__ for name in INTERNAL.get(base.__name__, ())}


def _is_python(function):
    return inspect.isfunction(function) and function.__module__.startswith("wetend.")


def _unexported_classes_in(annotation):
    names = re.findall(r"\w+", str(annotation))
    namesakes = [_records().get(name, ()) for name in names]
    return [kind for kinds in namesakes if not any(map(_is_exported, kinds)) for kind in kinds]


@functools.cache
def _records():
    records = {}
    for name, module in list(sys.modules.items()):
        for kind in vars(module).values() if name.startswith("wetend.") else ():
            if inspect.isclass(kind) and dataclasses.is_dataclass(kind) and kind.__module__ == name:
                records.setdefault(kind.__name__, []).append(kind)
    return records


def _is_exported(kind):
    return any(getattr(import_module(module), kind.__name__, None) is kind for module in MODULES)


def _signature(function, skip=False):
    parameters = [
        each.replace(
            annotation=each.empty,
            default=each.empty if each.default is each.empty else _literal(each.default),
        )
        for each in list(inspect.signature(function).parameters.values())[skip:]
        if not each.name.startswith("_")
    ]
    return str(inspect.Signature(parameters))


def _literal(value):
    """The value if Python can write it, with floats cut short of the digits that differ between machines."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, enum.Enum):
        return _literal(value.value)
    if isinstance(value, list | tuple):
        return tuple(map(_literal, value))
    if isinstance(value, float):
        return float(f"{value:.10g}") if np.isfinite(value) else str(value)
    return value if isinstance(value, int | str | None) else ...


def _set(items):
    return "{" + ", ".join(sorted(map(repr, items))) + "}"


def _command(command, path):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    signature = [
        f"*{each.name}" if each.nargs == -1 else each.name + ("" if each.required else "=None")
        for each in arguments
    ]
    if arguments and arguments[0].nargs != -1:
        signature.insert(sum(each.nargs != -1 for each in arguments), "/")
    if required := [each.opts[0].lstrip("-").replace("-", "_") + "_" for each in options if each.required]:
        signature += [*([] if any(each.nargs == -1 for each in arguments) else ["*"]), *required]
    yield path, f"({', '.join(signature)})"
    for option in options:
        takes = "flag" if option.is_flag else "values" if option.multiple else "value"
        default = "" if option.is_flag or option.default is None else f" = {_literal(option.default)!r}"
        yield from ((f"{path} {flag}", takes + default) for flag in (*option.opts, *option.secondary_opts))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _command(inner, f"{path} {name}")


def _data_names():
    yield from ((f"case {name}", "") for name in shipped_cases())
    yield "metric kinds", _set(METRIC_KINDS)
    yield from (
        (f"variable {each.variable}", "") for each in vars(limits).values() if isinstance(each, limits.Limit)
    )
    schema = case_schema()
    yield from _case_keys(schema, schema["$defs"], "key ")


def _case_keys(schema, definitions, prefix):
    if (target := schema.get("$ref", "#")) != "#":
        schema = definitions[target.rpartition("/")[2]]
    for key, entry in schema.get("properties", {}).items():
        required = key in schema.get("required", ())
        default = f"optional = {entry['default']!r}" if "default" in entry else "optional"
        yield prefix + key, "" if required else default
        if "enum" in entry:
            yield f"{prefix}{key} choices", _set(entry["enum"])
        yield from _case_keys(entry, definitions, f"{prefix}{key}.")
    for inner in (schema.get("additionalProperties"), schema.get("items"), *schema.get("anyOf", ())):
        if isinstance(inner, dict):
            yield from _case_keys(inner, definitions, prefix)
