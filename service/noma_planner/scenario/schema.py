"""The scenario: a cell, its users and, optionally, a plan."""

import re
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, TypeAdapter, WithJsonSchema

from noma_engine.link.beam import Beam
from noma_engine.link.report import Csi
from noma_engine.loop.traffic import MAX_OFFERED_MBPS
from noma_engine.mac.link import LINK_RANGES

from .base import LISTED, WHOLE, Input, Number
from .channel import AntennaArray, Channel, KFactor, Spread
from .dialects import choice, user_list
from .network import Network

STAGES = ("cluster", "power_mw", "bits")
STRENGTHS = ("path_loss_db", "distance_m", "x_m", "snr_db", "rsrp_dbm")  # the first that a user gives is used
MAX_DBM, MAX_LOSS_DB = 400, 500
MIN_PROMISE, MAX_PROMISE = 1e-9, 200  # bit/s/Hz

# The constraints stand before the validator, so that they reach the OpenAPI schema.
Natural = Annotated[int, Field(strict=True, ge=0, le=2**53), WHOLE]
Count = Annotated[int, Field(strict=True, ge=1, le=2**53), WHOLE]
Dbm = Annotated[Number, Field(ge=-MAX_DBM, le=MAX_DBM)]
Coordinate = Annotated[Number, Field(ge=-1e9, le=1e9)]


def _id_text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e100:
        return str(int(value) if value == int(value) else value)
    if not isinstance(value, str) or not 1 <= len(value) <= 200:
        raise ValueError("must be a number, or a text of 1 to 200 characters")
    if value.isprintable():
        return value
    if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]", value):
        raise ValueError("must not hold control characters")
    return re.sub("[\ufffe\uffff]", "\ufffd", value)  # no XML document, and so no chart, can hold these two


def _not_minute(rate: float) -> float:
    if 0 < rate < MIN_PROMISE:
        raise ValueError("must be 0 or at least 1e-9")
    return rate


Id = Annotated[
    str,
    BeforeValidator(_id_text),
    WithJsonSchema({"type": ["string", "number"], "minLength": 1, "maxLength": 200}),
]


def _number_or_auto(value: Any) -> Any:
    """One error, where a union would give one for each of its members."""
    if choice(value) == "auto":
        return "auto"
    if isinstance(value, str):
        raise ValueError('must be "auto", or a number without quotes')
    return _LAMBDA.validate_python(value)


Lambda = Annotated[Number, Field(gt=0, le=1e100)]
_LAMBDA = TypeAdapter[float](Lambda)
Regularization = Annotated[Lambda | Literal["auto"], BeforeValidator(_number_or_auto)]
Speed = Annotated[Number, Field(ge=0, le=1000)]
Period = Annotated[int, Field(strict=True, ge=1, le=10**6), WHOLE]
Rank = Annotated[int, Field(strict=True, ge=1, le=LINK_RANGES["max_rank"][1]), WHOLE]
Report = Literal[
    "type1",
    "type2_l2_psk4",
    "type2_l2_psk8",
    "type2_l3_psk4",
    "type2_l3_psk8",
    "type2_l4_psk4",
    "type2_l4_psk8",
    "etype2_1",
    "etype2_2",
    "etype2_3",
    "etype2_4",
    "etype2_5",
    "etype2_6",
    "etype2_7",
    "etype2_8",
    "rvq",
    "perfect",
]


class Pmi(Input):
    """A rank-1 Type I report of TS 38.214, mode 1. Indices count from 0; MATLAB's 5G Toolbox counts from 1."""

    hints: ClassVar = {
        "i13": "it belongs to reports of two layers or more, and users have one layer here; ask for a report of rank 1",
        "i1": "give its first two parts as i11 and i12, counted from 0",
    }

    i11: Natural | None = Field(None, description="The beam's index along the columns, l. Two ports have none.")
    i12: Natural = Field(0, description="Its index along the rows, m.")
    i2: Natural = Field(description="The phase between the polarisations, n, in quarter turns.")


