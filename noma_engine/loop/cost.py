"""About the most that a run costs, in the unit of `costs`."""

from ..radio.fading import WAVES

_KEPT_VALUE = 16  # for a value that is held throughout: far above its time, so as to bound the memory


def decision_work(users: int, antennas: int, elements: int, subbands: int, beams: int) -> float:
    """One decision among up to so many beams. `elements` are the antennas of one polarisation."""
    beams = min(beams, users, antennas)
    pair = subbands * (antennas + 15) + elements**2 / 4  # of a user and a beam
    forming = beams * (elements**3 + subbands * antennas * (2 * elements + 3 * beams)) + beams**2 * pair
    each_user = users * pair + subbands * antennas * elements + beams**3
    return 100 + 5 * users + (users * each_user + (3 + beams) * forming) / 1500


def run_work(users: int, values: int, slots: int, period: int, decisions: float) -> float:
    """A run whose policies' `decisions` cost so much in each slot, with `values` in a user's channel of one slot."""
    fading = users * values * (0.01 + 0.25 / period)
    return max(slots * (decisions + fading), _KEPT_VALUE * 6 * WAVES * users * values)
