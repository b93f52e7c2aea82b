"""A scenario in the engine's terms. Decibels and ids end here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from noma_engine import Cell, Limits, Plan, paper_plan
from noma_engine.vocabulary import MAX_SNR_DB, Floats, default_count

from ..problems import at_fields, invalid
from . import advice, path_loss
from .advice import Notice
from .schema import STAGES, Scenario, User

_THERMAL_NOISE_DBM_HZ = -174


class Case:
    """One request's scenario. `notices` gathers the warnings for its answer."""

    def __init__(self, scenario: Scenario) -> None:
        if faults := list(user_faults(scenario.users)):
            raise at_fields([(f"users[{index}].{field}", message) for index, field, message in faults])
        for index, user in enumerate(scenario.users):
            if user.distance_m is None and user.path_loss_db is None:
                raise invalid(f"users[{index}].distance_m", "is required; or give path_loss_db")
        self.scenario, self.ids = scenario, user_ids(scenario.users)
        losses = path_loss.losses_db(scenario)
        self._cnr_db = -losses - _noise_dbm(scenario)
        self.cell = Cell(
            scenario.antennas,
            self.power_mw(scenario.power_dbm, "power_dbm"),
            scenario.feedback_bits,
            10 ** (self._cnr_db / 10),
            scenario.sic_residual,
        )
        self.notices: list[Notice] = [
            *advice.unit_slips(scenario),
            *self.snr_notices(self.cell),
            *path_loss.range_notices(scenario, losses, self.ids),
        ]

    def power_mw(self, power_dbm: float, field: str) -> float:
        """A total power in mW, if it gives ratios that can be computed with."""
        if np.abs(self._cnr_db + power_dbm).max() >= MAX_SNR_DB:
            raise invalid(
                field,
                f"gives a signal-to-noise ratio beyond ±{MAX_SNR_DB} dB; check its unit, the noise and the losses",
            )
        return 10 ** (power_dbm / 10)

    def snr_notices(self, cell: Cell) -> Iterator[Notice]:
        return advice.about_snr(self.ids, self._cnr_db + 10 * math.log10(cell.power_mw))

    def varied(self, field: str, value: float, place: str) -> Cell:
        """The cell with one field of the scenario changed."""
        change: dict[str, Any] = {"power_mw": self.power_mw(value, place)} if field == "power_dbm" else {field: value}
        return replace(self.cell, **change)

    def stage(self, name: str) -> list[Any] | None:
        """A stage of the plan, if it is given."""
        values = [getattr(user, name) for user in self.scenario.users]
        return None if values[0] is None else values

    @property
    def min_rate(self) -> Floats:
        return np.array([user.min_rate or 0.0 for user in self.scenario.users])

    @property
    def weight(self) -> list[float]:
        return [user.weight or 1.0 for user in self.scenario.users]

    def limits(self, max_cluster_size: int | None, max_user_bits: int | None) -> Limits:
        if who := advice.named(self.ids, [user.cluster == 0 for user in self.scenario.users]):
            message = f"The given clusters are kept, and leave out {who}. Remove `cluster` to plan for everybody."
            self.notices.append(advice.notice("unscheduled_kept", message))
        return Limits(
            self.min_rate, self._kept_clusters(), self.scenario.cluster_count, max_cluster_size, max_user_bits
        )

    def paper_plan(self, keep: Sequence[str] = ("power_mw", "bits"), **methods: Any) -> Plan:
        """The clusters and the stages to `keep`, where they are given, and the paper's method for the rest."""
        given: dict[str, Any] = {name: self.stage(name) for name in keep} | {"cluster": self._kept_clusters()}
        plan = paper_plan(
            self.cell, self.scenario.cluster_count, beam=self.scenario.beam or "random", **given, **methods
        )
        self.notices += advice.about_merging(self.clusters_asked(self.cell), plan.cluster)
        if given.get("power_mw") is not None:
            self.notices += advice.about_given_power(self.cell, plan)
        if given.get("bits") is None:
            self.notices += advice.about_bits(self.cell, plan)
        return plan

    def clusters_asked(self, cell: Cell) -> int:
        """How many clusters the paper's stages start from."""
        if labels := self.stage("cluster"):
            return advice.cluster_total(labels)
        return self.scenario.cluster_count or default_count(cell.antennas, cell.users)

    def _kept_clusters(self) -> list[int] | None:
        labels, count = self.stage("cluster"), self.scenario.cluster_count
        if labels and count and advice.cluster_total(labels) > count:
            message = f"The users' own clusters are kept, though they are more than the cluster_count of {count}."
            self.notices.append(advice.notice("cluster_count_ignored", message))
        return labels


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
        missing = [index for index, user in enumerate(users) if getattr(user, stage) is None]
        if 0 < len(missing) < len(users):
            yield (
                missing[0],
                stage,
                f"is missing here but given for other users; give {stage} for all users or for none",
            )


def _noise_dbm(scenario: Scenario) -> list[float]:
    common = scenario.noise_dbm
    if common is None and scenario.bandwidth_hz is not None:
        common = _THERMAL_NOISE_DBM_HZ + 10 * math.log10(scenario.bandwidth_hz) + (scenario.noise_figure_db or 0)
    elif scenario.noise_figure_db:
        raise invalid("noise_figure_db", "goes with bandwidth_hz and without noise_dbm; give the noise in one way")
    noise = [
        value for user in scenario.users if (value := common if user.noise_dbm is None else user.noise_dbm) is not None
    ]
    if len(noise) < len(scenario.users):
        raise invalid("noise_dbm", "is required; give the noise power, or bandwidth_hz and noise_figure_db")
    return noise
