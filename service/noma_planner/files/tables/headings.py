"""Column headings as people write them."""

import re
import unicodedata
from dataclasses import dataclass

_METRES = {"m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1}
_KILOMETRES = {"km": 1000, "kilometer": 1000, "kilometers": 1000, "kilometre": 1000, "kilometres": 1000}
# field: its names, best first, and the factor for each unit that may follow a name
_FIELDS: dict[str, tuple[str, dict[str, int]]] = {
    "id": ("id userid ueid user ue name username", {}),
    "distance_m": ("distance dist grounddistance", _METRES | _KILOMETRES),
    "path_loss_db": ("pathloss loss pl", {"db": 1}),
    "noise_dbm": ("noise noisepower", {"dbm": 1}),
    "min_rate": ("minrate minimumrate", dict.fromkeys(("bitshz", "bitsshz", "bpshz", "bshz"), 1)),
    "weight": ("weight", {}),
    "cluster": ("cluster", {}),
    "power_mw": ("power", {"mw": 1, "w": 1000}),
    "bits": ("bits feedbackbits", {}),
}


@dataclass(frozen=True)
class Heading:
    field: str
    unit: str  # as written; empty if there is none
    symbol: str  # of the unit, which a cell may repeat
    factor: int  # to the field's own unit
    rank: int  # among the field's names


_HEADINGS = {
    name + joint + unit: Heading(field, unit, next((u for u in units if units[u] == factor), ""), factor, rank)
    for field, (names, units) in _FIELDS.items()
    for rank, name in enumerate(names.split())
    for unit, factor in ({"": 1} | units).items()
    for joint in (("", "in") if unit else ("",))
}


def heading(cell: str) -> Heading | None:
    """What a cell such as "Distance (km)" names, whatever its case, spaces and punctuation."""
    return _HEADINGS.get(re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", cell[:80]).casefold()))