class User(Input):
    """One receiver. Its strength comes from the first that it gives of: loss, distance, position, SNR, RSRP."""

    id: Id | None = Field(None, description="A unique name; answers give it as text. Default: the position, from 1.")
    distance_m: Number | None = Field(None, gt=0, le=1e9, description="Ground distance to the base station, in m.")
    path_loss_db: Number | None = Field(None, ge=0, le=MAX_LOSS_DB, description="Path loss, in dB; a loss is positive.")
    x_m: Coordinate | None = Field(None, description="Position, in m. The base station is at 0, and faces +x.")
    y_m: Coordinate | None = Field(None, description="Position, in m, to the left of where the array faces.")
    snr_db: Number | None = Field(
        None, ge=-400, le=400, description="Mean SNR or SINR with all of `power_dbm` on one antenna, in dB."
    )
    rsrp_dbm: Dbm | None = Field(None, description="Received power of the scenario's `reference_signal_dbm`, in dBm.")
    los: StrictBool | None = Field(None, description="Line of sight, instead of the path-loss model's.")
    azimuth_deg: Number | None = Field(
        None, ge=-360, le=360, description="Direction, in degrees from +x towards +y. Default: that of the position."
    )
    angular_spread_deg: Spread | None = Field(
        None, description="This user's angular spread, in degrees, instead of the channel's."
    )
    k_factor_db: KFactor | None = Field(None, description="This user's Rician factor, in dB, instead of the channel's.")
    noise_dbm: Dbm | None = Field(None, description="This user's noise power, in dBm, instead of the scenario's.")
    min_rate: Annotated[Number, Field(ge=0, le=MAX_PROMISE), AfterValidator(_not_minute)] | None = Field(
        None, description="Rate that a plan or a schedule must give this user, in bit/s/Hz."
    )
    min_throughput_mbps: Number | None = Field(
        None, ge=0, le=1e9, description="As `min_rate`, in Mbit/s. Needs `bandwidth_hz`."
    )
    target_rate: Number | None = Field(
        None, ge=0, le=MAX_PROMISE, description="For outage: its own target, in bit/s/Hz, instead of `target_rate`."
    )
    weight: Number | None = Field(
        None,
        ge=0,
        le=1e15,
        description="Its weight in the objective; no unit. Default 1. With 0, a schedule or `weighted_sum_rate` gives "
        "it only its minimum rate.",
    )
    cluster: Natural | None = Field(None, description="Plan: its cluster's number, from 1; 0 is not scheduled.")
    power_mw: Number | None = Field(None, ge=0, description="Plan: its transmit power, in mW.")
    bits: Natural | None = Field(None, description="Plan: its feedback, in bits.")
    pmi: Pmi | None = Field(None, description="For /precode: the Type I report that it sent.")
    report: Report | None = Field(None, description="In the closed loop: its own report format, instead of `report`.")
    speed_kmh: Speed | None = Field(None, description="In the closed loop: its own speed, in km/h.")
    delay_spread_ns: Number | None = Field(
        None, ge=0, le=1e6, description="In the closed loop: its own RMS delay spread, in ns."
    )
    report_period: Period | None = Field(None, description="In the closed loop: its own report period, in slots.")
    max_rank: Rank | None = Field(
        None,
        description="On the NR link: its own highest rank, a number of layers. The link's `max_rank` still applies.",
    )
    subband_cqi: StrictBool | None = Field(
        None, description="On the NR link: whether it reports subband CQIs, instead of the link's setting."
    )
    offered_mbps: Number | None = Field(
        None,
        ge=0,
        le=MAX_OFFERED_MBPS,
        description="With `traffic`: its own load, in Mbit/s, instead of an equal part.",
    )


def listed_users(users: Any) -> Any:
    """The raw `users` of a request, as one object for each user."""
    return user_list(users, _USER_FIELDS)


_USER_FIELDS = frozenset(User.model_fields)


class PathLoss(Input):
    """Turns distances into losses. Each model takes only the fields that name it."""

    model: Literal["power_law", "free_space", "uma", "umi", "rma"] = Field(
        "power_law", description="`uma`, `umi` and `rma` are 3GPP TR 38.901's urban macro, micro and rural models."
    )
    exponent: Number | None = Field(None, gt=0, le=10, description="power_law: the exponent; no unit. Default 4.")
    reference_loss_db: Number | None = Field(
        None, ge=0, le=300, description="power_law: the loss at 1 m, in dB. Default 0."
    )
    carrier_ghz: Number | None = Field(
        None, ge=1e-6, le=1e4, description="free_space, uma, umi, rma: the carrier frequency, in GHz. Required."
    )
    los: StrictBool | None = Field(None, description="uma, umi, rma: line of sight. Default false, with a warning.")
    bs_height_m: Number | None = Field(
        None,
        ge=0.1,
        le=1e5,
        description="uma, umi, rma: height of the base station, in m. Default 25, 10 and 35.",
    )
    user_height_m: Number | None = Field(
        None, ge=0.1, le=1e5, description="uma, umi, rma: height of the users, in m. Default 1.5."
    )
    building_height_m: Number | None = Field(
        None, ge=0.1, le=1e3, description="rma: mean height of the buildings, in m. Default 5."
    )
    street_width_m: Number | None = Field(
        None, ge=0.1, le=1e3, description="rma: mean width of the streets, in m. Default 20."
    )


