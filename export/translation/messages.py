"""The texts of warnings and exceptions, as formats for printf."""

from __future__ import annotations

import re

from ..c_text import c_string
from .code import Code, is_symbol
from .scalars import as_double
from .values import Kind, Known, Message, Value, is_known, number_kind, unwrap

_PRINTF_LIKE = re.compile(r"[+ ]?0?\d{0,2}(\.\d{1,2})?[eEfgG]")


def formatted(code: Code, value: Value, specification: str = "") -> Message:
    """One field of an f-string. A format that printf lacks falls back on plain digits."""
    value = code.certain(value)
    if isinstance(value, Message):
        return value
    if is_known(value):
        try:
            return Message(format(unwrap(value), specification).replace("%", "%%"))
        except (TypeError, ValueError) as error:
            code.refuse(f"Python refuses this format too ({error})")
    kind = number_kind(value)
    if is_symbol(value):
        position = code.scalar(value).code
        choices = (
            f"{position} == {at} ? {c_string(str(symbol))} : " for at, symbol in enumerate(code.symbols)
        )
        return Message("%s", (f'({"".join(choices)}"?")',))
    if kind is None:
        return Message(f"({value.noun})")
    if _PRINTF_LIKE.fullmatch(specification):
        return Message(f"%{specification}", (as_double(code, value),))
    if kind is Kind.BOOL:
        return Message("%s", (f'({code.scalar(value).code} ? "True" : "False")',))
    return Message("%.0f" if kind is Kind.INT else "%.15g", (as_double(code, value),))


def joined(parts: list[Message]) -> Value:
    message = Message("".join(part.format for part in parts), sum((part.arguments for part in parts), ()))
    return message if message.arguments else Known(message.format.replace("%%", "%"))
