"""Which of a file's arrays holds the channels."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from ...problems import invalid
from ...scenario.advice import Notice, notice
from ...scenario.axes import Axes, Shape, layouts_for, offered
from ...scenario.selection import Keep
from ...wording import either, flag, option
from .stored import FIELD, UNEQUAL, UNREAD, Stored, combined

# How the name of a real part may end or be marked, and what its partner has there
_PARTNERS = (
    (re.compile("real"), ("imag", "imaginary", "im", "img")),
    (re.compile(r"(?<![a-z])re|re(?![a-z])"), ("im",)),
    (re.compile(r"(?<![a-z])r(?![a-z])|(?<=\bh)r\b"), ("i",)),
    (re.compile(r"(?<![a-z])i(?![a-z])"), ("q",)),
)
_DELAYS = re.compile(r"(?:(?:^|[./_])tau|delay)s?$", re.IGNORECASE)


def choose(
    arrays: list[Stored], variable: str | None, axes: Axes | None = None, antennas: int | None = None
) -> tuple[Stored, list[Notice]]:
    """`variable`, or else the only plausible array. What is known of the axes and the antennas helps."""
    in_parts = "part" in (axes or ())

    def fits(shape: Shape) -> bool:
        return len(shape) == len(axes) if axes else antennas is None or antennas in shape

    # What sets channels apart from the settings and positions that are saved with them, most telling first
    signs: list[Callable[[Stored], bool]] = [
        lambda stored: stored.numeric,
        lambda stored: stored.size > 1,
        lambda stored: stored.kind == ("real" if in_parts else "complex"),
        lambda stored: sum(length > 1 for length in stored.shape) > 1,
        lambda stored: fits(stored.shape),
    ]
    plausible = arrays
    for sign in signs:
        plausible = list(filter(sign, plausible)) or plausible
    if variable and len(arrays) == 1 and arrays[0].name == "the array":  # a .npy file has no names
        variable = None
    if variable:
        plausible = [stored for stored in arrays if variable == stored.name] or _called(arrays, variable)
    if len(plausible) == 1:
        chosen = plausible[0]
        others = [stored for stored in arrays if stored is not chosen]
        return chosen, [*(() if variable else _about_rivals(chosen, others)), *_about_delays(chosen, others, axes)]
    listing = _listing([*plausible, *(stored for stored in arrays[:12] if all(stored is not p for p in plausible))])
    choices = [stored.name[:200] for stored in plausible or arrays if stored.numeric][:1000]
    if not choices:
        raise invalid(FIELD, f"the file holds no numeric array, only {listing}; save the channels as one")
    several = "fits several arrays" if variable else "is needed, because several arrays could be the channels"
    fault = several if plausible else "is not in the file"
    cure = f"name one, as in {option('variable', choices[0])}"
    raise invalid("variable", f"{fault}; {cure}. The file holds {listing}", choices=choices)


def paired(arrays: list[Stored]) -> list[Stored]:
    """Two real arrays such as `H_real` and `H_imag` become one complex array, `H_real+H_imag`."""
    reals = {stored.name.lower(): stored for stored in arrays if stored.kind == "real"}
    pairs, used = [], set[int]()
    for name, real in reals.items():
        for imag in filter(None, map(reals.get, _partners(name))):
            if imag.shape == real.shape and used.isdisjoint((id(real), id(imag))):
                pairs.append(_pair(real, imag))
                used |= {id(real), id(imag)}
    return [stored for stored in arrays if id(stored) not in used] + pairs


def _partners(name: str) -> Iterator[str]:
    for mark, words in _PARTNERS:
        for found in list(mark.finditer(name))[:-4:-1]:
            yield from (name[: found.start()] + word + name[found.end() :] for word in words)


def _pair(real: Stored, imag: Stored) -> Stored:
    def read(_: Sequence[Any], keep: Keep) -> list[NDArray[Any]]:
        return [combined(real.load(keep), imag.load(keep))]

    return Stored(f"{real.name}+{imag.name}", real.shape, "complex", read)


def _called(arrays: list[Stored], variable: str) -> list[Stored]:
    """The arrays at a path, or else those whose path has it as a piece, such as `channel` or `dataset.user`.

    A path may have dots or slashes, and either kind of brackets. Either part of a pair stands for both.
    """

    def plain(path: str) -> list[str]:
        spelt = path.translate(str.maketrans("/() ", ".{}+"))  # a query string makes a space of a plus
        return [part.strip(".") for part in spelt.split("+")]

    wanted, paths = plain(variable), [(stored, plain(stored.name)) for stored in arrays]
    return [stored for stored, parts in paths if set(wanted) <= set(parts)] or [
        stored for stored, parts in paths if len(wanted) == 1 and any(f".{wanted[0]}." in f".{p}." for p in parts)
    ]


def _about_rivals(chosen: Stored, others: list[Stored]) -> Iterator[Notice]:
    """Settings and positions are real, and smaller than the channels. Any other array might have been meant."""
    rivals = [
        stored
        for stored in others
        if stored.kind in (UNEQUAL, UNREAD)
        or (stored.numeric and stored.size > 1 and (stored.kind == "complex" or stored.size >= chosen.size))
        or (stored.numeric and chosen.kind == "real" and len(stored.shape) > 2)
    ]
    if rivals:
        cure = option("variable", next((stored.name[:200] for stored in rivals if stored.numeric), "NAME"))
        message = f"The file has several arrays, and {chosen} was taken. It also holds {_listing(rivals)}."
        yield notice("array_assumed", f"{message} To take another, name it, as in {cure}.")


def _about_delays(chosen: Stored, others: list[Stored], axes: Axes | None) -> Iterator[Notice]:
    delays = [stored for stored in others if stored.kind == "real" and stored.size > 1 and _DELAYS.search(stored.name)]
    if delays and "path" not in (axes or ()):
        seen = f"The delays {delays[0]} lie beside {chosen}, so one of its axes may hold paths, and none is named path."
        tools = offered([name for name, names in layouts_for(chosen.shape).items() if "path" in names])
        cure = f"{tools}, or else " * bool(tools) + f"give {either('axes', flag('axes'))} with path for that one"
        yield notice("axes_doubt", f"{seen} Paths must be summed, and are no samples: {cure}.")


def _listing(arrays: list[Stored]) -> str:
    return ", ".join(map(str, arrays[:12])) + " and more" * (len(arrays) > 12)
