"""From the bytes of a file to its text."""

import codecs

from ...problems import Problem, invalid
from ...scenario.advice import Notice, notice

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_ESCAPE_CODECS = (
    "punycode",
    "idna",
    "unicode-escape",
    "raw-unicode-escape",
    "utf-7",
)  # Python's, not a file's


def decode(data: bytes, encoding: str | None, notices: list[Notice]) -> str:
    """By the byte-order mark, else the named `encoding`, else UTF-16, UTF-8 or Windows-1252 as the bytes allow."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Problem("malformed", "This is a workbook, not a CSV file. Save the sheet as CSV.")
    name = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _known(encoding)
    if name is None and data[:400].count(0) > len(data[:400]) // 8:
        name = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    try:
        text = data.decode(name or "utf-8")
    except UnicodeError:
        if name:
            raise Problem("malformed", f"The file is not valid {name}. Save it as CSV in UTF-8.") from None
        text = data.decode("cp1252", "replace")
        message = "The file is not UTF-8 and was read as Windows-1252. If ids look wrong, name its encoding."
        notices.append(notice("encoding_assumed", message))
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def _known(encoding: str | None) -> str | None:
    try:
        if not encoding or ("a".encode(encoding) and codecs.lookup(encoding).name not in _ESCAPE_CODECS):
            return encoding or None
    except (LookupError, ValueError):
        pass
    raise invalid("encoding", "is not a known text encoding; use a name such as utf-8, cp1250 or shift_jis")
