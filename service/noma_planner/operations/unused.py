"""No field that a user gives is dropped in silence: the warnings for those that a request has no use for.

A field counts as given if it differs from its default. Each stays in the answer's scenario, but a plan or a schedule.
"""

from collections.abc import Iterator
from typing import Any

from noma_engine.link.report import NR_CSI

from ..scenario.advice import Notice, cluster_total, listed, notice
from ..scenario.channel import AntennaArray, Channel
from ..scenario.link_budget import strengths
from ..scenario.schema import STAGES, Scenario, User
from ..wording import endpoint
from .looping import RECEIVERS, LoopOptions
from .methods import Idle, Method, loop_reports, varied


def unused(method: Method, request: Scenario) -> Iterator[Notice]:
    given = _given(request)
    for rules in (_of_plan, _of_users, _of_link, _of_model, _of_options, _of_nr_link):
        for code, fields, reason in rules(method, request):
            if names := [name for name in fields.split() if name in given]:
                given -= set(names)
                words = listed([f"the users' {name[1:]}" if name[0] == "." else name for name in names])
                yield notice(code, f"No use is made here of {words}. {reason}")


def _given(request: Scenario) -> set[str]:
    fields = type(request).model_fields
    usual = {"channel": Channel(), "array": AntennaArray()} | {"weight": 1, "min_rate": 0, "min_throughput_mbps": 0}

    def differs(name: str, value: Any, default: Any = None) -> bool:
        return value is not None and value != usual.get(name, default)

    own = {name for name in request.model_fields_set if differs(name, getattr(request, name), fields[name].default)}
    own |= {name} if (name := varied(request)) else set()
    own |= (
        {"traffic.offered_mbps"} if (traffic := getattr(request, "traffic", None)) and traffic.offered_mbps else set()
    )
    own |= {"snr_gap_db"} & request.model_fields_set if getattr(request, "link", None) else set()
    own |= {"array.rows"} if request.array and request.array.rows > 1 else set()
    own |= {"network.outdoor_speed_kmh"} if request.network and request.network.outdoor_speed_kmh is not None else set()
    own |= {"channel.angular_spread_deg"} if request.channel and request.channel.angular_spread_deg else set()
    named = set().union(*(user.model_fields_set for user in request.users))
    return own | {f".{name}" for name in named if any(differs(name, getattr(user, name)) for user in request.users)}


def _of_plan(method: Method, request: Any) -> Iterator[Idle]:
    if not method.replays(request):
        yield Idle("slots_dropped", "slots", f"{endpoint('/simulate')} evaluates a given schedule.")
    kept = set(STAGES[: method.keeps])
    if method.loop and "rvq" in loop_reports(request):
        kept.add("bits")
    dropped = " ".join(f".{name}" for name in STAGES if name not in kept)
    yield Idle("plan_dropped", dropped, f"The plan is decided anew; {endpoint('/simulate')} evaluates a given one.")
    plans = [slot.users for slot in request.slots] if method.replays(request) else [request.users] * ("cluster" in kept)
    most = max((cluster_total(user.cluster or 0 for user in users) for users in plans), default=0)
    if most > (request.cluster_count or most):
        yield Idle("cluster_count_ignored", "cluster_count", f"The given clusters are kept, and there are {most}.")


def _of_users(method: Method, request: Any) -> Iterator[Idle]:
    if "pmi" not in method.uses:
        yield Idle(
            "pmi_ignored", ".pmi", "Users report afresh in every fade. To schedule on yours, post them to /grant."
        )
    if not method.loop:
        reason = f"Reports are instant here, and bought with bits; {endpoint('/run')} has formats and speeds."
        saved_drop = all(None not in (user.noise_dbm, user.x_m, user.delay_spread_ns) for user in request.users)
        fields = ".report .report_period .max_rank .subband_cqi .offered_mbps .speed_kmh network.outdoor_speed_kmh"
        yield Idle("loop_fields_ignored", fields + " .delay_spread_ns" * (not saved_drop), reason)
    for field in ("speed_kmh", "delay_spread_ns", "report_period", "channel.angular_spread_deg"):
        if field != varied(request) and all(getattr(user, field.split(".")[-1]) is not None for user in request.users):
            yield Idle("option_ignored", field, "Every user has its own.")
    if "min_rate" not in method.uses:
        yield Idle("min_rate_ignored", ".min_rate .min_throughput_mbps", f"{endpoint('/schedule')} keeps promises.")
    if "target_rate" not in type(request).model_fields:
        yield Idle("option_ignored", ".target_rate", f"{endpoint('/simulate')} gives the outage at a target.")
    objectives = getattr(request, "schemes", [getattr(request, "objective", None)])
    if "weight" not in method.uses and not {"proportional_fair", "weighted_sum_rate"} & set(objectives):
        reason = "Weights count in schedules, in the closed loop, and under proportional_fair and weighted_sum_rate."
        yield Idle("weight_ignored", ".weight", reason)


