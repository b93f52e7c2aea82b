"""POST /grant: what to send in the next slot, from reports and ACKs."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

import noma_engine as engine
from noma_engine.link.sampling import Complexes
from noma_engine.loop.cost import decision_work
from noma_engine.mac.granting import decided, unit_length
from noma_engine.mac.link import PROCESSES
from noma_engine.mac.state import WAITING, State
from noma_engine.mac.whole_band import by_process, grant_of

from ..problems import engine_errors, invalid
from ..scenario.advice import Notice, named, notice
from ..scenario.base import LISTED, WHOLE, Input, Number, Output
from ..scenario.channel import AntennaArray
from ..scenario.dialects import as_list, user_list
from ..scenario.parsing import validate
from ..scenario.pmi import pmi_precoder
from ..scenario.schema import Count, Dbm, Id, Natural, Pmi
from ..settings import ServiceLimits, require
from .answers import ROWS, Notices
from .base import Operation, Runtime
from .grant_state import read_state, state_text
from .limits import check_lengths
from .looping import MAX_SUBBANDS, RECEIVERS, BlerTarget, Residual, RxAntennas, SnrGap

_DECIMALS = 9


def _by_subband(value: Any) -> Any:
    """One flat list is the precoder of one subband."""
    return [value] if isinstance(value, list) and value and not isinstance(value[0], list) else value


Rows = Annotated[
    list[Annotated[list[Number], Field(fail_fast=True)]],
    Field(min_length=1, max_length=MAX_SUBBANDS, fail_fast=True),
    BeforeValidator(_by_subband),
]


def _or_else(cure: str) -> WrapValidator:
    """One error for a value or a list of them, in place of one for each reading."""

    def validator(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(cure) from None

    return WrapValidator(validator)


Phases = Annotated[
    Natural | Annotated[list[Natural], Field(min_length=1, max_length=MAX_SUBBANDS)],
    _or_else(f"must be a whole number from 0 to 3, or one for each subband, of which there are at most {MAX_SUBBANDS}"),
]
Acks = Annotated[
    StrictBool | Annotated[list[StrictBool], Field(max_length=PROCESSES)],
    _or_else(f"must be true or false, or a list of at most {PROCESSES} of those"),
]


class SubbandPmi(Pmi):
    """A rank-1 Type I report of TS 38.214, mode 1. Indices count from 0; MATLAB's 5G Toolbox counts from 1."""

    i2: Phases = Field(  # type: ignore[assignment]
        description="The phase between the polarisations, in quarter turns: one for the band, or one for each subband."
    )


class SubbandPrecoder(Input):
    """Of any length, with the ports in NR order. The user asks to receive h·w, with no conjugate."""

    real: Rows = Field(description="The real part, as subbands × antennas.")
    imag: Rows = Field(description="The imaginary part.")


class HeardUser(Input):
    """A user's latest report: its `cqi`, and with several antennas a `pmi` or a `precoder`."""

    id: Id | None = Field(None, description="A unique name, by which `state` knows it. Default: the position, from 1.")
    weight: Number = Field(1, ge=0, le=1e15, description="What a unit of its rate is worth; no unit. With 0 it waits.")
    cqi: Annotated[int, Field(strict=True, ge=0, le=15), WHOLE] = Field(
        description="Index in TS 38.214 table 5.2.2.1-3, for all of the power on its precoder. Under 2 it waits."
    )
    pmi: SubbandPmi | None = Field(None, description="Its Type I report.")
    precoder: SubbandPrecoder | None = Field(None, description="Or any other report, as the precoder that it asks for.")
    ack: Acks | None = Field(None, description="Whether its oldest unanswered block arrived, or a list for several.")
    snr_db: Number | None = Field(
        None, ge=-400, le=400, description="Its mean SNR with all of the power on one antenna, in dB; for a CQI of 15."
    )


_BY_ROW = BeforeValidator(lambda users: user_list(users, HeardUser.model_fields.keys()))


class GrantRequest(Input):
    """What a base station knows."""

    antennas: Count = Field(description="Number of antenna ports.")
    array: AntennaArray | None = Field(None, description="Default: one polarisation and one row. A `pmi` needs two.")
    power_dbm: Dbm = Field(description="Total transmit power, in dBm.")
    users: Annotated[list[HeardUser], Field(min_length=1), LISTED, _BY_ROW] = Field(
        description="One that is left out is forgotten, so keep an idle user with a weight of 0."
    )
    max_cluster_size: Annotated[Literal[1, 2], WHOLE] = Field(2, description="Most users on a beam; 1 rules out NOMA.")
    cluster_count: Count | None = Field(None, description="Most beams. Default: the number of antennas.")
    rx_antennas: RxAntennas = 2
    snr_gap_db: SnrGap = RECEIVERS["snr_gap_db"]
    sic_residual: Residual = RECEIVERS["sic_residual"]
    bler_target: BlerTarget = 0.1
    max_rate: Number | None = Field(None, gt=0, le=1e6, description="Highest efficiency of an MCS, in bit/s/Hz.")
    state: str | None = Field(None, description="The last answer's `state`. Leave it out in the first call.")


