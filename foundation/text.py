"""The one place that turns the bytes of a user's text file into text."""

import codecs
import os
from pathlib import Path

from .errors import InputError, suggest
from .limits import TEXT_BYTES, Limit

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """The text of a file, as `decode_text` gives it. A file that cannot be read raises `InputError`."""
    return decode_text(read_bytes(path), str(path), encoding=encoding)


def read_bytes(path: str | os.PathLike[str], limit: Limit = TEXT_BYTES) -> bytes:
    """The content of a user's file, if it is within `limit`. Failure raises `InputError`."""
    file = Path(path)
    try:
        limit.check(file.stat().st_size, str(path))
        return file.read_bytes()
    except FileNotFoundError:
        neighbours = [entry.name for entry in file.parent.glob("*") if entry.suffix == file.suffix]
        hint = suggest(file.name, neighbours) if neighbours else "Check the path."
        raise InputError(f"{path}: there is no such file. {hint}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode_text(data: bytes, source: str, *, encoding: str | None = None) -> str:
    """`data` as text, with no byte-order mark and with every line ending as a line feed.

    A byte-order mark decides the encoding; then `encoding`; then UTF-16 where the zero bytes show it, UTF-8
    where it is valid, and last Windows-1252. `source` names the file in messages.
    """
    chosen = _marked_encoding(data) or encoding or _unmarked_encoding(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"{source}: '{chosen}' is not a text encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        raise InputError(
            f"{source}, line {line}: the text is not valid {chosen}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{source} is not a text file: it holds zero bytes. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_encoding(data: bytes) -> str:
    sample = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 4 and min(even_zeros, odd_zeros) < len(sample) / 16:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
