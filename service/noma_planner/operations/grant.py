"""POST /grant: what to send in the next slot of the simple link, from reports and ACKs."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, StrictBool

import noma_engine as engine
from noma_engine.mac.granting import decided
from noma_engine.mac.link import PROCESSES
from noma_engine.mac.state import WAITING
from noma_engine.mac.whole_band import by_process, grant_of

from ..problems import invalid
from ..scenario.advice import Notice, named, notice
from ..scenario.base import LISTED, WHOLE, Output
from ..scenario.dialects import as_list
from ..settings import ServiceLimits
from . import granting
from .answers import ROWS, Notices
from .base import Endpoint, Runtime
from .grant_reports import ReportingUser, by_row, or_else, precoders, subband_counts
from .grant_state import state_text

_OF_NR = "it belongs to the NR link, so post to /grant/nr"
_Ack = StrictBool | Annotated[int, Field(strict=True, ge=0, le=1), WHOLE]
_Acks = Annotated[
    _Ack | Annotated[list[_Ack], Field(max_length=PROCESSES)],
    or_else(f"must be true or false (or 1 or 0), or a list of at most {PROCESSES} of those"),
]


class HeardUser(ReportingUser):
    """A report is a `cqi`, and with several antennas a `pmi` or a `precoder`. A user that has none yet waits."""

    hints: ClassVar = dict.fromkeys(("ri", "subband_cqi", "buffer_bytes"), _OF_NR)

    ack: _Acks | None = Field(None, description="Whether its oldest unanswered block arrived, or a list for several.")


class GrantRequest(granting.StationRequest):
    """What a base station knows."""

    hints: ClassVar = {"link": _OF_NR}

    users: Annotated[list[HeardUser], LISTED, by_row(HeardUser)] = Field(
        description="The users. One that is left out is forgotten, so keep an idle user in the list with a weight of 0."
    )


class GrantedUser(Output):
    id: str = Field(description="The user's id.")
    cluster: int = Field(description="Its beam, from 1; 0 waits.")
    order: int = Field(
        description="Its place on its beam, or 0 if it waits. Where two users share a beam, the user of order 1 "
        "cancels the signal of the user of order 2."
    )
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
    state: granting.NextState
    warnings: Notices


def check_cost(request: GrantRequest, limits: ServiceLimits) -> None:
    granting.check_size(request, limits, _subbands(request.users), len(request.users), request.antennas)


def grant(request: GrantRequest, _: Runtime) -> GrantAnswer:
    """Users, pairs, powers, MCS and subband beams for the next slot, from the latest reports and ACKs."""
    users, station, ids = request.users, granting.station_of(request), granting.ids_of(request.users)
    (state, notices), count = granting.resumed(request.state, ids, station), len(users)
    acks: list[list[int]] = [[] if user.ack is None else as_list(user.ack) for user in users]
    most = max(map(len, acks), default=0)
    uplink = engine.Uplink(
        precoder=precoders(users, [1] * count, station, (1, _subbands(users))),
        cqi=np.array([user.cqi or 0 for user in users], np.int64).reshape(count, 1),
        rank=np.array([user.reported(station.antennas) for user in users], np.int64),
        weight=np.array([user.weight for user in users], float),
        buffer_bytes=np.full(count, np.inf),
        ack=by_process(
            np.array([own + [-1] * (most - len(own)) for own in acks], np.int64).reshape(count, most), state
        ),
        snr=granting.snr_of(users),
        rx_antennas=np.full(count, station.rx_antennas),
        bler_target=np.full(count, station.bler_target),
        can_cancel=np.ones(count, bool),
    )
    outstanding = (state.processes["status"] == WAITING).sum(1).tolist()
    waiting = [sent - len(own) for sent, own in zip(outstanding, acks, strict=True)]
    blocks, state = decided(station, uplink, state)  # `engine.grant` would check everything again
    granted = grant_of(blocks)
    beams = granted.beams.round(granting.DECIMALS)
    return GrantAnswer.model_validate(
        {
            "users": list(map(_row, ids, *(column.tolist() for column in granted[:4]))),
            "beams": {"real": beams.real.tolist(), "imag": beams.imag.tolist()},
            "state": state_text(state, ids, station),
            "warnings": [
                *(notices or _about_acks(ids, waiting, granted)),
                *granting.about_waiting(ids, station, uplink),
            ],
        }
    )


def _row(name: str, cluster: int, order: int, power_mw: float, mcs: int) -> dict[str, Any]:
    mcs_or_none, rate = (mcs, engine.MCS_EFFICIENCY.item(mcs)) if cluster else (None, 0)
    return {"id": name, "cluster": cluster, "order": order, "power_mw": power_mw, "mcs": mcs_or_none, "rate": rate}


def _subbands(users: list[HeardUser]) -> int:
    """How many the reports agree on."""
    counts = subband_counts(users)
    first, name, subbands = next(counts, (0, "", 1))
    for index, field, count in counts:
        if count != subbands:
            cure = f"has {count} subbands, but users[{first}].{name} has {subbands}; give all users as many"
            raise invalid(f"users[{index}].{field}", cure)
    return subbands


def _about_acks(ids: list[str], waiting: list[int], granted: engine.Grant) -> Iterator[Notice]:
    """`waiting` counts each user's earlier blocks that still have no ACK."""
    if min(waiting, default=0) < 0:
        who = named(ids, np.less(waiting, 0))
        yield notice("ack_ignored", f"There are more ACKs of {who} than blocks. Send the last answer's state.")
    if PROCESSES in waiting and (who := named(ids, np.equal(waiting, PROCESSES) & (granted.cluster > 0))):
        message = f"Over {PROCESSES} blocks of {who} have no ACK, so the oldest is forgotten. Send each ack."
        yield notice("acks_missing", message)


OPERATION = Endpoint(
    "/grant",
    GrantRequest,
    GrantAnswer,
    grant,
    check_cost,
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
