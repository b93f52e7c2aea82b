"""POST /precode: the beams of a plan, for given channels or given Type I reports."""

from typing import Any

import numpy as np
from pydantic import Field

import noma_engine as engine
from noma_engine import costs
from noma_engine.checks import Bools
from noma_engine.link.report import NR_CSI
from noma_engine.precoding import report_names, report_sizes

from ..problems import engine_errors, invalid
from ..scenario import advice
from ..scenario.base import Output
from ..scenario.case import Case
from ..scenario.link_budget import strengths
from ..scenario.pmi import pmi_precoder
from ..scenario.schema import Natural, Pmi
from ..scenario.slots import schedule_of
from ..settings import ServiceLimits, require
from .answers import ROWS, Answer, PowerRow, build_answer
from .base import Operation, Runtime, Seeded
from .limits import check_cell, size_of
from .methods import Method

_DECIMALS = 9
_TEXT_WEIGHT = 2  # a value of the answer, as lists and then as text, takes the memory of this many in an array


class PrecodeRequest(Seeded):
    slot: Natural | None = Field(
        None, description="For a schedule: the time share whose beams you want, as an index into `slots`, from 0."
    )


class Beams(Output):
    """Unit columns in the order of the cluster numbers, with the ports in the order of the request."""

    real: list[list[list[float]]] = Field(description="The real part, as samples × antennas × clusters.")
    imag: list[list[list[float]]] = Field(description="The imaginary part.")


class Precoder(Output):
    real: list[list[float]] = Field(description="The real part, as samples × antennas.")
    imag: list[list[float]] = Field(description="The imaginary part.")


class PrecodeRow(PowerRow):
    precoder: Precoder | None = Field(None, description="Under NR: the unit precoder that it reports, if it does.")
    pmi: list[Pmi] | None = Field(None, description="For a Type I report: its indices in each sample.")


class PrecodeAnswer(Answer):
    users: list[PrecodeRow] = Field(description=ROWS)
    beams: Beams = Field(description="The beam w of each cluster. A user receives h·w, with no conjugate.")


def check_cost(request: PrecodeRequest, limits: ServiceLimits) -> None:
    case = Case(request)
    with engine_errors(case.ids):
        users = check_cell(request, limits, max((len(slot.users) for slot in request.slots or ()), default=None))
        plan = _plan(case, request)
    samples = _filled(request).size
    vectors = advice.cluster_total(plan.cluster.tolist()) + (request.csi in NR_CSI) * case.cell.nulled(plan).sum()
    cure = "send fewer samples at a time"
    require(limits, "max_channel_values", "channel", _TEXT_WEIGHT * samples * request.antennas * vectors, cure)
    work = costs.trial(size_of(request, users, plan.beam), shortcut=False)
    if request.csi == "codebook":
        require(limits, "max_codebook_bits", "csi", plan.bits.max(), "use rvq, which has the same law")
        work += costs.codebook_search(request.antennas, plan.bits)
    require(limits, "max_work", "channel", samples * work, cure)


def precode(case: Case, request: PrecodeRequest, _: Runtime) -> PrecodeAnswer:
    """Each cluster's beam and each user's report, sample by sample."""
    plan, cell = _plan(case, request), case.cell
    users = np.flatnonzero(plan.cluster)
    filled = _filled(request)
    if not users.size:
        empty = np.zeros((filled.size, cell.antennas, 0))
        return build_answer(case, PrecodeAnswer, plan, None, {"beams": _parts(empty)})
    if isinstance(cell.channel, engine.Samples):
        h = np.zeros((filled.size, users.size, cell.antennas), cell.channel.fading.dtype)
        h[filled] = cell.channel.fading[:, users].T
        reports = engine.report_channels(h, plan.bits[users], cell.csi, cell.array, seed=request.seed)
    else:
        reports = _given_reports(case, plan, users.tolist())
    beams = engine.form_beams(
        reports.precoder, plan.cluster[users], cell.cnr[users], plan.beam, plan.regularization, seed=request.seed
    )

    ports = np.argsort(cell.array.ports(cell.antennas, request.channel.order if request.channel else "nr"))
    decided: dict[str, Any] = {"slots": request.slots} if request.slots else {}
    if plan.beam != "random":
        decided["beam"] = plan.beam
    case.notices = _about_beams(case, plan)
    answer = build_answer(case, PrecodeAnswer, plan, None, {"beams": Beams(real=[], imag=[])}, **decided)
    answer.beams = Beams.model_construct(**_parts(beams[:, ports]))
    for seat, (user, name) in enumerate(zip(users.tolist(), reports.format, strict=True)):
        if name:
            row = answer.users[user]
            row.report, row.precoder = name, Precoder.model_construct(**_parts(reports.precoder[:, seat, ports]))
            if name == "type1":
                known = {
                    (a, b, c): Pmi(i11=a, i12=b, i2=c) for a, b, c in np.unique(reports.pmi[:, seat], axis=0).tolist()
                }
                row.pmi = [known[a, b, c] for a, b, c in reports.pmi[:, seat].tolist()]
    return answer


