"""What the drops of a whole network say together: 3GPP's figures of merit, and how sure they are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..checks import Bools, Floats, Ints
from ..loop.results import Files, Outcome, Ran, geometric_mean
from ..radio.drop import Drop
from ..radio.layout import Points
from ..radio.network import Network
from .drops import Mean

_RESAMPLES = 400


class Users(NamedTuple):
    """The users of all drops, one after another. Most fields are as in their `Drop`."""

    seed: Ints  # of its drop
    sector: Ints
    position_m: Points
    height_m: Floats
    indoor: Bools
    speed_kmh: Floats
    geometry: Floats
    choice: np.ndarray  # of dictionaries, which are empty without a budget of feedback

    @staticmethod
    def of(drop: Drop, choices: Sequence[Mapping[str, Any]] | None = None) -> "Users":
        seed, choice = np.full(drop.sector.size, drop.seed, object), np.array(choices or [{}] * drop.sector.size)
        return Users._make([seed, *(getattr(drop, name) for name in Users._fields[1:-1]), choice])


@dataclass(frozen=True, eq=False)
class Figures:
    """What one policy gave. Efficiencies are delivered bits over the time and the channel's bandwidth, in bit/s/Hz.

    Attributes
    ----------
    efficiency : float array [user]
        Each user's.
    sector_efficiency : Mean
        The sum over a sector's users, in the mean over all sectors. It has a `value`, a `standard_error` and a 95%
        `interval`.
    fifth_percentile_efficiency, geometric_mean : Mean
        Of `efficiency`, over all users.
    outcome : Outcome
        The rest, as for one cell that had all users of all drops. Means are for one sector.
    """

    efficiency: Floats
    sector_efficiency: Mean
    fifth_percentile_efficiency: Mean
    geometric_mean: Mean
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A whole network under several policies, which all had the same users, channels and files.

    Attributes
    ----------
    users : named tuple of arrays [user]
        For the users of all drops: their drop's `seed`, and its `sector`, `position_m`, `height_m`, `indoor`,
        `speed_kmh` and `geometry`. Under a budget, `choice` has each one's `report`, `report_period`, `max_rank`,
        `subband_cqi` and `feedback_kbps`.
    policies : dict of str to Figures
        For each policy or caller's scheduler: each user's `efficiency` in bit/s/Hz of the channel's bandwidth; the
        `sector_efficiency`, `fifth_percentile_efficiency` and `geometric_mean`, each with a `value` and a 95%
        `interval`; and the `outcome`, with each user's throughput, rank, SINR and files.
    feedback_kbps : float
        The reports of a sector's users, in kbit/s. It is infinite with perfect reports.
    baseline : str or None
        The better of the policies without NOMA.
    noma_gain : float or None
        By how much NOMA's geometric mean beats the baseline's (0.1 is 10%), or with traffic that of the files'
        throughput. In this ratio alone, a user that got nothing counts as the worst of those that got something.
    noma_gain_interval : (float, float) or None
        Its 95% interval.

    Examples
    --------
    >>> evaluation = noma.evaluate(noma.Network.preset("rural", users_per_sector=2), slot_count=30)
    >>> evaluation.baseline, evaluation.users.geometry.shape
    ('mu_mimo', (42,))
    """

    users: Users
    policies: Mapping[str, Figures]
    feedback_kbps: float
    baseline: str | None
    noma_gain: float | None
    noma_gain_interval: tuple[float, float] | None


class _Sectors:
    """Intervals, by drawing the sectors of all drops anew with replacement. The users of one are not independent."""

    def __init__(self, sector: Ints, count: int) -> None:
        self._sector, self.count = sector, count

    def estimate(self, figure: Callable[[Floats], Any], values: Floats, lowest: float = 0) -> Mean:
        """A `figure` of the users' values."""
        rng, count = np.random.default_rng(0), self.count
        times = (np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(_RESAMPLES))
        resamples = (np.repeat(values, drawn[self._sector]) for drawn in times)
        error = float(np.std([figure(resample) for resample in resamples if resample.size], ddof=1))
        value, error = float(figure(values)), error * (count / (count - 1)) ** 0.5
        reach = error * float(stdtrit(count - 1, 0.975))
        return Mean(value, error, (max(value - reach, lowest), value + reach))


