"""The objects that every part of the engine speaks: a `Cell`, a `Plan` for it, and a `Schedule` of plans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Bools, Floats, Ints
from .errors import Infeasible, InvalidInput
from .link.array import Array
from .link.beam import DEFAULT_REGULARIZATION, Beam
from .link.channel import Channel, Rayleigh, Samples
from .link.report import NR_CSI, Csi, formats, reporting

MAX_SNR_DB = 500  # products of a few such ratios still fit a double
BUDGET_TOLERANCE = 1e-6  # relative: what printing a plan can round away


@dataclass(frozen=True, eq=False, init=False)
class Cell:
    """A base station, its budgets of power and feedback, and its users, in linear units.

    The defaults are the paper's model. A user's rate in one fade is min(`max_rate`, log2(1 + SINR / `snr_gap`)).
    A cell is frozen: `dataclasses.replace` makes a changed copy.

    Parameters
    ----------
    antennas : int
        The base station's antenna ports, M.
    power_mw : float
        Its total transmit power, in mW.
    feedback_bits : int
        The bits of channel feedback that the users who are served together share, B.
    cnr : array_like, shape (users,)
        Each user's channel-to-noise ratio: its path gain over its noise power, in 1/mW.
    sic_residual : float, default 0
        The share of a signal's power that successive interference cancellation (SIC) leaves behind, from 0 to 1.
    array : Array, optional
        The layout of the ports. The default is one row with one polarisation.
    channel : Rayleigh, Scattering or Samples, optional
        How the channels fade. The default is `Rayleigh`.
    csi : {"rvq", "nr_type1", "nr", "codebook", "cell", "constant", "perfect"}, default "rvq"
        What feedback bits buy: a random codebook, NR's Type I report, or the largest of its Type I and Type II reports
        that fits. The last four are models for study, which can be simulated but not planned for.
    snr_gap : float, default 1
        How far the codes fall short of Shannon's limit, as a ratio of at least 1.
    max_rate : float, optional
        A cap on the rate in each fade, in bit/s/Hz, such as 7.4 for 256-QAM.
    estimation_error : float, default 0
        The share ε of error in each user's channel estimate, from 0 to under 1. A user reports √(1 − ε)·h + √ε·e for
        its channel h, where e is white with h's mean power. The simulator and the searches honour it; the paper's
        stages, its bounds and the closed loop do not.

    Attributes
    ----------
    users : int
        The number of users.
    snr : ndarray, shape (users,)
        `cnr * power_mw`: each user's mean SNR with all of the power on one antenna, as a ratio.

    Examples
    --------
    Two users with path losses of 100 and 120 dB, and noise of −90 dBm:

    >>> import numpy as np
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=10 ** (-(np.array([100, 120]) - 90) / 10))
    >>> cell.snr.round(1)
    array([100.,   1.])
    """

    antennas: int
    power_mw: float
    feedback_bits: int
    cnr: Floats
    sic_residual: float
    array: Array
    channel: Channel
    csi: Csi
    snr_gap: float
    max_rate: float | None
    estimation_error: float

    def __init__(
        self,
        antennas: int,
        power_mw: float,
        feedback_bits: int,
        cnr: ArrayLike,
        sic_residual: float = 0.0,
        *,
        array: Array | None = None,
        channel: Channel | None = None,
        csi: Csi = "rvq",
        snr_gap: float = 1.0,
        max_rate: float | None = None,
        estimation_error: float = 0.0,
    ) -> None:
        vars(self).update(
            antennas=checks.antennas(antennas),
            power_mw=checks.positive("power_mw", power_mw),
            feedback_bits=checks.whole("feedback_bits", feedback_bits, 0, 2**53),
            cnr=checks.per_user("cnr", cnr),
            sic_residual=checks.number("sic_residual", sic_residual, 0, 1),
            array=Array() if array is None else array,
            channel=Rayleigh() if channel is None else channel,
            csi=csi,
            snr_gap=checks.number("snr_gap", snr_gap, 1, 1e10),
            max_rate=None if max_rate is None else min(checks.positive("max_rate", max_rate), 1e6),
            estimation_error=checks.number("estimation_error", estimation_error, 0, 1),
        )
        if estimation_error == 1:
            raise InvalidInput("estimation_error", "must be under 1, where an estimate says nothing of the channel")
        checks.choice("csi", csi, Csi)
        checks.instance("array", self.array, Array)
        checks.instance("channel", self.channel, Channel)
        self.array.columns(self.antennas)
        self.channel.check(self.antennas, self.users, self.array)
        formats(csi, self.antennas, self.array)
        if isinstance(channel, Samples):
            if not channel.gain.any():
                raise InvalidInput("channel", "is zero for every user; check the array, and that it is not underflowed")
            vars(self)["cnr"] = checks.per_user("cnr", self.cnr * (channel.gain > 0))
        snr, limit = self.snr[channel.gain > 0] if isinstance(channel, Samples) else self.snr, 10.0 ** (MAX_SNR_DB / 10)
        if not 1 / limit <= snr.min() <= snr.max() <= limit:
            raise InvalidInput("cnr", f"every cnr * power_mw must lie within ±{MAX_SNR_DB} dB; check the units")

    @property
    def users(self) -> int:
        return self.cnr.size

    @property
    def snr(self) -> Floats:
        """Each user's mean signal-to-noise ratio with all of the power on one antenna; 0 if its samples are."""
        return self.cnr * self.power_mw

    @property
    def samples(self) -> int | None:
        """How many channel samples there are, if the channel is given by them."""
        return self.channel.count if isinstance(self.channel, Samples) else None

    @property
    def as_in_the_paper(self) -> bool:
        """Whether it has Rayleigh fading, random codebooks and Shannon's rates."""
        ideal = self.snr_gap == 1 and self.max_rate is None
        return ideal and isinstance(self.channel, Rayleigh) and self.csi not in NR_CSI

    def by_strength(self) -> Ints:
        """The users that have a channel, by falling `cnr`, ties in index order."""
        return np.argsort(-self.cnr, kind="stable")[: np.count_nonzero(self.cnr)]

    def nulled(self, plan: "Plan") -> Bools:
        """Whom other clusters' beams avoid: all who report. For the paper's beam, 0 random bits are a report too."""
        everybody = plan.beam == "random" and self.csi not in NR_CSI
        return reporting(self.csi, self.antennas, self.array, plan.bits) | everybody

    def members(self, cluster: Ints) -> list[list[int]]:
        """The users of each cluster, head first; the clusters in order of their numbers."""
        labels = cluster.tolist()
        groups: dict[int, list[int]] = {}
        for user in np.argsort(-self.cnr, kind="stable").tolist():
            groups.setdefault(labels[user], []).append(user)
        return [groups[label] for label in sorted(groups) if label]

    def order(self, cluster: Ints) -> Ints:
        """Each user's place in its cluster: 1 for the head, 0 if it is not scheduled."""
        order = np.zeros(self.users, np.int64)
        for group in self.members(cluster):
            order[group] = range(1, len(group) + 1)
        return order