def _filled(request: PrecodeRequest) -> Bools:
    """Which samples hold a channel. The empty ones get beams too, so that the answer lines up with the array."""
    loaded = request.channel and request.channel.loaded
    return loaded.reading.filled.ravel() if loaded else np.ones(1, bool)


def _plan(case: Case, request: PrecodeRequest) -> engine.Plan:
    told = [user.pmi is not None for user in request.users]
    if any(told) == bool(case.cell.samples):
        raise invalid("channel", "must be of the model samples, or else the users give a pmi each; give one of the two")
    if any(told) and request.csi not in NR_CSI:
        raise invalid("csi", "must be nr_type1 or nr where users give a pmi")
    if request.slots:
        if request.slot is None or request.slot >= len(request.slots):
            raise invalid("slot", f"must say which of the slots to form beams for, from 0 to {len(request.slots) - 1}")
        return schedule_of(case).slots[request.slot]
    if request.slot is not None:
        raise invalid("slot", "picks one of the scenario's slots, and it has none; give them, or leave slot out")
    beam = METHOD.default_beam(request)
    if case.stage("cluster") == (nobody := [0] * len(told)):  # the empty slot that /plan gives for empty queues
        return engine.Plan(nobody, nobody, nobody, request.beam or beam)
    if not any(told) or case.stage("bits"):
        return case.paper_plan(beam=beam)
    plan = case.stages(beam=beam, bits=nobody)  # then whoever gave a report has paid for it
    bits = report_sizes(case.cell)[0] * np.array(told) * (plan.cluster > 0)
    given: dict[str, Any] = vars(plan) | {"bits": bits, "regularization": case.regularization}
    plan = engine.paper_plan(case.cell, **given)
    if request.regularization is None:
        case.notices += advice.about_default_regularization(case.cell, plan)
    return plan


def _given_reports(case: Case, plan: engine.Plan, users: list[int]) -> engine.Reports:
    """One sample of reports, from those that the plan gives the bits for one."""
    cell, names, unpaid = case.cell, report_names(case.cell.csi, case.cell.antennas, case.cell.array, plan.bits), []
    precoder, indices = np.zeros((1, len(users), cell.antennas), complex), np.full((1, len(users), 3), -1)
    for seat, user in enumerate(users):
        pmi = case.scenario.users[user].pmi
        if names[user] and not pmi:
            raise invalid(f"users[{user}].pmi", "is required, as this user has bits for a report; give it, or 0 bits")
        if pmi and names[user]:
            precoder[0, seat] = pmi_precoder(pmi, cell.antennas, cell.array, f"users[{user}].pmi")[0]
            indices[0, seat] = pmi.i11 or 0, pmi.i12, pmi.i2
        elif pmi:
            unpaid.append(case.ids[user])
    if who := advice.named(unpaid, [True] * len(unpaid)):
        case.notices.append(advice.notice("pmi_ignored", f"The pmi of {who} is not used: the bits buy no report."))
    return engine.Reports(precoder, tuple(names[user] and "type1" for user in users), indices)


def _about_beams(case: Case, plan: engine.Plan) -> list[advice.Notice]:
    """A beam needs only one sample, at any scale. But a few samples can misjudge who is a cluster's strongest user."""
    notices = [warning for warning in case.notices if warning.code not in ("few_samples", "samples_rescaled")]
    sharing = (plan.cluster > 0) & (np.bincount(plan.cluster)[plan.cluster] > 1)
    who = advice.named(case.ids, sharing & [not strengths(user) for user in case.scenario.users])
    if who and any(warning.code == "few_samples" for warning in case.notices):
        message = (
            f"The order within a cluster comes from these few samples for {who}, and may not be the one that was "
            "planned. Give each user its long-term path_loss_db or snr_db."
        )
        notices.append(advice.notice("order_from_samples", message))
    return notices


def _parts(values: np.ndarray) -> dict[str, Any]:
    values = values.astype(complex, copy=False).round(_DECIMALS)
    return {"real": values.real.tolist(), "imag": values.imag.tolist()}


METHOD = Method(uses={"slots", "pmi", "beam", "regularization"}, model="reports", keeps=3, fills=3)
OPERATION = Operation(
    "/precode",
    PrecodeRequest,
    PrecodeAnswer,
    precode,
    check_cost,
    method=METHOD,
    heavy=True,
    formats=("json",),
    example={
        "antennas": 8,
        "array": {"polarizations": 2},
        "csi": "nr_type1",
        "users": [
            {"distance_m": 25, "cluster": 1, "power_mw": 400, "bits": 6, "pmi": {"i11": 3, "i12": 0, "i2": 1}},
            {"distance_m": 35, "cluster": 2, "power_mw": 600, "bits": 6, "pmi": {"i11": 9, "i12": 0, "i2": 0}},
        ],
    },
)
