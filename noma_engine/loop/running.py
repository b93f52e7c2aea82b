"""Schedulers side by side, on the same fading and the same files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InvalidInput
from ..heap import warm_allocator
from ..mac import granting, whole_band
from ..mac.interface import Scheduler
from ..mac.station import Station
from ..model import Cell
from ..parallel import Progress
from .results import Ran
from .setting import Loop, Setting

if TYPE_CHECKING:
    from .air import Network

Policy = Literal["single_user", "mu_mimo", "noma"]
POLICIES: tuple[Policy, ...] = get_args(Policy)

_LIMITS: dict[str, Any] = {
    "single_user": {"max_cluster_size": 1, "max_clusters": 1},
    "mu_mimo": {"max_cluster_size": 1},
    "noma": {},
}


def run(
    cell: Cell,
    loop: Loop | None = None,
    policies: Sequence[Policy] = POLICIES,
    *,
    schedulers: Mapping[str, Scheduler] | None = None,
    weight: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Ran:
    """Find what users get from a base station that knows only late reports and ACKs.

    The scheduler is proportionally fair: in each slot a user counts with its `weight` over its average rate.

    Parameters
    ----------
    cell : Cell
        The base station and its users. The receivers have its `sic_residual`, and on the simple link its `snr_gap`.
    loop : Loop, optional
        The link, the reports, the fading and the traffic.
    policies : list of {"single_user", "mu_mimo", "noma"}
        Our scheduler with one user in a subband, with several on beams of their own, or with pairs on beams too.
    schedulers : dict of str to callable, optional
        The caller's own, by name. Each has the arguments and the results of `grant`, or on the NR link of `grant_nr`.
        What no base station could send is refused. Under traffic it is not called while there is nothing to send.
    weight : float array [user], optional
        Each user's priority. Default: 1.
    seed : int
        Seed of the fading, the files and the decoder.
    progress : callable, optional
        Called with the share of the work that is done.

    Returns
    -------
    Ran
        Each policy's `Outcome`, and NOMA's gain.

    Examples
    --------
    >>> cell = noma.Cell(4, power_mw=1, feedback_bits=0, cnr=[300, 100, 10], array=noma.Array(polarizations=2))
    >>> ran = noma.run(cell, noma.Loop(report="type1", link=noma.NrLink(51), slot_count=60), ["mu_mimo"])
    >>> ran.policies["mu_mimo"].throughput_mbps.shape
    (3,)
    """
    loop = Loop() if loop is None else loop
    return run_on(None, cell, loop, policies, schedulers=schedulers, weight=weight, seed=seed, progress=progress)


def run_on(
    network: "Network | None",
    cell: Cell,
    loop: Loop,
    policies: Sequence[Policy],
    *,
    schedulers: Mapping[str, Scheduler] | None = None,
    weight: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Ran:
    """`run` for the cell's own fading, or for a network in which the cell stands for every sector and all users.

    A network needs the NR link, and leaves nobody out of its geometric means.
    """
    from .air import OneCell, Sectors  # they load Numba
    from .slots import Slots

    warm_allocator()
    setting, seed = Setting(cell, loop, network.others.shape[1] if network else 1), checks.whole("seed", seed, 0)
    weights = np.ones(cell.users) if weight is None else checks.per_user("weight", weight, cell.users)
    checks.number("weight", weights.max(), 0, 1e100)
    tell = checks.progress(progress)
    air = Sectors(setting, network, seed) if network else OneCell(setting, seed)
    entrants = _entrants(setting.station(air.rx_antennas), policies, schedulers)
    runs = {name: Slots(*entrant, setting, air, weights, seed) for name, entrant in entrants.items()}

    first, end = 0, setting.slot_count
    while first < end:
        slots = range(first, min(first + air.stretch, end))
        reports = air.load(np.array(slots))
        for each in runs.values():
            each.advance(slots, reports)
        idle_until = 0 if network else min((each.idle_until for each in runs.values()), default=0)
        first = max(slots.stop, math.ceil(min(idle_until, end - 1)))
        tell(first / end)
    judged = (air.covered | bool(network)) & (weights > 0)
    return Ran({name: each.outcome(judged) for name, each in runs.items()}, air.covered, air.feedback_kbps)


def _entrants(station: Station, policies: Any, schedulers: Any) -> dict[str, tuple[Scheduler, Station]]:
    from ..mac.scheduler import decide

    policies = checks.items("policies", policies)
    for name in policies:
        checks.choice("policies", name, Policy)
    own = {} if schedulers is None else schedulers
    if not isinstance(own, Mapping) or not all(map(callable, own.values())):
        raise InvalidInput("schedulers", "must map names to functions of (station, what it heard, state)")
    if taken := set(own) & set(POLICIES):
        raise InvalidInput("schedulers", f"must not use the name {taken.pop()}, which is a policy of ours")
    entrants: dict[str, tuple[Scheduler, Station]] = {}
    for name in policies:
        entrants[name] = decide, replace(station, **_LIMITS[name])
    for name, scheduler in own.items():
        guarded = granting.guarded(scheduler, station.link) if station.link else whole_band.guarded(scheduler)
        entrants[name] = guarded, station
    return entrants
