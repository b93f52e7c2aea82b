"""The way in to the simulator."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InvalidInput
from ..link.random_codebook import check_codebook_bits
from ..link.report import Csi
from ..model import Cell, Plan, Schedule, check_plan
from ..parallel import Progress
from . import shortcut
from .blocks import Run
from .fades import MEANS_ONLY, NO_SINGLE_FADE, Fades
from .full_chain import simulate_schedules
from .results import Simulation


def simulate(
    cell: Cell,
    plan: Plan | Schedule,
    *,
    trials: int = 20_000,
    seed: int = 0,
    csi: Csi | None = None,
    precision: float | None = None,
    target_rate: ArrayLike | None = None,
    percentiles: ArrayLike | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Find each user's ergodic rate under a plan or a schedule, and its outage and percentiles, by Monte Carlo.

    Parameters
    ----------
    cell : Cell
        The base station, its users, their channel and their feedback.
    plan : Plan or Schedule
        Each user's cluster, power and feedback bits; or several such plans that share the time.
    trials : int
        The number of fading draws. Channel samples are all used equally often, which rounds it up, and just once if
        nothing else is random.
    seed : int
        The same seed gives the same result.
    csi : str, optional
        A feedback model to use in place of the cell's.
    precision : float, optional
        Stop before `trials` once the 95% half-width of the sum rate is below this, in bit/s/Hz.
    target_rate : float or array_like of shape (users,), optional
        The rate at which each user's signal is sent, in bit/s/Hz. It adds `outage` to the result.
    percentiles : array_like, optional
        Numbers from 0 to 100. They add `rate_percentiles` to the result.
    executor : concurrent.futures.Executor, optional
        Where to run the trials. It changes no result.
    progress : callable, optional
        Called with the share of the work that is done.

    Returns
    -------
    Simulation
        The rates in bit/s/Hz, with their standard errors. A target or percentiles change none of them.

    Raises
    ------
    InvalidInput
        If the plan is over a budget, or a schedule comes with a target or percentiles.
    Infeasible
        If the antennas are too few for the plan's beams.

    Examples
    --------
    >>> from noma_engine import Cell, Plan, simulate
    >>> cell = Cell(antennas=1, power_mw=1000, feedback_bits=0, cnr=[1, 0.1])
    >>> plan = Plan(cluster=[1, 1], power_mw=[200, 800], bits=[0, 0])
    >>> simulate(cell, plan, target_rate=1, trials=100_000).outage.round(3)
    array([0.005, 0.017])
    """
    checks.instance("cell", cell, Cell)
    run = Run(trials, seed, precision=precision, executor=executor, progress=progress)
    fades = Fades.of(cell.users, target_rate, percentiles)
    for name, asked in vars(fades).items():
        if asked is not None and isinstance(plan, Schedule):
            raise InvalidInput(
                name, f"needs a single plan: {NO_SINGLE_FADE}. Leave it out, or simulate one of the plans"
            )
    return simulate_run(cell if csi is None else replace(cell, csi=csi), plan, run, fades)


def simulate_run(cell: Cell, plan: Plan | Schedule, run: Run, fades: Fades = MEANS_ONLY) -> Simulation:
    """As `simulate`, on any stream of draws."""
    for slot in plan.slots if isinstance(plan, Schedule) else [plan]:
        check_plan(cell, slot)
        check_codebook_bits(cell.csi, slot.bits)
    if isinstance(plan, Schedule):
        return simulate_schedules(cell, [plan], np.arange(cell.users), run, fades)[0]
    if shortcut.applies(cell, plan):
        return shortcut.simulate_layout([shortcut.Seated.of(cell, plan, fades)], cell.csi, run)[0]
    return simulate_schedules(cell, [Schedule([1], [plan])], np.flatnonzero(plan.cluster), run, fades)[0]
