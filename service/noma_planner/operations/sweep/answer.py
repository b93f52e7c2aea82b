"""What a sweep answers."""

from pydantic import Field

from noma_engine.link.beam import Beam

from ...problems import ProblemDocument
from ...scenario.base import Output
from ...scenario.schema import Scenario
from ..answers import Answer, ErgodicRow, Notices, Snr
from ..nr_answers import FileTotals
from ..outage import Goodput, JainIndex, MeanOutage, UserOutage
from ..run import PolicyUser
from ..time_sharing import ShareRow
from ..verdict import Interval, KeptClauses, Pays


class PointRow(UserOutage, ErgodicRow):
    slot: int = Field(description="The number of its time share, from 1; 0 is not scheduled. Only `oma` has several.")
    lb1: float | None = Field(description="Lower bound of Theorem 1, in bit/s/Hz, where it applies.")


class MeanRow(UserOutage, ShareRow):
    """A user without one place in one plan: in a schedule, under random pairing, or under rate splitting."""

    common_rate: float | None = Field(
        None, description="Under rate splitting: the part of `rate` that the common stream carries, in bit/s/Hz."
    )
    power_mw: float | None = Field(None, description="Under rate splitting: its private stream's power, in mW.")
    bits: int | None = Field(None, description="Under rate splitting: its feedback, in bits.")


class LoopRow(PolicyUser):
    snr_db: Snr = None
    covered: bool = Field(description="Whether its CQI was 2 or more for at least half of the time.")


class DropRow(Output):
    seed: int = Field(description="Its `network.seed`.")
    geometric_mean: float = Field(description="Its geometric mean rate, in bit/s/Hz; 0 if no user is compared.")
    sum_rate: float = Field(description="Its sum rate, in bit/s/Hz.")
    geometric_mean_file_mbps: float | None = Field(
        None, description="With `traffic`: the geometric mean of its users' file throughputs, in Mbit/s."
    )
    noma_gain: float | None = Field(None, description="NOMA's gain in this drop, where the point has one.")
    compared_users: int | None = Field(None, description="With the closed loop: the number of users in its mean.")


class _Point(Output):
    value: int | float | str = Field(description="The varied field's value, in that field's unit.")
    scheme: str = Field(description="The scheme's name.")
    drops: int | None = Field(None, description="With a network: the number of drops.")
    beam: Beam | None = Field(description="The beam that the scheme used; null in the closed loop.")
    sum_rate: float | None = Field(description="Sum of `rate`, in bit/s/Hz.")
    sum_rate_standard_error: float | None = Field(
        description="Standard error of `sum_rate`, in bit/s/Hz: over the drops, else over the trials."
    )
    sum_decodable_rate: float | None = Field(description="Sum of `decodable_rate`, in bit/s/Hz.")
    geometric_mean: float | None = Field(
        None,
        description="Geometric mean of the decodable rates, in bit/s/Hz. If any scheme is the closed loop's, "
        "it is over the `compared_users`.",
    )
    geometric_mean_interval: Interval | None = Field(None, description="With several drops: its 95% interval.")
    fifth_percentile_rate: float | None = Field(
        None,
        description="The 5th percentile of the decodable rates of all users of all drops, covered or not, in bit/s/Hz.",
    )
    geometric_mean_file_mbps_interval: Interval | None = Field(
        None, description="With `traffic` and several drops: the 95% interval of `geometric_mean_file_mbps`."
    )
    sum_lb1: float | None = Field(description="Sum of `lb1`, in bit/s/Hz, where Theorem 1 applies.")
    trials: int = Field(description="Number of fading draws behind a drop's rates; 0 in the closed loop.")
    throughput_mbps: float | None = Field(
        None,
        description="With `bandwidth_hz`: what all users decode, in Mbit/s; on the simple link, net of `overhead`.",
    )
    bler: float | None = Field(
        None, description="In the closed loop: the share of the first transmissions that failed."
    )
    feedback_kbps: float | None = Field(
        None, description="In the closed loop: all reports in kbit/s, unless `perfect`."
    )
    covered_share: float | None = Field(None, description="In the closed loop: the share of the users in coverage.")
    compared_users: int | None = Field(
        None,
        description="With the closed loop: the number of users, in all drops, that are covered at every value. "
        "`geometric_mean`, `bler` and the loop's `noma_gain` are over them.",
    )
    private_streams: float | None = Field(None, description="For `rate_splitting`: the number of private streams.")
    common_share: float | None = Field(
        None, description="For `rate_splitting`: the common stream's share of the power, from 0 to 1."
    )
    noma_gain: float | None = Field(
        None,
        description="For `schedule`, and for `noma` beside `mu_mimo`: the gain that /schedule or /run gives, or its "
        "mean over the drops; 0.1 is 10%.",
    )
    noma_gain_interval: Interval | None = Field(None, description="Its 95% interval, as [low, high].")
    noma_pays: Pays | None = Field(None, description="What the interval says, by the rule of /schedule and /run.")
    verdict: str | None = Field(None, description="The same in words, with the assumptions that decide it.")
    assumed: KeptClauses = ()
    jain_index: JainIndex = None
    mean_outage: MeanOutage = None
    goodput: Goodput = None


class SweepPoint(FileTotals, _Point):
    """One scheme at one value. An infeasible point has an `error`, null rates and no users.

    With several drops, the figures are means over them, and `by_drop` stands in for `users`.
    """

    users: list[PointRow | MeanRow | LoopRow] = Field(
        description="With one drop: a row for each user, in request order."
    )
    by_drop: list[DropRow] | None = Field(None, description="With several drops: a row for each.")
    error: ProblemDocument | None = Field(description="Why the point is infeasible, in any of its drops; or null.")
    warnings: Notices


class SweepAnswer(Answer):
    scenario: Scenario = Field(description="The request's scenario. A `network` stays, as each point draws its own.")
    points: list[SweepPoint] = Field(description="Scheme by scheme, each with the values in request order.")
