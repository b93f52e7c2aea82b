"""Schemes over many cells, on shared draws."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Literal, cast

from numpy.typing import ArrayLike

from .. import checks
from ..errors import InvalidInput
from ..ideal.demand import Limits
from ..link.beam import DEFAULT_REGULARIZATION, Beam
from ..link.report import Csi
from ..model import Cell, Plan
from ..paper.power import DEFAULT_DECAY
from ..parallel import Progress, in_order
from ..simulation.blocks import Run
from ..simulation.fades import NO_SINGLE_FADE, Fades
from .points import Point, planned, simulated
from .schemes import OBJECTIVES, SCHEDULES, OwnScheme, Scheme, Setup, given_shares, named

_SLOW = (*OBJECTIVES, *SCHEDULES, "random_pairing", "rate_splitting")  # each point is a task for the executor


def sweep(
    cells: Sequence[Cell],
    schemes: Sequence[Scheme | OwnScheme | tuple[str, OwnScheme]] | Mapping[str, OwnScheme] = ("joint",),
    limits: Limits | Sequence[Limits] | None = None,
    *,
    weight: ArrayLike | None = None,
    beam: Beam | None = None,
    regularization: float | Literal["auto"] = DEFAULT_REGULARIZATION,
    decay: float = DEFAULT_DECAY,
    given: Plan | None = None,
    given_budget_mw: float | None = None,
    target_rate: ArrayLike | None = None,
    trials: int = 20_000,
    seed: int = 0,
    independent: bool = False,
    csi: Csi | None = None,
    eager: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[Point]:
    """Run each scheme on each cell, with the rates that `simulate` would give.

    By default all cells see the same fading, which makes a curve smooth. Their sampling errors are then alike, and do
    not average out: for a mean over cells, set `independent`.

    Parameters
    ----------
    cells : sequence of Cell
        The points of a curve, or the cells of a study.
    schemes : sequence
        Names, and your own functions from a `Cell` to a `Plan`. A function goes by its own name, or by the one in a
        pair `(name, function)`. It is called in this process. The names are:

        - `joint`, the paper's scheme; `dp_bits`, `interference_bits` and `equal`, which have equal powers; and `oma`.
        - `given`, `random_pairing`, `fractional_power` and `rate_splitting`.
        - The objectives of `optimize`.
        - `schedule`, `orthogonal` and `round_robin`: the proportionally fair answer of `schedule`, and its baselines.
    limits : Limits or sequence of Limits, optional
        One for all cells, or one for each. The paper's schemes form `max_clusters` clusters, or keep `cluster`. Rate
        splitting has at most `max_clusters` private streams, and keeps to `max_user_bits`. All of the limits bind the
        objectives and the schedules.
    weight : array_like of shape (users,), optional
        The users' weights in the objectives and the schedules.
    beam : {"random", "matched", "regularized"}, optional
        By default `random` for the paper's schemes, and as in `optimize` for the objectives. Your plans keep their own.
    regularization : float or "auto"
        The λ of the regularised beam in the paper's schemes. "auto" suits it to each cell, for `given` too.
    decay : float
        Under `fractional_power`, a user's share of its cluster's power goes as its gain to the power of −`decay`.
    given : Plan, optional
        The plan of the scheme `given`. Its powers are scaled to each cell's budget.
    given_budget_mw : float, optional
        The budget that `given` was made for, in mW. By default it is the sum of its powers.
    target_rate : float or array_like of shape (users,), optional
        The users' targets in bit/s/Hz, which add `outage` to the rates. Under `oma` a user must reach its target within
        its share of the time. Schedules refuse it.
    trials : int
        The number of fading draws for each point.
    seed : int
        The same seed gives the same result.
    independent : bool
        Give cell i the seed `seed` + i, so that the errors of a mean over the cells average out.
    csi : str, optional
        A feedback model to use in place of the cells'.
    eager : bool
        Yield early points sooner, at the cost of repeating some draws. It changes no result.
    executor : concurrent.futures.Executor, optional
        Where to run the work. It changes no result.
    progress : callable, optional
        Called with the share of the work that is done.

    Yields
    ------
    Point
        Scheme by scheme, and within a scheme cell by cell. A point that is infeasible holds its `error`.

    Examples
    --------
    >>> from noma_engine import Cell, Plan, sweep
    >>> def mine(cell):
    ...     return Plan([1, 1], [0.2 * cell.power_mw, 0.8 * cell.power_mw], [0, 0])
    >>> cells = [Cell(1, power_mw, 0, [1, 0.1]) for power_mw in (100, 1000)]
    >>> [(point.scheme, round(point.rates.mean_outage, 2)) for point in sweep(cells, [mine], target_rate=1)]
    [('mine', 0.1), ('mine', 0.01)]
    """
    listed, run, report = named(schemes), Run(trials, seed, executor=executor), checks.progress(progress)
    independent, eager = checks.flag("independent", independent), checks.flag("eager", eager)
    if beam is not None:
        checks.choice("beam", beam, Beam)
    if not isinstance(regularization, str):
        checks.regularization(regularization)
    names, own = [name for name, _ in listed], {name: function for name, function in listed if function}
    together = tuple(name for name in names if name in SCHEDULES)  # one search finds them all
    if together and target_rate is not None:
        raise InvalidInput("target_rate", f"does not fit the scheme {together[0]}: {NO_SINGLE_FADE}. Leave one out")
    for cell in (cells := checks.items("cells", cells)):
        checks.instance("cells", cell, Cell)
    cells = [cell if csi is None else replace(cell, csi=csi) for cell in cells]
    shares = given_shares(given, given_budget_mw) if "given" in names else None
    setups = [
        Setup(
            bounds,
            weight,
            beam,
            regularization,
            run.seed + index * independent,
            decay,
            shares,
            Fades.of(cell.users, target_rate),
        )
        for index, (cell, bounds) in enumerate(zip(cells, _for_each(limits, len(cells)), strict=True))
    ]

    wanted = [(name, index) for name in names for index in range(len(cells))]
    slow = any(name in _SLOW for name in names)
    batch: list[Point] = []
    planning_share, done = 0.8 * slow, 0

    def advance(simulated: float) -> None:
        planned = done + len(batch)
        report((planning_share * planned + (1 - planning_share) * (done + simulated * len(batch))) / len(wanted))

    def task(kin: tuple[str, ...], index: int) -> partial[list[Point]]:
        return partial(planned, cells[index], index, kin, setups[index], run.trials, own.get(kin[0]))

    # A caller's function stays in this process, as it may not pickle.
    jobs = dict.fromkeys((together if name in together else (name,), n) for name, n in wanted if name not in own)
    found: dict[tuple[str, int], Point] = {}
    with closing(in_order((task(*job) for job in jobs), executor if slow else None)) as results:
        for name, index in wanted:
            while (name, index) not in found:
                points = task((name,), index)() if name in own else next(results)
                found |= {(point.scheme, point.index): point for point in points}
            batch.append(found[name, index])
            advance(0)
            if done + len(batch) == len(wanted) or (eager and (len(batch) > 2 * done or name in _SLOW)):
                yield from simulated(cells, setups, batch, run, advance)
                done, batch = done + len(batch), []


def _for_each(limits: Limits | Sequence[Limits] | None, cells: int) -> Sequence[Limits]:
    each = limits if isinstance(limits, list | tuple) else [checks.optional("limits", limits, Limits())] * cells
    if len(each) != cells:
        raise InvalidInput("limits", f"must be one Limits, or one for each of the {cells} cells")
    for one in each:
        checks.instance("limits", one, Limits)
    return cast(Sequence[Limits], each)
