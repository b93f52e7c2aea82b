"""A scenario in the engine's terms. Decibels and ids end here."""

from collections.abc import Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any

import numpy as np

from noma_engine import Cell, Limits, Plan, Simulation, paper_plan
from noma_engine.checks import Floats
from noma_engine.link.beam import DEFAULT_REGULARIZATION, Beam
from noma_engine.model import MAX_SNR_DB
from noma_engine.paper.clustering import default_count

from ..problems import MAX_ERRORS, at_fields, engine_errors, invalid
from . import advice
from .advice import Notice
from .drop import drawn
from .fading import about_channel, array_of, channel_of
from .link_budget import LinkBudget
from .schema import MAX_PROMISE, MIN_PROMISE, STAGES, Scenario, User

_FITS, _ROUNDED = 1 + 1e-6, 1.001 + 1e-12  # shares of the budget: the engine accepts the first, and we scale the second


class Case:
    """One request's scenario. `notices` gathers the warnings for its answer."""

    def __init__(self, scenario: Scenario) -> None:
        scenario = drawn(scenario)
        if faults := list(islice(user_faults(scenario.users), MAX_ERRORS + 1)):
            raise at_fields([(f"users[{index}].{field}", message) for index, field, message in faults])
        self.scenario, self.ids = scenario, user_ids(scenario.users)
        self.link = LinkBudget(scenario, self.ids)
        if max(abs(snr or 0) for snr in self.snr_db(scenario.power_dbm)) >= MAX_SNR_DB:
            cure = f"gives a signal-to-noise ratio beyond ±{MAX_SNR_DB} dB; check its unit, the noise and the losses"
            raise invalid("power_dbm", cure)
        with engine_errors(self.ids):
            self.cell = Cell(
                scenario.antennas,
                10 ** (scenario.power_dbm / 10),
                scenario.feedback_bits,
                10 ** (np.array([-np.inf if cnr is None else cnr for cnr in self.link.cnr_db]) / 10),
                scenario.sic_residual,
                array=array_of(scenario),
                channel=channel_of(scenario),
                csi=scenario.csi,
                snr_gap=10 ** (scenario.snr_gap_db / 10),
                max_rate=scenario.max_rate,
                estimation_error=getattr(scenario, "estimation_error", 0),
            )
        self.regularization = scenario.regularization or DEFAULT_REGULARIZATION
        self.min_rate = _min_rates(scenario)
        self.notices: list[Notice] = [
            *advice.unit_slips(scenario),
            *self._about_snr(),
            *self.link.notices,
            *advice.about_antennas(self.cell),
            *about_channel(self.cell.channel, scenario, self.ids),
        ]

    def snr_db(self, power_dbm: float) -> list[float | None]:
        """Each user's mean SNR with all of this power on one antenna; None if it has no channel."""
        return [None if cnr_db is None else cnr_db + power_dbm for cnr_db in self.link.cnr_db]

    def stage(self, name: str) -> list[Any] | None:
        """A stage of the plan, if it is given."""
        values = [getattr(user, name) for user in self.scenario.users]
        return None if values[0] is None else values

    @property
    def weight(self) -> list[float]:
        return [1.0 if user.weight is None else user.weight for user in self.scenario.users]

    @property
    def promise_bandwidth_hz(self) -> float | None:
        """The bandwidth, if some promise was made in Mbit/s."""
        return self.scenario.bandwidth_hz if any(user.min_throughput_mbps for user in self.scenario.users) else None

    def limits(self, max_cluster_size: int | None, max_user_bits: int | None) -> Limits:
        if labels := self.stage("cluster"):
            self.notices += advice.about_unscheduled(self.ids, labels)
        self.notices += advice.about_user_bits(self.cell, max_user_bits)
        return Limits(
            self.min_rate, self.stage("cluster"), self.scenario.cluster_count, max_cluster_size, max_user_bits
        )

    def paper_plan(self, beam: Beam = "random", **methods: Any) -> Plan:
        """The plan to form beams for: the stages that are given, and the paper's method for the rest."""
        plan = self.stages(beam=beam, **methods)
        if self.scenario.regularization is None:
            self.notices += advice.about_default_regularization(self.cell, plan)
        return plan

    def stages(self, keep: Sequence[str] = ("power_mw", "bits"), beam: Beam = "random", **methods: Any) -> Plan:
        """The clusters and the stages to `keep`, where they are given, and the paper's method for the rest."""
        given: dict[str, Any] = {name: self.stage(name) for name in keep} | {"cluster": self.stage("cluster")}
        if given.get("power_mw"):
            given["power_mw"] = self.within_budget(given["power_mw"])
        how: dict[str, Any] = methods | {"beam": self.scenario.beam or beam, "regularization": self.regularization}
        plan = paper_plan(self.cell, self.scenario.cluster_count, **given | how)
        self.notices += self._about_stages(plan, {name for name, values in given.items() if values})
        return plan

    def _about_stages(self, plan: Plan, kept: set[str]) -> Iterator[Notice]:
        if "cluster" in kept and not all(map(self.stage, STAGES)):  # a whole plan leaves users out on purpose
            yield from advice.about_unscheduled(self.ids, self.stage("cluster") or ())
        yield from advice.about_merging(self.clusters_asked, plan.cluster)
        yield from advice.about_dealt_clusters(plan.cluster, self.stage("cluster"))
        if "power_mw" in kept:
            yield from advice.about_given_power(self.cell, plan)
        else:
            yield from advice.about_starving(self.ids, plan)
        yield from advice.about_given_bits(self.cell, plan) if "bits" in kept else advice.about_bits(self.cell, plan)

    def _about_snr(self) -> Iterator[Notice]:
        """In a drawn network, a few users deep indoors are no slip of units, so the median decides."""
        snr_db = self.snr_db(self.scenario.power_dbm)
        if not (self.scenario.network and advice.plausible(np.median(np.array(snr_db, float)))):
            yield from advice.about_snr(self.ids, snr_db)

    def about_rates(self, rates: Simulation) -> Iterator[Notice]:
        return advice.about_rates(self.ids, rates, self.min_rate, self.cell.max_rate)

    @property
    def clusters_asked(self) -> int:
        """How many clusters the paper's stages start from."""
        if labels := self.stage("cluster"):
            return advice.cluster_total(labels)
        return self.scenario.cluster_count or default_count(self.cell.antennas, self.cell.by_strength().size)

    def within_budget(self, power_mw: list[float]) -> list[float]:
        """Powers that rounding has lifted over the budget, scaled to fit it. All others are left alone."""
        share = sum(power_mw) / self.cell.power_mw
        if not _FITS < share <= _ROUNDED:
            return power_mw
        message = f"The users' powers were {100 * (share - 1):.2g}% over the budget, and are scaled to fit."
        if all(warning.code != "power_scaled" for warning in self.notices):  # once, of many slots
            self.notices.append(advice.notice("power_scaled", message))
        return [power / share for power in power_mw]


