"""What an evaluation is asked, and what its preset fills in."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, StrictBool

import noma_engine as engine
from noma_engine.loop.running import POLICIES, Policy
from noma_engine.radio import network, panel
from noma_engine.radio.paths import Wall
from noma_engine.radio.tables import Model
from noma_engine.studies import evaluation
from noma_engine.studies.presets import LINKS

from ...problems import Problem, engine_errors, invalid
from ...scenario.base import LISTED, WHOLE, Input, Number
from ...scenario.parsing import validate
from ...scenario.schema import Count, Natural, Period, Report
from ..allocate_feedback import Budget
from ..base import Seed
from ..looping import RECEIVERS, BlerTarget, Residual
from ..nr_link import Link, Traffic
from ..sweep.request import Given, Value

_RANGES = network.RANGES | panel.RANGES
_ONE_CELL = ("users", "network", "channel", "path_loss", "noise_dbm", "feedback_bits", "csi", "delay_spread_ns")


def _within(name: str, description: str) -> Any:
    """A field in the engine's range for it."""
    low, high = _RANGES[name]
    return Field(None, ge=low, le=high, description=description)


def _whole(name: str) -> Any:
    return Field(strict=True, ge=_RANGES[name][0], le=_RANGES[name][1])


class Ports(Input):
    """How a panel's ports are arranged. It has antennas / (polarizations · rows) columns."""

    polarizations: Annotated[int, Field(strict=True, ge=1, le=2), WHOLE] | None = Field(
        None, description="1 or 2. Default 2, which NR's reports need, or 1 with a single port."
    )
    rows: Annotated[int, _whole("antennas"), WHOLE] | None = Field(
        None, description="Rows of ports, N2. Default: the preset's, or 1 with one or two ports."
    )


class Deployment(Input):
    """A whole network of 3GPP TR 38.901. The preset fills in every field that is not given."""

    preset: network.Preset = Field(description="The standard network to start from.")
    model: Model | None = Field(None, description="Urban macro (`uma`), urban micro (`umi`) or rural macro (`rma`).")
    sites: Annotated[Literal[7, 19], WHOLE] | None = Field(None, description="Sites of three sectors: 7 or 19.")
    users_per_sector: Annotated[int, _whole("users_per_sector"), WHOLE] | None = Field(
        None, description="Mean number of users in a sector."
    )
    site_distance_m: Number | None = _within("site_distance_m", "Distance between sites, in m.")
    bs_height_m: Number | None = _within("bs_height_m", "Height of the masts, in m. By default it follows `model`.")
    carrier_ghz: Number | None = _within("carrier_ghz", "The carrier frequency, in GHz.")
    bandwidth_hz: Number | None = _within("bandwidth_hz", "The channel's bandwidth, in Hz. Efficiencies are over it.")
    power_dbm: Number | None = Field(None, ge=-30, le=80, description="A sector's transmit power, in dBm.")
    antennas: Annotated[int, _whole("antennas"), WHOLE] | None = Field(None, description="A sector's antenna ports.")
    array: Ports = Field(Ports(), description="How they are arranged.")
    elements_per_port: Annotated[int, _whole("elements_per_port"), WHOLE] | None = Field(
        None, description="Elements of 8 dBi, one above the other, behind each port."
    )
    element_spacing: Number | None = _within("element_spacing", "Vertical distance between them, in wavelengths.")
    tilt_deg: Number | None = _within("tilt_deg", "How far below the horizon a port points, in degrees.")
    rx_antennas: Annotated[int, _whole("rx_antennas"), WHOLE] | None = Field(
        None, description="A user's receive antennas, in cross-polarised pairs."
    )
    noise_figure_db: Number | None = Field(None, ge=0, le=40, description="A user's noise figure, in dB.")
    indoor_share: Number | None = _within("indoor_share", "Share of the users that are indoors, at 3 km/h.")
    outdoor_speed_kmh: Number | None = _within("outdoor_speed_kmh", "Speed of the others, in km/h.")
    wall: Wall | None = Field(
        None,
        description="The loss into a building: `low_loss`, `mixed` with high-loss walls, or `legacy`, which is 20 dB. "
        "By default it follows `model`.",
    )
    high_loss_share: Number | None = _within("high_loss_share", "Share of high-loss walls among `mixed` ones.")
    in_cars: StrictBool | None = Field(None, description="Whether the users outdoors sit in cars, which take 9 dB.")


