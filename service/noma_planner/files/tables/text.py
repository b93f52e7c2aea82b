"""From the bytes of a text file to its cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from ...problems import Problem, invalid
from ...scenario.advice import Notice, notice
from ...wording import option
from .foreign import check_bytes, check_text
from .grid import GAPS, MAX_COLUMNS, MAX_ROWS, TOP_ROWS, Grid, Row

_DELIMITERS = (";", "\t", ",", "|", *GAPS)  # one column is read with the first, which keeps decimal commas
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_LONE_SHARE = re.compile(r"(?<=\s\s)\(%\)")  # after a wide gap it is a heading, and no unit of the one before
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")  # in what a console printed
_TOP_CHARACTERS = 100_000
_ROW_CHARACTERS = 2**20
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


def text_grids(data: bytes, encoding: str | None, notices: list[Notice]) -> list[Grid]:
    """The file as each delimiter would split it."""
    check_bytes(data)
    check_text(text := _decode(data, encoding, notices))
    top = text[:_TOP_CHARACTERS]
    return [
        Grid(list(islice(_rows(top, delimiter), TOP_ROWS)), partial(_rows, text, delimiter, strict=True), delimiter)
        for delimiter in _DELIMITERS
        if delimiter in top or delimiter == _DELIMITERS[0]
    ]


def _rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[Row]:
    gap = GAPS.get(delimiter)
    record: list[str] = []  # the lines of the row that is being read

    def lines() -> Iterator[str]:
        start = 0
        for number, match in enumerate(_LINE.finditer(text), 1):
            start = start if record else match.start()
            if match.end() - start > _ROW_CHARACTERS:
                raise csv.Error("the row is too long")
            if number > MAX_ROWS:
                raise Problem("malformed", f"The file has over {MAX_ROWS} lines. Keep one row for each user.")
            record.append(gap.sub("\t", _LONE_SHARE.sub("%", match[0].strip())) if gap else match[0])
            yield record[-1]

    reader, line = csv.reader(lines(), delimiter="\t" if gap else delimiter, skipinitialspace=True), 1
    try:
        for number, cells in enumerate(reader, 1):
            if strict and len(record) > 1:  # a stray quote would swallow the rows below it
                list(csv.reader(record, reader.dialect, strict=True))
            labelled = record[0].startswith('"') and record[0].count('"') < 2 * sum(map(bool, cells))
            if gap:
                cells = _rejoined(cells)
            if len(cells) > MAX_COLUMNS:
                cells[MAX_COLUMNS:] = ["…"] if "".join(cells[MAX_COLUMNS:]).strip() else []
            yield Row(number, cells, labelled)
            line = reader.line_num + 1
            record.clear()
    except csv.Error as error:
        raise Problem("malformed", f"Line {line} is not CSV ({error}). Check its quotes.") from None


def _rejoined(cells: list[str]) -> list[str]:
    """Cells that were split at spaces: a bracketed unit goes with the heading before it, and a lone # with the next."""
    joined: list[str] = []
    for cell in cells[: MAX_COLUMNS + 1]:
        if joined in (["#"], ["%"]) or (joined and cell.startswith(("(", "[")) and joined[-1][-1:].isalnum()):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell.replace("\t", " "))  # a gap inside quotes
    return joined


def _decode(data: bytes, encoding: str | None, notices: list[Notice]) -> str:
    """By the byte-order mark, else the named `encoding`, else UTF-16, UTF-8 or Windows-1252 as the bytes allow."""
    name = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _known(encoding)
    if name is None and data[:400].count(0) > len(data[:400]) // 8:
        name = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    try:
        text = data.decode(name or "utf-8")
    except UnicodeError:
        if name:
            raise Problem("malformed", f"The file is not valid {name}. Save it as CSV in UTF-8.") from None
        text = data.decode("cp1252", "replace")
        cure = f"If ids look wrong, name its encoding, as in {option('encoding', 'cp1250')}."
        notices.append(notice("encoding_assumed", f"The file is not UTF-8 and was read as Windows-1252. {cure}"))
    return _COLOUR.sub("", text).lstrip("\ufeff").rstrip("\x1a\x00")


def _known(encoding: str | None) -> str | None:
    try:
        if not encoding or ("a".encode(encoding) and codecs.lookup(encoding).name not in _ESCAPE_CODECS):
            return encoding or None
    except (LookupError, ValueError):
        pass
    raise invalid("encoding", "is not a known text encoding; use a name such as utf-8, cp1250 or shift_jis")
