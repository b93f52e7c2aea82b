"""The media types of answers, and the choice among them."""

import re
from typing import Any

from ..operations.base import Endpoint

JSON, CSV, SVG, NDJSON = "application/json", "text/csv", "image/svg+xml", "application/x-ndjson"
PROGRESS = f"{NDJSON}; lines=progress"
_TYPES = {"json": JSON, "csv": CSV, "svg": SVG, "ndjson": NDJSON}


def offered(operation: Endpoint[Any]) -> tuple[str, ...]:
    """Every heavy endpoint can stream: its own lines if it has any, else its progress and then its answer."""
    return tuple(dict.fromkeys([_TYPES[name] for name in operation.formats] + [NDJSON] * operation.heavy))


def choose(operation: Endpoint[Any], accept: str) -> str:
    """As `negotiate`. Lines tell of progress, unless the endpoint has its own and the header leaves it at those."""
    media = negotiate(offered(operation), accept)
    asked = media == NDJSON and (not operation.stream or re.search(r'(?i);\s*lines="?progress', accept))
    return PROGRESS if asked else media


def negotiate(offers: tuple[str, ...], accept: str) -> str:
    """The offer that an Accept header ranks highest, or the first if it accepts none (RFC 9110, 12.5.1).

    An offer has the quality of the narrowest range that holds it. Ties go to the narrower range, then the earlier.
    """
    if accept in ("", "*/*"):
        return offers[0]
    ranges: dict[str, tuple[float, int, int]] = {}
    for place, entry in enumerate(accept.lower().replace("application/ndjson", NDJSON).split(",")):
        name, quality = entry.partition(";")[0].strip(), re.search(r";\s*q=(\d*\.?\d+)", entry)
        ranges.setdefault(name, (float(quality[1]) if quality else 1, -name.count("*"), -place))

    def rank(media: str) -> tuple[float, int, int]:
        holding = (media, media.partition("/")[0] + "/*", "*/*")
        return next((ranges[name] for name in holding if name in ranges), (0, 0, 0))

    best = max(offers, key=rank)
    return best if rank(best)[0] > 0 else offers[0]