class NetworkVary(Input):
    field: Literal[
        "offered_mbps",
        "users_per_sector",
        "power_dbm",
        "antennas",
        "rx_antennas",
        "site_distance_m",
        "tilt_deg",
        "outdoor_speed_kmh",
        "report",
        "report_period",
        "budget_kbps",
        "sic_residual",
    ] = Field(description="The field to vary. `offered_mbps` is that of `traffic`.")
    values: Annotated[list[Given], Field(min_length=1), LISTED] = Field(
        description="Its values, in that field's unit; for `report`, names."
    )


class EvaluateRequest(Deployment):
    hints: ClassVar = dict.fromkeys(_ONE_CELL, "it belongs to one cell, which /run takes; here give a preset") | {
        "speed_kmh": "give outdoor_speed_kmh; users indoors move at 3 km/h",
        "schemes": "give policies",
    }

    policies: Annotated[list[Policy], Field(min_length=1), LISTED] = Field(
        list(evaluation.POLICIES),
        description="The policies to run. `single_user` serves one user in each subband, `mu_mimo` serves several, "
        "and `noma` may also put two users on one layer.",
    )
    drops: Count = Field(1, description="How often the users are drawn anew, with `seed` counting up.")
    seed: Seed = Field(0, description="Seed of the first drop; the same seed gives the same answer.")
    slot_count: Annotated[int, Field(strict=True, ge=1, le=10**9), WHOLE] | None = Field(
        None,
        description=f"Slots of a drop. The first third warms up. Default {evaluation.SLOT_COUNT}, or with `traffic` "
        "enough to count one file for each user on average, up to 4 s.",
    )
    link: Link = Field(Link(), description="The NR link. The preset's values stand in for those that are not given.")
    traffic: Traffic | None = Field(
        None, description="Files that arrive at random, with a sector's mean load. Without it, queues never empty."
    )
    report: Report | None = Field(
        None, description="Every user's report. Default: `type2_l4_psk8`, or the nearest that the ports allow."
    )
    report_period: Period | None = Field(None, description="Slots from one report to the next. Default: 5 ms.")
    report_delay: Annotated[Natural, Field(le=1000)] | None = Field(
        None, description="How old a report is when it is first used, in slots. Default: 4 ms."
    )
    budget_kbps: Budget | None = Field(
        None,
        description="The most that a sector's reports may take, in kbit/s. Each user's reports are then chosen as at "
        "/allocate/feedback, from its predictions alone, in place of `report` and `report_period`.",
    )
    formats: Annotated[list[Report], Field(min_length=1), LISTED] | None = Field(
        None,
        description="With `budget_kbps`: the formats that the handsets support. Default: all that the ports allow.",
    )
    bler_target: BlerTarget = engine.Loop.bler_target
    sic_residual: Residual = RECEIVERS["sic_residual"]
    vary: NetworkVary | None = Field(None, description="A field to draw curves against.")


