"""The value in a cell: a number with either decimal mark, a yes or a no, or nothing."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from .grid import Numeric

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234: a fraction, or thousands
_NUMBER_LIKE = re.compile(r"""\s*['="]*[-+−–]?[.,]?\d[\d.,'’ \xa0\u202f]*(e[-+]?\d+)?"?(k?m|dBm?)?\s*""", re.IGNORECASE)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")
_MISSING = frozenset({"", "na", "nan", "-nan", "n/a", "#n/a", "#nv", "<na>", "null", "none", "-", "--", "—"})
_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "los", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "f", "no", "n", "nlos", "falsch", "faux"), False),
}


def tidy(cell: str, unit: str = "") -> str:
    """The cell without typography, a spreadsheet's text markers, or the column's own unit."""
    if isinstance(cell, Numeric):
        return cell
    text = (
        unicodedata.normalize("NFKC", cell.strip()[:100]).casefold().translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    )
    text = text.strip().removeprefix("'")
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text
    return text.removesuffix(unit).strip() or text.strip()


def is_missing(text: str) -> bool:
    return text in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, perhaps with a unit after it."""
    return bool(_NUMBER_LIKE.fullmatch(cell[:100]))


def is_doubtful(text: str) -> bool:
    """Whether its mark could be a decimal mark, or could set off the thousands."""
    return not isinstance(text, Numeric) and bool(_EITHER.fullmatch(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that are certainly decimal marks somewhere in the file."""
    certain = (text for text in texts if not isinstance(text, Numeric) and not _EITHER.fullmatch(text))
    found = (re.search("([.,])[^.,]*$", _ungrouped(text)) for text in certain)
    return {match[1] for match in found if match}


def number(text: str, marks: set[str], factor: Decimal) -> float:
    """Raises ValueError, with the cure, for text that is no number or could be two."""
    if _INFINITE.fullmatch(text):
        return float(text.replace("∞", "inf")) * float(factor)
    if is_doubtful(text):
        mark = text[-4]
        if marks != {mark}:
            raise ValueError(f"is ambiguous; write {text.replace(mark, '')} for thousands or {text}0 for a fraction")
    elif not isinstance(text, Numeric):
        text = _ungrouped(text)
    if len(text) > 60 or not _PLAIN.fullmatch(plain := text.replace(",", ".")):
        raise ValueError("is not a number; write digits alone, in the unit of the heading")
    return float(Decimal(plain) * factor)


def truth(text: str) -> bool | None:
    """A yes or a no. DeepMIMO's -1, for a user with no path, is neither."""
    if text in _TRUTHS:
        return _TRUTHS[text]
    if _PLAIN.fullmatch(plain := text.replace(",", ".")) and float(plain) in (-1, 0, 1):
        return None if float(plain) < 0 else bool(float(plain))
    raise ValueError("is neither true nor false; write true, false, 1, 0, LOS or NLOS")


def _ungrouped(text: str) -> str:
    return text.replace(grouped[1], "") if (grouped := _GROUPED.fullmatch(text)) else text
