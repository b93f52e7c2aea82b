"""What an evaluation answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

import noma_engine as engine
from noma_engine.loop.running import Policy
from noma_engine.studies.evaluation import Trial
from noma_engine.studies.figures import Figures

from ...scenario.advice import Notice, listed, notice
from ...scenario.base import Output
from ..answers import Notices
from ..looping import about_bler
from ..nr_answers import FileTotals, NrUser, about_files, link_clauses, nr_columns, nr_totals
from ..verdict import Interval, Judged, KeptClauses, Pays, assumptions, judged_run
from .request import Deployment

FIGURES = ("sector_efficiency", "fifth_percentile_efficiency", "geometric_mean")
_SETTLED = 300  # slots; in fewer, the scheduler's averages and corrections are still far from where they end


class UserResult(NrUser):
    throughput_mbps: float = Field(description="What arrived over the counted time, in Mbit/s.")
    efficiency: float = Field(description="The same over `bandwidth_hz`, in bit/s/Hz.")
    bler: float = Field(description="Share of its first transmissions that failed; 0 if it had none.")


class NetworkUser(Output):
    drop: int = Field(description="Its drop, from 0. That has the seed `seed` + `drop`.")
    sector: int = Field(
        description="The sector that serves it, from 0. Site n has the sectors 3n to 3n + 2, which face 30°, 150° and "
        "270°."
    )
    x_m: float = Field(description="Position, in m, from the middle site.")
    y_m: float = Field(description="Position, in m. Angles count from +x towards +y.")
    height_m: float = Field(description="Height above the ground, in m.")
    indoor: bool = Field(description="Whether it is indoors.")
    speed_kmh: float = Field(description="Its speed, in km/h.")
    geometry_db: float = Field(description="Its mean SINR from one port while all sectors send, in dB.")
    report: str | None = Field(None, description="With `budget_kbps`: its format. With one port that has no meaning.")
    report_period: int | None = Field(None, description="With `budget_kbps`: slots from one report to the next.")
    max_rank: int | None = Field(None, description="With `budget_kbps`: the highest rank that it reports.")
    subband_cqi: bool | None = Field(None, description="With `budget_kbps`: whether it reports subband CQIs.")
    feedback_kbps: float | None = Field(None, description="With `budget_kbps`: its reports at most, in kbit/s.")
    policies: dict[Policy, UserResult] = Field(description="What it got under each policy.")


class NetworkResult(FileTotals):
    """Efficiencies are delivered bits over the time and over `bandwidth_hz`. All users of all drops count."""

    sector_efficiency: float = Field(description="What a sector delivers on average, in bit/s/Hz.")
    sector_efficiency_interval: Interval = Field(description="Its 95% interval, as [low, high].")
    fifth_percentile_efficiency: float = Field(description="What 95% of the users get at least, in bit/s/Hz.")
    fifth_percentile_efficiency_interval: Interval = Field(description="Its 95% interval.")
    geometric_mean: float = Field(
        description="The geometric mean of the users' `efficiency`, in bit/s/Hz. It is 0 if any user got nothing."
    )
    geometric_mean_interval: Interval = Field(description="Its 95% interval.")
    bler: float = Field(description="Share of all first transmissions that failed.")
    mean_beams: float = Field(description="Mean number of layers that a sector sends on a resource block.")
    mean_pairs: float = Field(description="Mean number of NOMA pairs there.")


class NetworkPoint(NetworkResult):
    """One policy at one value of the varied field."""

    value: int | float | str = Field(description="The varied field's value, in that field's unit.")
    scheme: Policy = Field(description="The policy.")
    feedback_kbps: float | None = Field(description="A sector's reports, in kbit/s; null if they are `perfect`.")
    noma_gain: float | None = Field(None, description="For `noma`: its lead over the best baseline; 0.1 is 10%.")
    noma_gain_interval: Interval | None = Field(None, description="Its 95% interval.")
    noma_pays: Pays | None = Field(None, description="What the interval says, by the rule of /run.")
    verdict: str | None = Field(None, description="The same in words, with the assumptions that decide it.")
    assumed: KeptClauses = ()


class PublishedFigures(Output):
    source: str = Field(description="Who published them, as the project HelloSYQ/NR_DL_SLS quotes it.")
    sector_efficiency: float = Field(description="A sector's mean, in bit/s/Hz.")
    fifth_percentile_efficiency: float = Field(description="The users' 5th percentile, in bit/s/Hz.")


class EvaluateAnswer(Judged):
    policies: dict[Policy, NetworkResult] = Field(description="Each policy that ran. With `vary` it is empty.")
    published: list[PublishedFigures] = Field(description="Figures to compare with, if the preset is unchanged.")
    feedback_kbps: float | None = Field(None, description="A sector's reports, in kbit/s; null if they are `perfect`.")
    points: list[NetworkPoint] | None = Field(None, description="With `vary`: policy by policy, the values in order.")
    users: list[NetworkUser] = Field(description="One row for each user of each drop. With `vary` it is empty.")
    scenario: Deployment = Field(description="The network, with all that the preset filled in.")
    options: dict[str, Any] = Field(
        description="All other fields, with what the preset filled in. Merge them with `scenario` to repeat the "
        "request."
    )
    warnings: Notices


def result_of(figures: Figures) -> dict[str, Any]:
    """The fields of `NetworkResult`."""
    outcome, fields = figures.outcome, dict[str, Any]()
    for name in FIGURES:
        mean = getattr(figures, name)
        fields |= {name: mean.value, f"{name}_interval": mean.interval}
    fields |= {"bler": outcome.mean_bler, "mean_beams": outcome.mean_beams, "mean_pairs": outcome.mean_pairs}
    return fields | nr_totals(outcome)


def feedback_of(evaluation: engine.Evaluation) -> dict[str, float | None]:
    return {"feedback_kbps": evaluation.feedback_kbps if math.isfinite(evaluation.feedback_kbps) else None}


def user_rows(evaluation: engine.Evaluation, seed: int) -> list[dict[str, Any]]:
    users, results = evaluation.users, {}
    for name, got in evaluation.policies.items():
        own = {"throughput_mbps": got.outcome.throughput_mbps, "efficiency": got.efficiency, "bler": got.outcome.bler}
        results[name] = _rows(own | nr_columns(got.outcome))
    columns = {"drop": users.seed - seed, "x_m": users.position_m.real.round(2), "y_m": users.position_m.imag.round(2)}
    columns |= {name: getattr(users, name) for name in ("sector", "height_m", "indoor", "speed_kmh")}
    rows = _rows(columns | {"geometry_db": np.round(10 * np.log10(users.geometry), 2)})
    rows = [row | choice for row, choice in zip(rows, users.choice, strict=True)]
    return [row | {"policies": {name: own[n] for name, own in results.items()}} for n, row in enumerate(rows)]


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)]


@dataclass(frozen=True, eq=False)
class _AsOneRun(engine.Ran):
    """For /run's verdict, with the gain and the interval of the whole network."""

    baseline: str | None = None
    noma_gain: float | None = None
    noma_gain_interval: tuple[float, float] | None = None


