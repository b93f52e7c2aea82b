"""A whole network in the closed loop, over drops of users."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..errors import InvalidInput
from ..loop.results import Ran
from ..loop.running import Policy, run_on
from ..loop.setting import NETWORK_POINTS, Loop, Setting, point_offsets_hz
from ..loop.traffic import Traffic
from ..mac.interface import Scheduler
from ..mac.link import NrLink
from ..model import Cell
from ..parallel import Progress, in_order
from ..radio.drop import NEIGHBOURS, Drop
from ..radio.network import Network
from .feedback.menu import FIELDS, offered_formats
from .feedback.prediction import FEW_DRAWS
from .feedback.sectors import sector_choices
from .figures import Evaluation, Users, pooled
from .presets import REPORT_DELAY_MS, REPORT_PERIOD_MS, usual_link, usual_report

POLICIES: tuple[Policy, ...] = ("mu_mimo", "noma")
SLOT_COUNT = 900
_LONGEST_MS = 4000  # that a drop lasts by default
_PREDICTING = 0.12 * 16 * 4 * FEW_DRAWS  # the work of a report on one value, for each format, rank and draw
_RAYS = 330  # of a usual link


@dataclass(frozen=True, eq=False)
class Trial:
    """All that a drop needs, other than its seed. It is checked when it is made, and can travel to any process."""

    network: Network
    loop: Loop
    policies: Sequence[Policy]
    schedulers: Mapping[str, Scheduler] | None
    sic_residual: float
    budget_kbps: float | None = None
    formats: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.loop.report == "rvq":
            raise InvalidInput("report", "must be one of NR's formats in a network, or perfect")
        setting = Setting(self._cell(), self.loop, self.network.sectors)
        setting.station(self.network.rx_antennas)
        setting.reporters(np.arange(setting.prbs.size), self.network.rx_antennas, 0)
        if self.budget_kbps is not None:
            checks.positive("budget_kbps", self.budget_kbps)
            if "rvq" in offered_formats(setting.cell, self.formats) and setting.cell.antennas > 1:
                raise InvalidInput("formats", "must be NR's in a network, on an array that has a codebook; not rvq")

    def __call__(self, seed: int, progress: Progress | None = None) -> tuple[Users, Ran]:
        link = self.loop.link
        assert link
        drop = Drop(self.network, seed)
        channels = drop.channels(point_offsets_hz(link, NETWORK_POINTS), link.slot_ms / 1e3)
        loop, choices = self.loop, None
        if self.budget_kbps is not None:
            choices = sector_choices(drop, channels, self._cell(), loop, self.budget_kbps, self.formats)
            own: dict[str, Any] = {name: [choice[name] for choice in choices] for name in FIELDS}
            loop = replace(loop, **own)
        options = self._cell(), loop, self.policies
        ran = run_on(channels, *options, schedulers=self.schedulers, seed=seed, progress=progress)
        brief = {name: replace(got, last_slots=got.last_slots[:0].copy()) for name, got in ran.policies.items()}
        return Users.of(drop, choices), replace(ran, policies=brief)

    @property
    def work(self) -> float:
        """About what a drop takes, in the unit of `costs`."""
        network, users, files = self.network, self.network.users_per_sector, 0.0
        if self.loop.traffic and self.loop.link:
            files = self.loop.traffic._files_per_slot(users, self.loop.link.slot_ms).sum()
        reports = 0.006 + 0.12 / float(np.min(self.loop.report_period))
        slot = 150 + users**2 / 10 + 1000 * files + users * self._values * (reports + network.panel.antennas / 4000)
        predicting = _PREDICTING * network.users * (self._values + 500) * (self.budget_kbps is not None)
        return network.sectors * self.loop.slot_count * len(self.policies) * slot + self.memory / 1000 + predicting

    @property
    def memory(self) -> float:
        """About the bytes that a drop holds: the two factors of its rays, its channels, and the reports under way."""
        network, polarizations = self.network, self.network.panel.array.polarizations
        ray = 1 + network.rx_antennas * polarizations + network.panel.antennas // polarizations
        waiting = len(self.policies) * (4 + self.loop.report_delay / float(np.min(self.loop.report_period)))
        return 8 * network.users * ((1 + NEIGHBOURS) * (_RAYS * ray + 2 * self._values) + waiting * self._values)

    @property
    def _values(self) -> int:
        """Of one link's channel in one slot."""
        assert self.loop.link
        points = NETWORK_POINTS * self.loop.link.subband_sizes.size
        return points * self.network.rx_antennas * self.network.panel.antennas

    def _cell(self) -> Cell:
        """It stands for every sector. The users' strengths are the drop's, and not these."""
        network, panel = self.network, self.network.panel
        return Cell(panel.antennas, network.power_mw, 0, np.ones(network.users), self.sic_residual, array=panel.array)