@dataclass(frozen=True, eq=False, init=False)
class Plan:
    """Who shares which beam, with how much power and how many feedback bits.

    With every user in cluster 0 the plan is empty: `optimize` may answer so, and there is nothing to simulate.

    Parameters
    ----------
    cluster : array_like of int, shape (users,)
        Each user's cluster, counted from 1. A cluster's users share one beam. 0 is not scheduled.
    power_mw : array_like, shape (users,)
        The power of each user's signal, in mW.
    bits : array_like of int, shape (users,)
        Each user's feedback bits.
    beam : {"random", "matched", "regularized"}, default "random"
        How the beams follow from the reports. The paper's `random` beam only nulls the other clusters. `matched` is
        zero-forcing that also points at the cluster's strongest user. `regularized` is regularised zero-forcing (RZF).
    regularization : float, optional
        The λ that the regularised beam adds to the Gram matrix of the unit reports. A small one nears zero-forcing.

    Examples
    --------
    Two pairs, in which only the near users report:

    >>> import noma_engine as noma
    >>> noma.Plan(cluster=[1, 2, 1, 2], power_mw=[100, 100, 400, 400], bits=[12, 12, 0, 0], beam="matched").power_mw
    array([100., 100., 400., 400.])
    """

    cluster: Ints
    power_mw: Floats
    bits: Ints
    beam: Beam
    regularization: float

    def __init__(
        self,
        cluster: ArrayLike,
        power_mw: ArrayLike,
        bits: ArrayLike,
        beam: Beam = "random",
        regularization: float = DEFAULT_REGULARIZATION,
    ) -> None:
        checks.choice("beam", beam, Beam)
        labels = checks.whole_per_user("cluster", cluster)
        vars(self).update(
            cluster=labels,
            power_mw=checks.per_user("power_mw", power_mw, labels.size),
            bits=checks.whole_per_user("bits", bits, labels.size),
            beam=beam,
            regularization=checks.regularization(regularization),
        )
        if not labels.all():
            for field, values in (("power_mw", self.power_mw), ("bits", self.bits)):
                if values[labels == 0].any():
                    raise InvalidInput(field, "must be 0 for a user in cluster 0, which is not scheduled")


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """Plans that take turns. In its time share, each has all of the cell's power and feedback.

    Parameters
    ----------
    shares : array_like, shape (plans,)
        Each plan's share of the time. They add up to 1.
    slots : sequence of Plan
        The plans. These are time shares of any length, and not NR's slots.

    Attributes
    ----------
    time_share : ndarray, shape (users,)
        The share of the time in which each user is served.

    Examples
    --------
    >>> import noma_engine as noma
    >>> both, second = noma.Plan([1, 1], [200, 800], [0, 0]), noma.Plan([0, 1], [0, 1000], [0, 0])
    >>> noma.Schedule(shares=[0.75, 0.25], slots=[both, second]).time_share
    array([0.75, 1.  ])
    """

    shares: Floats
    slots: tuple[Plan, ...]

    def __init__(self, shares: ArrayLike, slots: Sequence[Plan]) -> None:
        if not isinstance(slots, Sequence) or not slots or not all(isinstance(slot, Plan) for slot in slots):
            raise InvalidInput("slots", "must be a list of one Plan or more")
        if checks.rectangular("shares", shares).shape != (len(slots),):
            raise InvalidInput("shares", f"must hold one number for each of the {len(slots)} slots")
        vars(self).update(shares=checks.per_user("shares", shares), slots=tuple(slots))
        if abs((total := sum(self.shares.tolist())) - 1) > BUDGET_TOLERANCE:
            raise InvalidInput("shares", f"must add up to 1, not {total:.6g}")

    @property
    def time_share(self) -> Floats:
        """Per user: the share of the time in which it is served."""
        return self.shares @ [slot.power_mw > 0 for slot in self.slots]