def verdict_of(trial: Trial, evaluation: engine.Evaluation) -> dict[str, Any]:
    """The fields of `Judged`."""
    loop, network, gain = trial.loop, trial.network, (evaluation.noma_gain, evaluation.noma_gain_interval)
    assert loop.link
    period_ms, delay_ms = np.array([loop.report_period, loop.report_delay]) * loop.link.slot_ms
    reports = [str(loop.report) if network.panel.antennas > 1 else "CQI"]
    others = [f"{network.rx_antennas} receive antenna{'s' * (network.rx_antennas > 1)}", "exact channel estimates"]
    others += link_clauses(loop.link, None)
    if traffic := loop.traffic:
        load_mbps = np.sum(traffic.offered_mbps)
        others.append(f"{load_mbps:.4g} Mbit/s offered to a sector in files of {traffic.file_bytes:,} bytes")
    when = f"every {period_ms:g} ms"
    if trial.budget_kbps is not None:
        reports, when = [], f"chosen within {trial.budget_kbps:g} kbit/s for a sector"
    assumed = assumptions(trial.sic_residual, reports, f"{when}, {delay_ms:g} ms late", others)
    everybody = np.ones(evaluation.users.sector.size, bool)
    ran = _AsOneRun(_outcomes(evaluation), everybody, evaluation.feedback_kbps, evaluation.baseline, *gain)
    return judged_run(ran, assumed, "in this network")


def about(trial: Trial, evaluation: engine.Evaluation) -> Iterator[Notice]:
    outcomes, loop, starved = _outcomes(evaluation), trial.loop, []
    for name, outcome in outcomes.items():
        files = outcome.files
        if count := int(np.sum((files.mbps[files.count > 0] if files else outcome.rate) == 0)):
            starved.append(f"{count} user{'s' * (count > 1)} under {name}")
    if starved:
        yield notice(
            "never_served",
            f"Nothing reached {listed(starved)}, so that the geometric mean is 0. In NOMA's gain such a user counts "
            "as the worst of the others. Unless its geometry_db is far below -10 dB, raise slot_count.",
        )
    if loop.slot_count < _SETTLED:
        message = f"In under {_SETTLED} slots the scheduler does not settle, so the figures are off. Raise slot_count."
        yield notice("few_slots", message)
    yield from about_bler(outcomes, loop.bler_target)
    yield from about_files(outcomes, trial.network.sectors, loop.slot_count)


def _outcomes(evaluation: engine.Evaluation) -> dict[str, engine.Outcome]:
    return {name: figures.outcome for name, figures in evaluation.policies.items()}
