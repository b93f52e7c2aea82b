"""The least power, or the fewest feedback bits, that keeps every promised rate."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from ... import checks
from ...costs import CAREFUL, ROOT_STEPS, calibration_trials
from ...errors import InvalidInput
from ...link.beam import Beam
from ...model import MAX_SNR_DB, Cell, Plan
from ...parallel import Progress
from ...simulation.montecarlo import simulate
from ...simulation.results import Simulation
from ..demand import Demand, Limits
from ..promises import Keeper, Settled
from ..search.goal import Goal
from .finder import Finder

Resource = Literal["power", "feedback_bits"]

_POWER_STEP_DB = 0.05


@dataclass(frozen=True, eq=False)
class Dimensioned:
    """The answer of `dimension`, which has an example.

    Attributes
    ----------
    cell : Cell
        The given cell, with its `power_mw` or `feedback_bits` lowered to the least that was enough.
    plan : Plan
        The plan that meets the minimum rates in that cell.
    rates : Simulation
        That plan's rates, on draws that the search never saw.
    """

    cell: Cell
    plan: Plan
    rates: Simulation


def dimension(
    cell: Cell,
    limits: Limits,
    minimize: Resource = "power",
    *,
    beam: Beam | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Dimensioned:
    """Find the least power, or the fewest feedback bits, at which one plan gives every user its minimum rate.

    Users without a minimum rate are not served. The others are all served at once, so `schedule` may need less.

    Parameters
    ----------
    cell : Cell
        The cell. Its own budget is the ceiling of the search.
    limits : Limits
        The users' `min_rate`, and any limits on the plan.
    minimize : {"power", "feedback_bits"}, default "power"
        The budget to lower.
    beam : {"random", "matched", "regularized"}, optional
        The kind of beam. The default is `matched` under the paper's model, and else `regularized`.
    seed : int, default 0
        The seed of the random draws.
    progress : callable, optional
        It is called with the share of the work that is done, from 0 to 1. If it raises, the work stops.

    Returns
    -------
    Dimensioned
        The cell with its least budget, the plan, and the plan's rates.

    Raises
    ------
    RatesUnmet
        If the ceiling is too low. The message says whether a higher one would do.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=2, power_mw=1000, feedback_bits=8, cnr=[1.0, 0.1])
    >>> least = noma.dimension(cell, noma.Limits(min_rate=[1, 1]))
    >>> print(f"{round(least.cell.power_mw, -1):.0f} mW", least.rates.decodable_rate.round(1))
    10 mW [1. 1.]
    """
    checks.choice("minimize", minimize, Resource)
    report = checks.progress(progress)
    probe = _Probe(Demand(cell, limits, beam), cell, seed, lambda share: report(0.9 * share))
    if probe.slack(cell) < 0:
        reason = _why_not_power(probe, cell) if minimize == "power" else _why_not_bits(probe, cell)
        raise probe.keeper(cell).blame(reason, probe.floor, probe.solve(cell))
    if minimize == "feedback_bits":
        enough = bisect_left(
            range(cell.feedback_bits), True, key=lambda b: probe.slack(replace(cell, feedback_bits=b)) >= 0
        )
        least = replace(cell, feedback_bits=enough)
    else:
        # No user can do better than log2(1 + SNR·M), alone and with perfect feedback.
        bound = np.sum(np.expm1(probe.demand.min_rate * math.log(2)) / np.maximum(cell.cnr, 1e-300)) / cell.antennas
        lowest_db = 10 * math.log10(bound / cell.power_mw) - 1
        brentq(
            lambda db: probe.slack(_louder(cell, db)),
            lowest_db,
            0,
            xtol=_POWER_STEP_DB,
            maxiter=ROOT_STEPS,
            disp=False,
        )
        least = replace(cell, power_mw=min(power for (power, _), found in probe.seen.items() if found.slack >= 0))
    (plan,) = probe.demand.plans(least, probe.solve(least).slots)
    rates = simulate(least, plan, trials=probe.trials, seed=seed, progress=lambda share: report(0.9 + 0.1 * share))
    return Dimensioned(least, plan, rates)


class _Probe:
    """The closest plan at each budget tried."""

    def __init__(self, demand: Demand, cell: Cell, seed: int, progress: Progress) -> None:
        self.demand, self.floor = demand, demand.min_rate[demand.users]
        if not self.floor.any():
            raise InvalidInput("min_rate", "give at least one user a min_rate above 0; it is the demand to meet")
        self.trials = CAREFUL * calibration_trials(cell.antennas, self.floor.size)
        self._finder = Finder(demand, cell, Goal.meeting(self.floor), checks.whole("seed", seed, 0), 6, progress)
        self.seen: dict[tuple[float, int], Settled] = {}

    def keeper(self, cell: Cell) -> Keeper:
        return self._finder.keeper(cell, Goal.meeting(self.floor), self.trials)

    def solve(self, cell: Cell) -> Settled:
        if (key := (cell.power_mw, cell.feedback_bits)) not in self.seen:
            self.seen[key] = self.keeper(cell).closest(self.floor)
        return self.seen[key]

    def slack(self, cell: Cell) -> float:
        return self.solve(cell).slack


def _louder(cell: Cell, db: float) -> Cell:
    return replace(cell, power_mw=cell.power_mw * 10 ** (db / 10))


def _why_not_power(probe: _Probe, cell: Cell) -> str:
    """Tell a low ceiling from interference, by trying powers at which noise no longer matters."""
    snr_db = 10 * np.log10(cell.cnr[probe.demand.users] * cell.power_mw)
    more_db = min(max(200 - snr_db.min(), 0), MAX_SNR_DB - 51 - snr_db.max())
    loud = probe.slack(_louder(cell, more_db))
    if loud < 0 and probe.slack(_louder(cell, more_db + 50)) < loud + 0.05:
        return (
            "While everybody is served at once, interference makes these rates unreachable at any power. "
            "Lower min_rate, add feedback bits or antennas, or allow larger clusters."
        )
    if loud < 0:
        return "Serving everybody at once at these rates needs a signal-to-noise ratio above 200 dB. Lower min_rate."
    return "Serving everybody at once at these rates needs more power than the ceiling. Raise it, or lower min_rate."


def _why_not_bits(probe: _Probe, cell: Cell) -> str:
    plenty = cell.feedback_bits + 100 * cell.antennas * probe.floor.size
    if probe.slack(replace(cell, feedback_bits=plenty)) < 0:
        return (
            "No number of feedback bits serves everybody at once at these rates. "
            "Lower min_rate, add power, or relax the limits."
        )
    return (
        "Serving everybody at once at these rates needs more feedback bits than the ceiling. "
        "Raise it, or lower min_rate."
    )
