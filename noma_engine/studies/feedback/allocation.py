"""Each user's feedback under a budget, judged in the closed loop against the best choice that is the same for all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ... import checks
from ...checks import Bools, Floats, Ints
from ...errors import InvalidInput
from ...link import sampling
from ...loop.results import BATCHES, Outcome, geometric_mean
from ...loop.running import Policy, run
from ...loop.setting import Loop
from ...model import Cell
from ...parallel import Progress
from ...radio.fading import Trace
from .knapsack import knapsack, within
from .menu import Menu
from .prediction import draws_of_cell, predict

FINALISTS = 3  # of each kind, equal and unequal, that the loop tries before one of each is judged
RUNS = 2 * (FINALISTS + 1)  # the most for one budget
_STREAM = 2**21 + 5
_UNSEEN = 0.004  # a standard error for what stays put within one run, such as what the scheduler has learned


@dataclass(frozen=True, eq=False)
class Reporting:
    """A choice of every user's reports, and what the closed loop gave with it.

    Attributes
    ----------
    loop : Loop
        The loop to run. Its `report` and `report_period`, and on the NR link its `max_rank` and `subband_cqi`, are
        lists by user.
    feedback_kbps : float array [user]
        Each user's feedback at its largest payload, in kbit/s. No run takes more.
    outcome : Outcome
        What the users got.
    covered : bool array [user]
        Whose CQI was 2 or more for at least half of the time.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(4, power_mw=1, feedback_bits=0, cnr=[300, 100], array=noma.Array(polarizations=2))
    >>> found = noma.allocate_feedback(cell, 0.2, noma.Loop(slot_count=30))
    >>> found.equal.loop.report, found.equal.loop.report_period
    (['type1', 'type1'], [320, 320])
    """

    loop: Loop
    feedback_kbps: Floats
    outcome: Outcome
    covered: Bools

    @property
    def score_interval(self) -> tuple[float, float] | None:
        """95% for the outcome's `score` in a run on another seed; None if the run was too short to tell."""
        return _interval(self.outcome.score, self.outcome.batches, runs=2)


@dataclass(frozen=True, eq=False)
class FeedbackAllocation:
    """The best feedback that was found for one budget.

    Attributes
    ----------
    budget_kbps : float
        The budget, in kbit/s.
    unequal : Reporting
        The best of the knapsack's choices.
    equal : Reporting
        The best choice that is the same for all users, apart from the values that they keep.
    equal_choice : dict
        That choice, as arguments of a `Loop`. A field that every user keeps is left out.
    gain : float or None
        By how much `unequal` beat `equal` (0.1 is 10%), on fading that played no part in finding either. It is that
        of the geometric mean over the users that either covers, and None if a mean is 0.
    gain_interval : (float, float) or None
        95% for the gain of an endless run; None if the run was too short to tell.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(4, power_mw=1, feedback_bits=0, cnr=[300, 100], array=noma.Array(polarizations=2))
    >>> found = noma.allocate_feedback(cell, 10, noma.Loop(slot_count=30))
    >>> bool(found.best.feedback_kbps.sum() <= found.budget_kbps)
    True
    """

    budget_kbps: float
    unequal: Reporting
    equal: Reporting
    equal_choice: Mapping[str, Any]
    gain: float | None
    gain_interval: tuple[float, float] | None

    @property
    def best(self) -> Reporting:
        """The choice to use: `unequal` if it won, and otherwise `equal`."""
        won = self.unequal.outcome.score > self.equal.outcome.score if self.gain is None else self.gain > 0
        return self.unequal if won else self.equal