def pooled(network: Network, drops: Sequence[tuple[Users, Ran]]) -> Evaluation:
    each_users, runs = zip(*drops, strict=True)
    users = Users(*map(np.concatenate, zip(*each_users, strict=True)))
    sector, count = (
        users.sector + network.sectors * (np.arange(users.sector.size) // network.users),
        network.sectors * len(runs),
    )
    outcomes = {name: _joined([ran.policies[name] for ran in runs]) for name in runs[0].policies}
    sectors, policies = _Sectors(sector, count), {}
    for name, outcome in outcomes.items():
        assert outcome.throughput_mbps is not None
        efficiency = outcome.throughput_mbps * 1e6 / network.bandwidth_hz
        policies[name] = Figures(
            efficiency,
            sectors.estimate(lambda values: values.sum() / count, efficiency),
            sectors.estimate(lambda values: np.percentile(values, 5), efficiency),
            sectors.estimate(geometric_mean, efficiency),
            outcome,
        )
    feedback_kbps = fmean(ran.feedback_kbps for ran in runs) / network.sectors
    return Evaluation(users, policies, feedback_kbps, *_gain(outcomes, sector, count))


def _gain(outcomes: Mapping[str, Outcome], sector: Ints, count: int) -> tuple[Any, Any, Any]:
    """The baseline, NOMA's gain over it, and the gain's interval."""
    names = [name for name in ("noma", "mu_mimo", "single_user") if name in outcomes]
    files = [got for name in names if (got := outcomes[name].files)]
    judged = files[0].count > 0 if files else np.ones(sector.size, bool)
    scores = np.array([got.mbps[judged] for got in files] or [outcomes[name].rate for name in names])
    if not (others := [n for n, name in enumerate(names) if name != "noma"]):
        return None, None, None
    if not scores.any(axis=1).all():
        return names[others[0]], None, None
    logs = np.log(np.maximum(scores, scores[scores > 0].min()))
    best = max(others, key=lambda n: logs[n].mean())
    if "noma" not in names:
        return names[best], None, None
    lead = _Sectors(sector[judged], count).estimate(np.mean, logs[0] - logs[best], -np.inf)
    interval = tuple(np.expm1(lead.interval).tolist()) if np.unique(sector[judged]).size > 1 else None
    return names[best], float(np.expm1(lead.value)), interval


def _joined(outcomes: Sequence[Outcome]) -> Outcome:
    each = ("rate", "bler", "time_share", "first_transmissions", "rank", "sinr", "throughput_mbps")
    fields: dict[str, Any] = {name: np.concatenate([getattr(got, name) for got in outcomes]) for name in each}
    for name in ("mean_beams", "mean_pairs", "utilization"):
        fields[name] = fmean(getattr(got, name) for got in outcomes)
    if files := [got.files for got in outcomes if got.files]:
        mbps, count = np.concatenate([got.mbps for got in files]), np.concatenate([got.count for got in files])
        delays = [(got.delay_ms, int(got.count.sum())) for got in files if got.delay_ms is not None]
        delay_ms = fmean(*zip(*delays, strict=True)) if delays else None
        overloaded = any(got.overloaded for got in files)
        fields["files"] = Files(mbps, count, geometric_mean(mbps[count > 0]), delay_ms, overloaded, np.zeros(0))
    last_slots = np.zeros((0, fields["rate"].size, 4), np.int64)
    return Outcome(geometric_mean=geometric_mean(fields["rate"]), last_slots=last_slots, batches=np.zeros(0), **fields)
