"""Who is on which beam of a slot, for pictures and tables."""

from collections.abc import Callable
from itertools import groupby

from ..operations.time_sharing import SlotResult, SlotRow


def beams_of(slot: SlotResult) -> list[list[SlotRow]]:
    """The users of each beam, strongest first."""
    return [list(seats) for _, seats in groupby(slot.users, lambda seat: seat.cluster)]


def shares_a_beam(slot: SlotResult) -> bool:
    return any(seat.order > 1 for seat in slot.users)


def seating(slot: SlotResult, text: Callable[[SlotRow], str]) -> str:
    """Such as "A, B+C", where B and C share a beam."""
    return ", ".join("+".join(map(text, seats)) for seats in beams_of(slot))