def user_ids(users: Sequence[User]) -> list[str]:
    return [user.id or str(position) for position, user in enumerate(users, 1)]


def user_faults(users: Sequence[User]) -> Iterator[tuple[int, str, str]]:
    """(index, field, cure) for all that is wrong with users beyond a single value."""
    seen = set()
    for index, (user, name) in enumerate(zip(users, user_ids(users), strict=True)):
        if (user.x_m is None) != (user.y_m is None):
            yield index, "x_m" if user.x_m is None else "y_m", "is missing; a position needs both x_m and y_m"
        if name in seen:
            yield (
                index,
                "id",
                f"duplicate id {name!r}; make ids unique (a user without one is called by its position)",
            )
        seen.add(name)
    for stage in STAGES:
        values = list(map(attrgetter(stage), users))
        if 0 < values.count(None) < len(users):
            yield (
                values.index(None),
                stage,
                f"is missing here but given for other users; give {stage} for all users or for none",
            )


def _min_rates(scenario: Scenario) -> Floats:
    """Each user's promise in bit/s/Hz: the larger of min_rate and min_throughput_mbps."""
    rates = [user.min_rate or 0.0 for user in scenario.users]
    for index, user in enumerate(scenario.users):
        if user.min_throughput_mbps:
            if scenario.bandwidth_hz is None:
                raise invalid("bandwidth_hz", "is required by min_throughput_mbps; give the bandwidth in Hz")
            rate = user.min_throughput_mbps * 1e6 / scenario.bandwidth_hz
            if not MIN_PROMISE <= rate <= MAX_PROMISE:
                cure = f"needs {rate:.3g} bit/s/Hz; check that it is in Mbit/s, and bandwidth_hz in Hz"
                raise invalid(f"users[{index}].min_throughput_mbps", cure)
            rates[index] = max(rates[index], rate)
    return np.array(rates)
