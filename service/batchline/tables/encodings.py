"""Text in whatever encoding it was saved."""

import codecs
import re
from contextlib import suppress

from batchline.tables.grid import UnreadableError, shown

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows-1252, with the five bytes that it leaves undefined kept, so that no byte is lost.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[\x80-\x9f]|[ÃÂÐÑ][^\x00-\x7fÀ-ÿ]|[^\W\d_][³¹¿¥£¾][a-z]"
)
_OTHER_CODE_PAGES = ("utf-8", "cp1250", "cp1251", "cp1253", "cp932", "cp936")
ADVICE = "save the file as CSV UTF-8, or set encoding"


def decode(content: bytes, code_page: str = "") -> tuple[str, bool]:
    """The text, and whether it is only assumed to be Windows-1252."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError("is a workbook under another name; name it .xlsx or save it as CSV")
    encoding = _unicode_encoding(content) or code_page
    try:
        text = (
            content.decode(encoding) if encoding else content.decode("latin-1").translate(_WESTERN)
        )
    except UnicodeError as error:
        raise UnreadableError(f"is not text in {encoding}; {ADVICE}") from error
    text = text.rstrip("\x00").removeprefix("\ufeff")
    if (position := text.find("\x00")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise UnreadableError(f"is not text: line {line} has a NUL byte; save it as CSV UTF-8")
    return text, not encoding


def garbling(text: str) -> str | None:
    """Why text that was assumed to be Windows-1252 cannot be, with what it reads as otherwise."""
    if not _NOT_WESTERN.search(text):
        return None
    content = bytes(_WESTERN.index(letter) for letter in text[:40] if letter in _WESTERN)
    readings = []
    for code_page in _OTHER_CODE_PAGES:
        with suppress(UnicodeError):
            readings.append(f"{shown(content.decode(code_page))} in {code_page}")
    return f"is in an unknown code page ({', '.join(readings) or shown(text)}); {ADVICE}"


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    with suppress(UnicodeError):
        content.decode("utf-8")
        return "utf-8"
    return "utf-8" if content.startswith(codecs.BOM_UTF8) else ""
