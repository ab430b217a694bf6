"""Expressions as text, for messages."""

from __future__ import annotations

from .expressions import Expression

_INFIX = {
    "eq": ("==", 1),
    "ne": ("!=", 1),
    "lt": ("<", 1),
    "le": ("<=", 1),
    "or": ("|", 2),
    "and": ("&", 3),
    "add": ("+", 4),
    "sub": ("-", 4),
    "mul": ("*", 5),
    "div": ("/", 5),
    "pow": ("**", 7),
}
_PREFIX = {"neg": "-", "not": "~"}
_PREFIX_BINDING = 6
_DEEPEST = 7
_LONGEST = 160


def text_of(expression: Expression, scope: str = "") -> str:
    """Python-like text, cut short if long. Names lose the prefix of the sub-model `scope`."""
    text = _text(expression, f"{scope}." if scope else "", 0, 0)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."


def _text(found: Expression, prefix: str, outer_binding: int, depth: int) -> str:
    if found.op == "symbol":
        return found.value.removeprefix(prefix).replace(f"({prefix}", "(")
    if found.op == "number":
        return f"{found.value:g}"
    if found.op == "time":
        return "time"
    if depth > _DEEPEST:
        return "..."
    if found.op == "unit":
        return _text(found.args[0], prefix, outer_binding, depth)
    if found.op == "leaving":
        return "plug_flow(...)"
    if found.op in _INFIX:
        sign, binding = _INFIX[found.op]
        left = _text(found.args[0], prefix, binding, depth + 1)
        text = f"{left} {sign} {_text(found.args[1], prefix, binding + 1, depth + 1)}"
    elif found.op in _PREFIX:
        binding = _PREFIX_BINDING
        text = _PREFIX[found.op] + _text(found.args[0], prefix, binding, depth + 1)
    else:
        return f"{found.op}({', '.join(_text(arg, prefix, 0, depth + 1) for arg in found.args[:3])})"
    return f"({text})" if binding < outer_binding else text