def _of_link(method: Method, request: Any) -> Iterator[Idle]:
    """The fields of the link budget that no user's strength calls for."""
    users: list[User] = [] if request.network else request.users
    sources = [next(iter(strengths(user)), "samples") for user in users]
    if users and not any(user.distance_m or user.x_m is not None for user in users):
        carrier_only = method.loop and request.path_loss.model_fields_set <= {"model", "carrier_ghz"}
        yield Idle("path_loss_ignored", "path_loss" * (not carrier_only), "No user gives a distance or a position.")
    if any(user.los is not None and by not in ("distance_m", "x_m") for user, by in zip(users, sources, strict=True)):
        yield Idle("los_ignored", ".los", "It counts only for a user whose loss comes from its distance.")
    if "rsrp_dbm" not in sources:
        yield Idle("reference_signal_ignored", "reference_signal_dbm", "No user's strength comes from an rsrp_dbm.")
    if users and set(sources) <= {"snr_db", "rsrp_dbm"}:
        yield Idle("antenna_gain_ignored", "antenna_gain_db", "A measured snr_db or rsrp_dbm already holds it.")


def _of_model(method: Method, request: Any) -> Iterator[Idle]:
    model = request.channel.model if request.channel else "rayleigh"
    fading = "channel .azimuth_deg .angular_spread_deg .k_factor_db " * (model == "scattering")
    rates = "snr_gap_db max_rate "
    band = "sic_residual " + "bandwidth_hz" * (request.noise_dbm is not None)
    if method.model == "strengths":
        reason = f"The paper's stages look only at the users' strengths; {endpoint('/plan')} plans for your model."
        implied = request.network and request.channel == Channel(model="scattering")  # it was not given
        yield Idle("model_ignored", f"csi array {'' if implied else fading}{rates}{band}", reason)
        if request.beam != "random":
            yield Idle(
                "beam_ignored", "beam", "The stages are made for the random one; another only allows more clusters."
            )
    if method.model == "bounds":
        reason = (
            f"The bounds assume Rayleigh fading, random codebooks and Shannon's rates; use {endpoint('/simulate')}."
        )
        yield Idle("model_ignored", f"csi array {fading or 'channel '}{rates}", reason)
    if method.model == "reports":
        yield Idle("model_ignored", fading + rates + band, "Beams follow from the reports alone.")
    if model != "scattering":
        yield Idle("azimuth_ignored", ".azimuth_deg", "Directions count only under the channel model scattering.")
        yield Idle("option_ignored", "patterns", "Beams have mean patterns only under the channel model scattering.")
    if request.antennas == 1:
        yield Idle(
            "beam_ignored",
            "beam regularization csi max_user_bits estimation_error",
            "One antenna has no beam to steer.",
        )
    if "beam" not in method.uses and request.beam != "regularized":
        yield Idle("beam_ignored", "beam", "Schedules, rate splitting and the closed loop use the regularized beam.")
    if method.papers:
        yield Idle("regularization_ignored", "regularization", "The paper's method does not know that beam.")
    elif "regularization" not in method.uses:
        yield Idle("regularization_ignored", "regularization", "The search chooses its own.")
    elif (request.beam or method.default_beam(request)) != "regularized":
        yield Idle("regularization_ignored", "regularization", "It counts only with beam: regularized.")
    if model == "rayleigh" and not method.uses_nr(request):  # the loop's scheduler learns by polarisation
        reason = "Under Rayleigh fading and random codebooks, all antennas are alike."
        yield Idle("array_ignored", "array.rows" if method.loop else "array", reason)


def _of_options(method: Method, request: Any) -> Iterator[Idle]:
    yield from method.idle(request)
    if not {"fractional", "fractional_power"} & {getattr(request, "method", None), *getattr(request, "schemes", ())}:
        yield Idle("option_ignored", "decay", "It counts only under fractional power.")
    limits = " ".join(name for name in ("max_cluster_size", "max_user_bits") if name not in method.uses)
    yield Idle("limits_ignored", limits, "Only objectives and schedules have limits.")
    if not method.loop:
        yield Idle("option_ignored", " ".join(LoopOptions.model_fields), "No scheme is one of the closed loop's.")
    if not request.bandwidth_hz:
        yield Idle("option_ignored", "overhead", "It lowers throughput_mbps, which needs bandwidth_hz.")
    if not method.ideal:
        yield Idle("option_ignored", "trials", "The closed loop runs for slot_count slots.")
        bought = loop_reports(request) & {*NR_CSI, *["rvq"] * (request.users[0].bits is None)}
        if varied(request) == "feedback_bits" and not bought:
            yield Idle("feedback_ignored", "feedback_bits", "The reports are fixed, so all points agree. Vary report.")


def _of_nr_link(method: Method, request: Any) -> Iterator[Idle]:
    if not method.loop:
        return
    if not request.link:
        yield Idle("option_ignored", ".max_rank .subband_cqi", "They count only on the NR link; give link.")
    elif request.snr_gap_db != RECEIVERS["snr_gap_db"]:
        others = " Only the schemes outside the closed loop take it." * method.ideal
        yield Idle("option_ignored", "snr_gap_db", f"The NR link has a decoder in its place.{others}")
    if varied(request) == "offered_mbps":
        return
    if not request.traffic:
        yield Idle("option_ignored", ".offered_mbps", "Without traffic, the queues never empty.")
    elif all(user.offered_mbps is not None for user in request.users):
        yield Idle("option_ignored", "traffic.offered_mbps", "Every user has its own.")