def allocate_feedback(
    cell: Cell,
    budget_kbps: Any,
    loop: Loop | None = None,
    policy: Policy = "noma",
    *,
    formats: Sequence[str] | None = None,
    kept: Mapping[str, Sequence[Any]] | None = None,
    weight: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Any:
    """Choose each user's report format and period, for the largest geometric mean rate within a budget of feedback.

    On the NR link it also chooses each user's highest rank, and whether it reports subband CQIs. Each choice's worth is
    predicted, and a knapsack buys the most. Three such allocations and the three best equal choices are tried in the
    loop, and the best of each kind is judged on other fading. So a budget costs at most eight runs.

    Parameters
    ----------
    cell : Cell
        The base station and its users, as for `run`. Of a `Trace`, the first half chooses and the second judges.
    budget_kbps : float or list of float
        The most that the reports of all users may take together, in kbit/s.
    loop : Loop, optional
        The link, the fading and the traffic. Its `report`, `report_period`, `max_rank` and `subband_cqi` are replaced.
    policy : {"single_user", "mu_mimo", "noma"}
        The scheduler that the reports serve.
    formats : list of str, optional
        The formats that the handsets support. Default: all of NR's that the array can carry, or else `rvq`.
    kept : dict of str to list, optional
        For any of the four fields that are replaced, each user's own value, or None where it is to be chosen.
    weight : float array [user], optional
        Each user's priority in the scheduler. A user with 0 gets the cheapest reports.
    seed : int
        Seed of the run that judges, as for `run`. The prediction and the trials draw other fading from it.
    progress : callable, optional
        Called with the share of the work that is done.

    Returns
    -------
    FeedbackAllocation
        Or for a list of budgets, a list of them.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(4, power_mw=1, feedback_bits=0, cnr=[300, 300], array=noma.Array(polarizations=2))
    >>> found = noma.allocate_feedback(cell, 8, noma.Loop(speed_kmh=[3, 120], slot_count=60))
    >>> slow, fast = found.unequal.feedback_kbps
    >>> bool(slow > fast)
    True
    """
    checks.instance("cell", cell, Cell)
    checks.choice("policy", policy, Policy)
    loop, seed = checks.optional("loop", loop, Loop()), checks.whole("seed", seed, 0)
    several = isinstance(budget_kbps, list | tuple) or np.ndim(budget_kbps) > 0
    if not (budgets := [checks.positive("budget_kbps", each) for each in (budget_kbps if several else [budget_kbps])]):
        raise InvalidInput("budget_kbps", "must be a number, or a list of one or more")
    weights = np.ones(cell.users) if weight is None else checks.per_user("weight", weight, cell.users)
    known, unseen = _halves(cell)
    draw_seed, trial_seed = sampling.generator(seed, _STREAM).integers(2**63, size=2).tolist()
    rx_antennas = cell.channel.shape[1] if isinstance(cell.channel, Trace) else loop.rx_antennas
    menu = Menu(known, loop, rx_antennas, formats, kept)
    menu.require(min(budgets))
    runs, found = _Runs(menu, policy, weights, checks.progress(progress), len(budgets)), []
    worth = predict(menu, draws_of_cell(menu, draw_seed), 1 if policy == "single_user" else None)
    worth *= (weights > 0)[:, None]

    for budget in budgets:
        ours, theirs = (runs.best_of(finalists, known, trial_seed) for finalists in shortlists(menu, worth, budget))
        unequal, equal = runs.of(ours, unseen, seed), runs.of(theirs, unseen, seed)
        shared = _shared(menu, theirs, kept or {})
        found.append(FeedbackAllocation(budget, unequal, equal, shared, *_gain(unequal, equal, weights)))
        runs.end_budget()
    return found if several else found[0]


class _Runs:
    """The runs of the loop for so many budgets. None is made twice."""

    def __init__(self, menu: Menu, policy: Policy, weights: Floats, progress: Progress, budgets: int) -> None:
        self._menu, self._policy, self._weights, self._progress = menu, policy, weights, progress
        self._made: dict[tuple[int, bytes], Reporting] = {}
        self._done, self._most = 0, RUNS * budgets

    def of(self, choices: Ints, cell: Cell, seed: int) -> Reporting:
        if (key := (seed, choices.tobytes())) not in self._made:
            menu, policy = self._menu, self._policy
            loop = replace(menu.setting.loop, **menu.fields(choices))
            ran = run(cell, loop, [policy], weight=self._weights, seed=seed, progress=self._tell)
            self._made[key] = Reporting(loop, menu.of_users(menu.kbps, choices), ran.policies[policy], ran.covered)
        self._done += 1
        return self._made[key]

    def best_of(self, finalists: Ints, cell: Cell, seed: int) -> Ints:
        tried = [self.of(choices, cell, seed) for choices in finalists] if len(finalists) > 1 else []
        return np.asarray(finalists[np.argmax(_scores(tried, self._weights)) if tried else 0])

    def end_budget(self) -> None:
        self._done += -self._done % RUNS
        self._tell(0)

    def _tell(self, share: float) -> None:
        self._progress((self._done + share) / self._most)


def shortlists(menu: Menu, worth: Floats, budget: float, count: int = FINALISTS) -> tuple[Ints, Ints]:
    """Up to `count` unequal and as many equal choices [finalist, user], the most promising first.

    How many beams the scheduler will send together is the prediction's greatest doubt. So each of the likeliest numbers
    gives its best choice of each kind, and the next best equal choices fill the places that are left.
    """
    cost = menu.of_users(menu.kbps, menu.equal).sum(1)
    fitting = np.flatnonzero(within(cost, budget))
    equal = menu.equal[fitting[np.argsort(cost[fitting], kind="stable")]]  # so that of two alike the cheaper wins
    totals = np.array([menu.of_users(table, equal).sum(1) for table in worth])
    likeliest = np.argsort(-totals.max(1), kind="stable")[:count]
    unequal = np.concatenate([knapsack(menu.kbps, worth[c], [budget]) for c in likeliest])
    ranked = np.append(totals[likeliest].argmax(1), np.argsort(-totals[likeliest[0]], kind="stable"))
    return _distinct(unequal), _distinct(equal[ranked])[:count]


def _distinct(rows: Ints) -> Ints:
    return np.array(list(dict.fromkeys(map(tuple, rows.tolist()))))


def _halves(cell: Cell) -> tuple[Cell, Cell]:
    """The cell that chooses and the one that judges. No seed changes a trace, so each gets half of it."""
    if not isinstance(trace := cell.channel, Trace):
        return cell, cell
    if trace.steps < 2:
        raise InvalidInput("channel", "must have two or more steps in time: some to choose on, and some to judge on")
    first, second = (Trace(np.moveaxis(trace.at(steps), 0, 2)) for steps in np.array_split(np.arange(trace.steps), 2))
    return replace(cell, channel=first), replace(cell, channel=second)


def _scores(rivals: Sequence[Reporting], weights: Floats) -> list[float]:
    """Geometric means over the same users, so that no choice gains by putting a weak user out of coverage."""
    rates = np.array([each.outcome.files.mbps if each.outcome.files else each.outcome.rate for each in rivals])
    counted = (weights > 0) & (np.array([each.covered for each in rivals]) & (rates > 0)).any(0)
    return [geometric_mean(own[counted]) for own in rates]


def _gain(unequal: Reporting, equal: Reporting, weights: Floats) -> tuple[float | None, tuple[float, float] | None]:
    """With its interval, from the paired differences of the two runs' stretches."""
    ours, theirs = _scores([unequal, equal], weights)
    if not (ours and theirs):
        return None, None
    if unequal is equal:
        return 0.0, (0.0, 0.0)
    first, second = unequal.outcome.batches, equal.outcome.batches
    ratio = _interval(ours / theirs, first - second) if first.size == second.size else None
    return ours / theirs - 1, ratio and (ratio[0] - 1, ratio[1] - 1)


def _interval(value: float, batches: Floats, runs: int = 1) -> tuple[float, float] | None:
    """95% around a value, by Student's t on its stretches' relative scatter. The errors of so many `runs` add up."""
    if not batches.size:
        return None
    error = np.hypot(batches.std(ddof=1) / np.sqrt(BATCHES), _UNSEEN) * np.sqrt(runs)
    low, high = value * np.exp(stdtrit(BATCHES - 1, [0.025, 0.975]) * error)
    return float(low), float(high)


def _shared(menu: Menu, choices: Ints, kept: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """The values of an equal choice, as the users have them that keep none of their own."""
    return {
        name: value
        for name, values in menu.fields(choices).items()
        for value, own in zip(values, kept.get(name, [None] * len(values)), strict=True)
        if own is None
    }