class GrantedUser(Output):
    id: str = Field(description="The user's id.")
    cluster: int = Field(description="Its beam, from 1; 0 waits.")
    order: int = Field(description="1, or 2 for the user whose signal the other on its beam cancels; 0 waits.")
    power_mw: float = Field(description="Its transmit power, in mW.")
    mcs: int | None = Field(description="Index in TS 38.214 table 5.1.3.1-2; null if it waits.")
    rate: float = Field(description="That MCS's efficiency, which it gets if the block arrives, in bit/s/Hz.")


class SubbandBeams(Output):
    """Unit columns, in the order of the cluster numbers."""

    real: list[list[list[float]]] = Field(description="The real part, as subbands × antennas × clusters.")
    imag: list[list[list[float]]] = Field(description="The imaginary part.")


class GrantAnswer(Output):
    users: list[GrantedUser] = Field(description=ROWS)
    beams: SubbandBeams = Field(description="The beam w of each cluster. A user receives h·w, with no conjugate.")
    state: str = Field(description="What the scheduler has learned. Send it with the next call, unchanged.")
    warnings: Notices


def check_cost(request: GrantRequest, limits: ServiceLimits) -> None:
    require(limits, "max_antennas", "antennas", request.antennas, "lower it")
    require(limits, "max_time_shared_users", "users", len(request.users), "send the users that have data")
    elements = request.antennas // (request.array.polarizations if request.array else 1)
    beams, subbands = request.cluster_count or request.antennas, _subbands(request.users)
    work = decision_work(len(request.users), request.antennas, elements, subbands, beams)
    cure = "lower cluster_count, or send fewer users or subbands"
    require(limits, "max_work", "users", work * Grants.SLOTS_OF_WORK, cure)


def grant(_: None, request: GrantRequest, __: Runtime) -> GrantAnswer:
    """Users, pairs, powers, MCS and subband beams for the next slot, from the latest reports and ACKs."""
    users, station = request.users, _station(request)
    ids = _ids(users)
    acks: list[list[bool]] = [[] if user.ack is None else as_list(user.ack) for user in users]
    state = read_state(request.state, ids, station) if request.state else State.new(station, len(ids))
    notices = [] if state else [_STATE_DROPPED]
    state, most, count = state or State.new(station, len(ids)), max(map(len, acks)), len(ids)
    uplink = engine.Uplink(
        _precoders(users, station)[:, None],
        np.array([[user.cqi] for user in users]),
        np.ones(count, np.int64),
        np.array([user.weight for user in users], float),
        np.full(count, np.inf),
        by_process(np.array([own + [-1] * (most - len(own)) for own in acks], np.int64), state),
        np.array([0 if user.snr_db is None else 10 ** (user.snr_db / 10) for user in users], float),
        np.full(count, station.rx_antennas),
        np.full(count, station.bler_target),
        np.ones(count, bool),
    )
    outstanding = (state.processes["status"] == WAITING).sum(1).tolist()
    waiting = [sent - len(own) for sent, own in zip(outstanding, acks, strict=True)]
    blocks, state = decided(station, uplink, state)  # `engine.grant` would check everything again
    granted = grant_of(blocks)
    beams = granted.beams.round(_DECIMALS)
    return GrantAnswer.model_validate(
        {
            "users": list(map(_row, ids, *(column.tolist() for column in granted[:4]))),
            "beams": {"real": beams.real.tolist(), "imag": beams.imag.tolist()},
            "state": state_text(state, ids, station),
            "warnings": notices or list(_about_acks(ids, waiting, granted)),
        }
    )


def _row(name: str, cluster: int, order: int, power_mw: float, mcs: int) -> dict[str, Any]:
    block = {"mcs": mcs, "rate": engine.MCS_EFFICIENCY[mcs]} if cluster else {"mcs": None, "rate": 0}
    return {"id": name, "cluster": cluster, "order": order, "power_mw": power_mw} | block


_STATE_DROPPED = notice(
    "state_dropped", "The state is damaged, or from another array or release, so the scheduler starts to learn anew."
)


