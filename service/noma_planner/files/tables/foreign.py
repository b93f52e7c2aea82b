"""Files that are given as a table, and are something else."""

import re

from ...problems import Problem

_TABLE = "Give a CSV file or an xlsx workbook, with one row for each user."
_CHANNELS = "If it holds channel samples, give it as the channels; the table is for a list of users."
_KINDS = [  # how a file starts, what it is, and the cure
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}|....ftyp(?:hei|avi)", "an image", _TABLE),
    (rb"%PDF-\d", "a PDF document", _TABLE),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "compressed", "Unpack it first."),
    (rb"\x93NUMPY", "a NumPy array", _CHANNELS),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", _CHANNELS),
    (rb"\x89HDF", "an HDF5 file", _CHANNELS),
    (rb"PAR1\x15", "a Parquet file", "Save it as CSV."),
]
_TEXTS = [
    (r"\s*$", "empty", _TABLE),
    (r"(?i)\s*<(?:\?xml|svg|html|!doctype)", "XML or HTML, such as a drawing or a web page", _TABLE),
    (r'\s*(?:\[\s*)?\{\s*"[^"]*"\s*:', "JSON", "Give it as the scenario, or put its list under a scenario's users."),
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 4096  # characters


def check_bytes(data: bytes) -> None:
    for start, kind, cure in _KINDS:
        if re.match(start, data, re.DOTALL):
            raise _refusal(kind, cure)


def check_text(text: str) -> None:
    for start, kind, cure in _TEXTS:
        if re.match(start, text):
            raise _refusal(kind, cure)
    if len(_CONTROL.findall(top := text[:_SAMPLE])) > max(2, len(top) // 20):
        raise _refusal("binary data", _TABLE)


def _refusal(kind: str, cure: str) -> Problem:
    return Problem("malformed", f"The file is {kind}, and not a table. {cure}")