def trials_of(request: EvaluateRequest) -> list[evaluation.Trial]:
    """One, or with `vary` one for each value. The defaults follow the value."""
    if not (vary := request.vary):
        return [_trial(request)]
    if request.budget_kbps and vary.field in ("report", "report_period"):
        raise invalid("vary.field", f"cannot be {vary.field}, which is chosen under budget_kbps; leave the budget out")
    fields, trials = request.model_dump(exclude_unset=True, exclude={"vary"}), []
    for index, value in enumerate(vary.values):
        change: dict[str, Any] = {vary.field: value}
        if vary.field == "offered_mbps":
            change = {"traffic": (fields.get("traffic") or {}) | change}
        try:
            trials.append(_trial(validate(EvaluateRequest, fields | change)))
        except Problem as problem:
            if any(error.field.endswith(vary.field) for error in problem.document.errors) or trials:
                raise invalid(f"vary.values[{index}]", f"does not fit the request. {problem}") from None
            raise
    return trials


def value_in(trial: evaluation.Trial, field: str) -> Value:
    """What a varied field is in a trial."""
    fields = fields_of(trial)
    value: Value = (fields | fields.get("traffic", {}))[field]
    return value


def fields_of(trial: evaluation.Trial) -> dict[str, Any]:
    """The request that gives this trial, with nothing left to a default."""
    net, loop = trial.network, trial.loop
    assert loop.link
    known = vars(net) | vars(net.terrain()) | vars(net.panel)
    known |= {"preset": net.based_on, "array": vars(net.panel.array)}
    known |= {"power_dbm": _decibels(net.power_mw), "noise_figure_db": _decibels(net.noise_factor)}
    fields = {name: known[name] for name in Deployment.model_fields}
    fields |= {name: getattr(loop, name) for name in ("slot_count", "report_delay")}
    if trial.budget_kbps is None:
        fields |= {"report": loop.report, "report_period": loop.report_period}
    else:
        fields |= {"budget_kbps": trial.budget_kbps} | ({"formats": trial.formats} if trial.formats else {})
    link = {name: getattr(loop.link, name, "nr") for name in Link.model_fields}
    fields |= {"link": link | {"subband_prbs": int(loop.link.subband_sizes[0])}}
    fields |= {"traffic": {"model": "ftp"} | vars(loop.traffic)} if loop.traffic else {}
    return fields | {"policies": trial.policies, "bler_target": loop.bler_target, "sic_residual": trial.sic_residual}


def _trial(request: EvaluateRequest) -> evaluation.Trial:
    with engine_errors([]):
        net = _network(request)
        link = Link(**LINKS[request.preset] | request.link.model_dump(exclude_unset=True, exclude_none=True))
        loop = evaluation.loop_for(
            net,
            link.on(net.bandwidth_hz),
            request.traffic.among() if request.traffic else None,
            **request.model_dump(include={"report", "report_period", "report_delay", "slot_count", "bler_target"}),
        )
        policies = [name for name in POLICIES if name in request.policies]
        return evaluation.Trial(net, loop, policies, None, request.sic_residual, request.budget_kbps, request.formats)


def _network(request: EvaluateRequest) -> engine.Network:
    given = request.model_dump(include=set(Deployment.model_fields) - {"preset"}, exclude_none=True)
    for field, ratio in (("power_dbm", "power_mw"), ("noise_figure_db", "noise_factor")):
        if field in given:
            given[ratio] = 10 ** (given.pop(field) / 10)
    usual = engine.Network.preset(request.preset).panel
    sizes = {name: given.pop(name, getattr(usual, name)) for name in panel.RANGES}
    few = {1: engine.Array(), 2: engine.Array(polarizations=2)}
    array = engine.Array(**vars(few.get(sizes["antennas"], usual.array)) | given.pop("array"))
    if sizes["antennas"] % (group := array.polarizations * array.rows):
        raise invalid(
            "array.rows" if request.array.rows else "antennas",
            f"{sizes['antennas']} antennas do not fill a panel with array.rows {array.rows} and array.polarizations "
            f"{array.polarizations}; make antennas a multiple of {group}, or change array.rows",
        )
    return engine.Network.preset(request.preset, panel=engine.Panel(array=array, **sizes), **given)


def _decibels(ratio: float) -> float:
    return round(10 * math.log10(ratio), 9)  # what was given comes back as it was
