"""Users' ids in tables: what a label can mean besides a name, and how an id is kept from meaning that."""

import re

NOT_GIVEN = frozenset({"NA", "NaN", "n/a", "N/A", "null", "NULL", "#N/A"})

_TOTAL = re.compile(r"(grand |sub[ -]?)?totals?\b.*|[^'].* (sub-?)?total|zwischensumme|sous-total")
_STATISTIC = re.compile(r"sum|summe|gesamt|average|avg|mean|median")
_WHOLE_FLOAT = re.compile(r"\d\.\d{6,18}e\+\d\d")  # as numpy.savetxt writes every number


def is_total(label: str) -> bool:
    """Whether a label marks its row as a total, wherever it stands."""
    return bool(_TOTAL.fullmatch(label[:300].strip(" :").casefold()))


def is_footer(label: str) -> bool:
    """Whether a label marks one of a table's last rows as a summary."""
    return is_total(label) or bool(_STATISTIC.fullmatch(label.strip(" :").casefold()))


def escape(text: str) -> str:
    """An apostrophe before text that a spreadsheet would run, or that importing would change or skip."""
    changed = text != text.strip() or text in NOT_GIVEN or _WHOLE_FLOAT.fullmatch(text)
    return f"'{text}" if text.startswith((*"=+-@'#", "% ")) or changed or is_footer(text) else text


def read_id(cell: str) -> str:
    """The inverse of `escape`. Other text is trimmed, and 1.000000e+00 is 1."""
    if cell.startswith("'") and escape(cell[1:]) == cell:
        return cell[1:]
    text = cell.strip()
    return f"{float(text):.0f}" if _WHOLE_FLOAT.fullmatch(text) and float(text).is_integer() else text