def evaluate(
    network: Network,
    policies: Sequence[Policy] = POLICIES,
    *,
    schedulers: Mapping[str, Scheduler] | None = None,
    drops: int = 1,
    seed: int = 0,
    link: NrLink | None = None,
    traffic: Traffic | None = None,
    report: str | None = None,
    report_period: int | None = None,
    report_delay: int | None = None,
    budget_kbps: float | None = None,
    formats: Sequence[str] | None = None,
    slot_count: int | None = None,
    bler_target: float = 0.1,
    sic_residual: float = 0.01,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Find what the users of a whole network get, when every sector schedules and its beams interfere.

    Parameters
    ----------
    network : Network
        The sites, their antennas and their users.
    policies : list of {"single_user", "mu_mimo", "noma"}
        Our scheduler's policies, as for `run`. All get the same users, channels and files.
    schedulers : dict of str to callable, optional
        The caller's own, by name, with the arguments and the results of `grant_nr`. Each sector has its own state.
        With an executor of processes they must be importable there.
    drops : int
        How often the users are drawn anew.
    seed : int
        The first drop is `Drop(network, seed)`, and the others count up from it.
    link : NrLink, optional
        Default: that of the network's preset, on its bandwidth.
    traffic : Traffic, optional
        Files that arrive at random, with a sector's mean load. Without it the queues never empty.
    report : str, optional
        The users' format. Default: `type2_l4_psk8`, or the nearest that the ports allow.
    report_period, report_delay : int, optional
        In slots. Default: every 5 ms, and 4 ms late.
    budget_kbps : float, optional
        The most that a sector's reports may take, in kbit/s. Each user's format, period, highest rank and subband CQIs
        are then chosen by the predictions of `allocate_feedback`, in place of `report` and `report_period`.
    formats : list of str, optional
        With a budget, the formats that the handsets support. Default: all of NR's that the ports allow.
    slot_count : int, optional
        Slots of a drop, of which the first third warms up. Default: 900, or with traffic enough to count one file for
        each user on average, up to 4 s.
    bler_target : float
        The share of first transmissions that may fail.
    sic_residual : float
        The share of a cancelled signal's power that remains.
    executor : concurrent.futures.Executor, optional
        Where the drops run. The result does not depend on it.
    progress : callable, optional
        Called with the share of the work that is done.

    Returns
    -------
    Evaluation
        The users of all drops, each policy's figures, and NOMA's gain.

    Examples
    --------
    >>> network = noma.Network.preset("rural", users_per_sector=2)
    >>> evaluation = noma.evaluate(network, ["mu_mimo"], slot_count=30)
    >>> evaluation.policies["mu_mimo"].efficiency.shape
    (42,)
    """
    loop = loop_for(network, link, traffic, report, report_period, report_delay, slot_count, bler_target)
    (evaluation,) = evaluations(
        [Trial(network, loop, policies, schedulers, sic_residual, budget_kbps, formats)],
        drops,
        seed,
        executor,
        progress,
    )
    return evaluation


def loop_for(
    network: Network,
    link: NrLink | None = None,
    traffic: Traffic | None = None,
    report: str | None = None,
    report_period: int | None = None,
    report_delay: int | None = None,
    slot_count: int | None = None,
    bler_target: float = 0.1,
) -> Loop:
    """With the network's defaults for what is None."""
    checks.instance("network", network, Network)
    checks.instance("link", link, NrLink | None)
    checks.instance("traffic", traffic, Traffic | None)
    checks.instance("report", report, str | None)
    link = link or usual_link(network)
    if link.prb_count * 12e3 * link.subcarrier_khz > network.bandwidth_hz:
        raise InvalidInput("link.prb_count", "takes more than the channel's bandwidth; lower it, or raise bandwidth_hz")
    if slot_count is None and traffic:
        files_per_slot = traffic._files_per_slot(network.users, link.slot_ms, network.sectors).mean()
        slot_count = int(np.clip(1.5 / files_per_slot, SLOT_COUNT, _LONGEST_MS / link.slot_ms))
    return Loop(
        link=link,
        traffic=traffic,
        report=usual_report(network.panel) if report is None else report,
        report_period=round(REPORT_PERIOD_MS / link.slot_ms) if report_period is None else report_period,
        report_delay=round(REPORT_DELAY_MS / link.slot_ms) if report_delay is None else report_delay,
        slot_count=SLOT_COUNT if slot_count is None else slot_count,
        bler_target=bler_target,
    )


def evaluations(
    trials: Sequence[Trial], drops: int, seed: int, executor: Executor | None, progress: Progress | None
) -> Iterator[Evaluation]:
    """One for each trial. A task is a drop, and their order, not their timing, fixes every sum."""
    drops, seed = checks.whole("drops", drops, 1), checks.whole("seed", seed, 0)
    checks.instance("executor", executor, Executor | None)
    report, done = checks.progress(progress), 0

    def tell(share: float) -> None:
        report((done + share) / (len(trials) * drops))

    tasks = (partial(trial, seed + n, None if executor else tell) for trial in trials for n in range(drops))
    with closing(in_order(tasks, executor)) as results:
        for trial in trials:
            finished = []
            for _ in range(drops):
                finished.append(next(results))
                tell(1)
                done += 1
            yield pooled(trial.network, finished)