class SlotUser(Input):
    id: Id = Field(description="One of the scenario's users.")
    cluster: Natural = Field(description="Its cluster's number in this time share, from 1.")
    power_mw: Number = Field(ge=0, description="Its transmit power, in mW.")
    bits: Natural = Field(description="Its feedback, in bits.")


class Slot(Input):
    """A plan for some of the users, with all of the power and all of the feedback bits."""

    share: Number = Field(ge=0, le=1, description="Its share of the time. The shares add up to 1.")
    regularization: Regularization | None = Field(None, description="The λ of its beams. Default: the scenario's.")
    users: Annotated[list[SlotUser], Field(min_length=1), LISTED] = Field(description="Those that it serves.")


class Scenario(Input):
    """A cell and its users. Each stage of a plan is given for all users or for none."""

    antennas: Count = Field(description="Number of antennas at the base station. With 1, there is one cluster.")
    power_dbm: Dbm = Field(description="Total transmit power, in dBm.")
    feedback_bits: Natural = Field(description="Total feedback of all users, in bits.")
    cluster_count: Count | None = Field(
        None,
        description="Number of clusters. Default: the most, up to half the users, that the antennas can serve. "
        "For the planners it is an upper limit, by default the number of users.",
    )
    noise_dbm: Dbm | None = Field(None, description="Noise power, in dBm. Or give `bandwidth_hz`.")
    bandwidth_hz: Number | None = Field(
        None,
        ge=1,
        le=1e13,
        description="Bandwidth, in Hz: for `throughput_mbps`, and the noise unless that is given.",
    )
    noise_figure_db: Number | None = Field(
        None, ge=0, le=100, description="Noise figure, in dB, over -174 dBm/Hz. Default 0."
    )
    antenna_gain_db: Number = Field(
        0,
        ge=-100,
        le=100,
        description="Antenna gain net of feeder loss, in dB. A measured `snr_db` or `rsrp_dbm` already holds it.",
    )
    reference_signal_dbm: Dbm | None = Field(
        None, description="Transmit power of the signal that `rsrp_dbm` measures, in dBm for one resource element."
    )
    path_loss: PathLoss = Field(PathLoss(), description="Default: a power law with exponent 4 and 0 dB at 1 m.")
    beam: Beam | None = Field(
        None,
        description="How beams are formed. `random` is the paper's, and the default of its endpoints. /plan and "
        "/dimension default to `matched` under the paper's model, and otherwise to `regularized`. "
        "Schedules use `regularized`.",
    )
    regularization: Regularization | None = Field(
        None,
        description="The λ of the regularized beam; no unit. Default 0.1. `auto` suits it to the SNRs and the reports. "
        "The planners choose their own.",
    )
    array: AntennaArray | None = Field(None, description="Default: one polarisation and one row.")
    channel: Channel | None = Field(None, description="Default: Rayleigh fading.")
    csi: Csi = Field(
        "rvq",
        description="The codebook of the users' reports. `rvq` is a random codebook, `nr_type1` is NR's Type I, and "
        "`nr` allows Type I and Type II. /plan, /dimension and /schedule refuse the others, which are for "
        "theoretical studies.",
    )
    snr_gap_db: Number = Field(0, ge=0, le=100, description="How far real codes fall short of Shannon's SNR, in dB.")
    max_rate: Number | None = Field(
        None, ge=1e-6, le=1e6, description="Cap on the rate of each fading draw, in bit/s/Hz; 256-QAM ends at 7.4."
    )
    sic_residual: Number = Field(
        0,
        ge=0,
        le=1,
        description="Share of a cancelled signal's power that stays as interference, from 0 to 1.",
    )
    network: Network | None = Field(
        None, description="Draws the users in a 3GPP network, in place of `users`. An answer has those users instead."
    )
    users: Annotated[list[User], Field(min_length=1), LISTED, BeforeValidator(listed_users)] = Field(
        [], description="The users. Required, unless a network or channel samples give them."
    )
    slots: Annotated[list[Slot], Field(min_length=1), LISTED] | None = Field(
        None, description="A schedule, as /schedule gives it, for /simulate and /precode."
    )