def check_clusters(cluster: ArrayLike, users: int | None = None) -> Ints:
    """Cluster numbers as an array in which somebody is scheduled."""
    labels = checks.whole_per_user("cluster", cluster, users)
    if not labels.any():
        raise InvalidInput("cluster", "nobody is scheduled; clusters count from 1")
    return labels


def check_budgets(cell: Cell, plan: Plan) -> None:
    """Require a plan to be for this cell's users and within its power and its bits."""
    checks.instance("cell", cell, Cell)
    checks.instance("plan", plan, Plan)
    check_clusters(plan.cluster)
    if plan.cluster.size != cell.users:
        raise InvalidInput("plan", f"is for {plan.cluster.size} users, but the cell has {cell.users}")
    power, bits = sum(plan.power_mw.tolist()), sum(plan.bits.tolist())
    if power > cell.power_mw * (1 + BUDGET_TOLERANCE):
        raise InvalidInput(
            "power_mw",
            f"the users' powers add up to {power:.8g} mW, over the budget of {cell.power_mw:.8g} mW; "
            "lower them or raise the total power",
        )
    if bits > cell.feedback_bits:
        raise InvalidInput(
            "bits",
            f"the users' bits add up to {bits}, over the budget of {cell.feedback_bits}; "
            "lower them or raise feedback_bits",
        )


def check_plan(cell: Cell, plan: Plan) -> None:
    """Require a plan to fit the cell's budgets and its antennas."""
    check_budgets(cell, plan)
    nulled = cell.nulled(plan).tolist()
    check_antennas(cell, [sum(nulled[user] for user in group) for group in cell.members(plan.cluster)], plan.beam)


def antennas_needed(nulled: Sequence[int]) -> int:
    """Zero-forcing needs one antenna more than there are nulled users outside any cluster."""
    return sum(nulled) - min(nulled) + 1


def check_antennas(cell: Cell, nulled: Sequence[int], beam: Beam = "random") -> None:
    """Raise `Infeasible` unless zero-forcing can serve clusters with these numbers of nulled users."""
    if cell.antennas == 1 and len(nulled) > 1:
        raise Infeasible(f"One antenna forms one beam, not {len(nulled)}. Use one cluster, or add antennas.")
    needed = antennas_needed(nulled)
    if cell.antennas < needed and beam != "regularized":
        low, high = min(nulled), max(nulled)
        kind = "user" if beam == "random" else "reporting user"
        who = kind + "s" * (high > 1)
        raise Infeasible(
            f"{len(nulled)} clusters of {low if low == high else f'{low} to {high}'} {who} need at least "
            f"{needed} antennas; this scenario has {cell.antennas}. Add antennas, or use fewer clusters or {kind}s."
        )


def cluster_powers(cell: Cell, cluster: Ints, power_mw: Floats) -> tuple[Floats, Floats]:
    """Per user, in mW: the power of the stronger users of its cluster, and that of all other clusters.

    Both are sums, never differences, so they stay accurate beside a much larger power.
    """
    stronger, others = np.zeros((2, cell.users))
    groups, power = cell.members(cluster), power_mw.tolist()
    totals = [sum(power[user] for user in group) for group in groups]
    for index, group in enumerate(groups):
        running, rest = 0.0, sum(totals[:index]) + sum(totals[index + 1 :])
        for user in group:
            stronger[user], others[user] = running, rest
            running += power[user]
    return stronger, others
