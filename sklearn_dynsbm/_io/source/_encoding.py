"""Bring text in any encoding, and with any line ends, to one form."""

import codecs
import re

from ..._utils._validation import warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western text seldom has three accented letters in a row, or UTF-8 read as 1252.
_NOT_WESTERN = re.compile(b"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\xa3\xb3\xb9][a-z]")


def decode(data: bytes, encoding: str | None) -> bytes:
    """Return text as UTF-8 with line feeds."""
    data = _as_utf8(data, encoding)
    data = (
        data.removeprefix(codecs.BOM_UTF8)
        .removeprefix(codecs.BOM_UTF8)
        .removesuffix(b"\x1a")
    )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
    if encoding is None or data.startswith(codecs.BOM_UTF8):
        encoding = next(
            (name for mark, name in _MARKS.items() if data.startswith(mark)), None
        )
    head = data[:4096]
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!(?i:utf))[\w-]+)", head)
    if encoding is None and declared:
        encoding = declared[1].decode()
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = (
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
            if _NOT_WESTERN.search(data):
                warn(
                    "The file is not UTF-8 and was read as Windows-1252, but does not "
                    "look like it. Check the ids, and pass encoding= if they are wrong."
                )
    try:
        data = data if encoding is None else data.decode(encoding).encode()
    except LookupError as error:
        raise ValueError(
            f"{encoding!r} is not a known encoding. Pass the file's encoding=."
        ) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not valid {encoding}. Pass the file's encoding=."
        ) from error
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise ValueError(
            f"Line {line} holds a NUL byte, so this is not a text table. Pass the "
            "file's encoding=, or save it as CSV."
        )
    return data