def _station(request: GrantRequest) -> engine.Station:
    return engine.Station(
        request.antennas,
        10 ** (request.power_dbm / 10),
        array=engine.Array(request.array.polarizations, request.array.rows) if request.array else engine.Array(),
        rx_antennas=request.rx_antennas,
        snr_gap=10 ** (request.snr_gap_db / 10),
        sic_residual=request.sic_residual,
        bler_target=request.bler_target,
        max_rate=request.max_rate,
        max_cluster_size=request.max_cluster_size,
        max_clusters=request.cluster_count,
    )


def _ids(users: list[HeardUser]) -> list[str]:
    ids: dict[str, None] = {}
    for index, user in enumerate(users):
        if (name := user.id or str(index + 1)) in ids:
            raise invalid(f"users[{index}].id", f"duplicate id {name!r}; make ids unique")
        ids[name] = None
    return list(ids)


def _subbands(users: list[HeardUser]) -> int:
    """How many the reports agree on. A single `i2` fits any number."""
    first: tuple[str, int] | None = None
    for index, user in enumerate(users):
        if user.precoder:
            field, count = f"users[{index}].precoder", len(user.precoder.real)
        elif user.pmi and isinstance(user.pmi.i2, list):
            field, count = f"users[{index}].pmi.i2", len(user.pmi.i2)
        else:
            continue
        if count != (first := first or (field, count))[1]:
            raise invalid(field, f"has {count} subbands, but {first[0]} has {first[1]}; give all users as many")
    return first[1] if first else 1


def _precoders(users: list[HeardUser], station: engine.Station) -> Complexes:
    precoders = np.ones((len(users), _subbands(users), station.antennas), complex)
    for index, user in enumerate(users):
        if user.pmi and user.precoder:
            raise invalid(f"users[{index}].precoder", "is given beside a pmi; keep one of the two")
        if user.pmi and station.antennas == 1:
            raise invalid(f"users[{index}].pmi", "has no meaning with one antenna; give only the cqi")
        if pmi := user.pmi:
            place = f"users[{index}].pmi"
            precoders[index] = pmi_precoder(pmi.i11, pmi.i12, pmi.i2, station.antennas, station.array, place)
        elif user.precoder:
            precoders[index] = _given(user.precoder, station.antennas, f"users[{index}].precoder")
        elif station.antennas > 1:
            raise invalid(f"users[{index}].pmi", "is required; give the user's latest report as a pmi or a precoder")
    return precoders


def _given(precoder: SubbandPrecoder, antennas: int, place: str) -> Complexes:
    for name, rows in vars(precoder).items():
        if len(rows) != len(precoder.real) or any(len(row) != antennas for row in rows):
            cure = f"must be subbands × antennas: give {len(precoder.real)} lists of {antennas} numbers each"
            raise invalid(f"{place}.{name}", cure)
    vectors = np.array(precoder.real) + 1j * np.array(precoder.imag)
    if not vectors.any(1).all():
        raise invalid(place, "is zero on some subband; give the direction that the user reported, at any length")
    return unit_length(vectors)


def _about_acks(ids: list[str], waiting: list[int], granted: engine.Grant) -> Iterator[Notice]:
    """`waiting` counts each user's earlier blocks that still have no ACK."""
    if min(waiting) < 0:
        who = named(ids, np.less(waiting, 0))
        yield notice("ack_ignored", f"There are more ACKs of {who} than blocks. Send the last answer's state.")
    if PROCESSES in waiting and (who := named(ids, np.equal(waiting, PROCESSES) & (granted.cluster > 0))):
        message = f"Over {PROCESSES} blocks of {who} have no ACK, so the oldest is forgotten. Send each ack."
        yield notice("acks_missing", message)


class Grants(Operation):
    """Its request is no scenario, so it has no case."""

    SLOTS_OF_WORK = 1000  # that the limit on work must cover, so that no grant holds up the quick requests for long

    def admit(self, data: Any, limits: ServiceLimits) -> Any:
        check_lengths(data, limits)
        check_cost(request := validate(GrantRequest, data), limits)
        return request

    def run(self, request: Any, runtime: Runtime) -> Any:
        with engine_errors([]):
            return grant(None, request, runtime)


OPERATION = Grants(
    "/grant",
    GrantRequest,  # type: ignore[arg-type]
    GrantAnswer,
    grant,  # type: ignore[arg-type]
    formats=("json",),
    example={
        "antennas": 8,
        "array": {"polarizations": 2},
        "power_dbm": 46,
        "users": [
            {"id": "a", "weight": 1.7, "cqi": 11, "pmi": {"i11": 3, "i2": [0, 1, 1, 2]}},
            {"id": "b", "weight": 4.1, "cqi": 5, "pmi": {"i11": 12, "i2": 3}},
        ],
    },
)
