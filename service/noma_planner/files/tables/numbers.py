"""Numbers with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234: a fraction, or thousands


def tidy(cell: str, unit: str) -> str:
    """The cell without typography, a spreadsheet's text markers, or the column's own unit."""
    text = unicodedata.normalize("NFKC", cell).casefold().translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    text = text.strip().removeprefix("'")
    return (text[2:-1] if text.startswith('="') and text.endswith('"') else text).removesuffix(unit).strip()


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that are certainly decimal marks somewhere in the file."""
    found = (re.search("([.,])[^.,]*$", _ungrouped(text)) for text in texts if not _EITHER.fullmatch(text))
    return {match[1] for match in found if match}


def number(text: str, marks: set[str], factor: int) -> float:
    """Raises ValueError, with the cure, for text that is no number or could be two."""
    if either := _EITHER.fullmatch(text):
        if marks != {either[1]}:
            raise ValueError(
                f"is ambiguous; write {text.replace(either[1], '')} for thousands or {text}0 for a fraction"
            )
    else:
        text = _ungrouped(text)
    if len(text) > 60 or not _PLAIN.fullmatch(plain := text.replace(",", ".")):
        raise ValueError("is not a number; write digits alone, in the unit of the heading")
    return float(Decimal(plain) * factor)


def _ungrouped(text: str) -> str:
    return text.replace(grouped[1], "") if (grouped := _GROUPED.fullmatch(text)) else text
