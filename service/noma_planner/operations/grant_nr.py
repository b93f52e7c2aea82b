"""POST /grant/nr: the transport blocks of the next slot, from reports, buffers and HARQ results."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, StrictBool

import noma_engine as engine
from noma_engine.checks import Bools, Ints
from noma_engine.mac.granting import decided
from noma_engine.mac.interface import ACK, DTX, NACK, NO_RESULT
from noma_engine.mac.link import LONGEST_WAIT, MAX_SUBBANDS, PROCESSES
from noma_engine.mac.state import WAITING, State
from noma_engine.nr.tables import TABLES

from ..problems import invalid
from ..scenario.advice import Notice, named, notice
from ..scenario.base import LISTED, WHOLE, Input, Number, Output
from ..scenario.schema import Natural, Rank
from ..settings import ServiceLimits
from . import granting
from .answers import Notices
from .base import Endpoint, Runtime
from .grant_reports import Cqi, LayeredPmi, LayeredPrecoder, ReportingUser, by_row, precoders, subband_counts
from .grant_state import state_text
from .looping import RECEIVERS, BlerTarget, RxAntennas
from .nr_link import Link

_RESULTS = {"ack": ACK, "nack": NACK, "dtx": DTX}
_carrier = lru_cache(32)(Link.on)


class HarqResult(Input):
    harq: Annotated[int, Field(strict=True, ge=0, le=PROCESSES - 1), WHOLE] = Field(
        description="The HARQ process of the block."
    )
    result: Literal["ack", "nack", "dtx"] = Field(description="`dtx` means that the user did not notice the block.")


class QueuedUser(ReportingUser):
    """A report is a `cqi`, and with several antennas a `pmi` or a `precoder`. A user that has none yet waits."""

    hints: ClassVar = {
        "ack": 'give acks, such as [{"harq": 0, "result": "ack"}]',
        "rank": "give the reported rank as ri",
    }

    pmi: LayeredPmi | None = Field(None, description="Its Type I report.")
    precoder: LayeredPrecoder | None = Field(  # type: ignore[assignment]
        None, description="In place of `pmi`: any other report, given as the precoder that it asks for."
    )
    ri: Rank = Field(1, description="Its reported rank: a number of layers, from 1.")
    subband_cqi: Annotated[list[Cqi], Field(max_length=MAX_SUBBANDS), LISTED] | None = Field(
        None, description="The CQI itself of each subband, and not an offset. Default: `cqi` on all."
    )
    buffer_bytes: Natural | None = Field(None, description="What has not yet been sent, in bytes. Default: endless.")
    acks: Annotated[list[HarqResult], Field(max_length=PROCESSES), LISTED] | None = Field(
        None, description="The results that came in since the last call."
    )
    rx_antennas: RxAntennas | None = Field(None, description="Its own receive antennas. Default: the station's.")
    bler_target: BlerTarget | None = Field(None, description="Its own target. Default: the station's.")
    can_cancel: StrictBool = Field(True, description="Whether its receiver can cancel another user's block.")


class NrGrantRequest(granting.StationRequest):
    """What a base station's MAC knows."""

    users: Annotated[list[QueuedUser], LISTED, by_row(QueuedUser)] = Field(
        description="The users. One that is left out is forgotten, with its blocks, so keep an idle user in the list "
        "with a `buffer_bytes` of 0."
    )
    link: Link = Field(Link(), description="The carrier, and what a grant on it may be.")
    bandwidth_hz: Number | None = Field(
        None, gt=0, le=1e12, description="The channel's width, in Hz, for a link with no `prb_count`. Default: 20 MHz."
    )


class BlockPrecoder(Output):
    """Unit columns. A user receives h·w, with no conjugate."""

    real: list[list[list[float]]] = Field(description="The real part, as the block's subbands × antennas × layers.")
    imag: list[list[list[float]]] = Field(description="The imaginary part.")


class Process(Output):
    user: str = Field(description="The user's id.")
    harq: int = Field(description="The HARQ process of the block, from 0 to 15.")


class TransportBlock(Process):
    new_data: bool = Field(description="False for a retransmission, which keeps its size and its layers.")
    rv: int = Field(description="The redundancy version: 0, 2, 3 and 1 in turn. After a `dtx` it stays.")
    subbands: list[int] = Field(description="Its subbands, from 0, in rising order.")
    prb_count: int = Field(description="The number of PRBs in those subbands.")
    layers: int = Field(description="Its number of layers.")
    mcs: int = Field(
        description="Index in the link's MCS table. A retransmission on another number of PRBs has one from 28 to 31, "
        "which gives only the modulation."
    )
    modulation_order: int = Field(description="Coded bits in a symbol: 2, 4, 6 or 8.")
    code_rate: float = Field(
        description="The target code rate of the first transmission's MCS; no unit. A retransmission repeats it, as "
        "the encoder chooses the LDPC base graph by it."
    )
    tbs_bits: int = Field(description="The size of the transport block, in bits, by TS 38.214 section 5.1.3.2.")
    power_mw: list[float] = Field(description="Its power on each of its subbands, in mW. Its layers share it equally.")
    precoder: BlockPrecoder = Field(description="Its beams.")
    cancels: str | None = Field(description="The user whose block it must decode and cancel first, or null.")


class NrGrantAnswer(Output):
    blocks: list[TransportBlock] = Field(description="What to send: at most one block for each user, in request order.")
    dropped: list[Process] = Field(
        description=f"The blocks that are given up, as they ran out of retransmissions or waited {LONGEST_WAIT} calls. "
        "Their processes are free again, perhaps for one of this answer's `blocks`."
    )
    state: granting.NextState
    warnings: Notices


def check_cost(request: NrGrantRequest, limits: ServiceLimits) -> None:
    subbands = _carrier(request.link, request.bandwidth_hz).subband_sizes.size
    granting.check_size(request, limits, subbands, sum(user.ri for user in request.users), request.link.max_layers)


def grant_nr(request: NrGrantRequest, _: Runtime) -> NrGrantAnswer:
    """The transport blocks of the next slot on the NR link, from the latest reports, buffers and HARQ results."""
    link, ids = _carrier(request.link, request.bandwidth_hz), granting.ids_of(request.users)
    station, prbs = granting.station_of(request, link), link.subband_sizes
    _check_reports(request.users, station, prbs)
    state, notices = granting.resumed(request.state, ids, station)
    uplink = _uplink(request, station, prbs.size, state)
    awaited = state.processes["status"] == WAITING
    blocks, state = decided(station, uplink, state)  # `engine.grant_nr` would check everything again
    notices = notices or [*_about_results(request.users, ids, awaited, uplink.ack, blocks.dropped)]
    return NrGrantAnswer.model_validate(
        {
            "blocks": list(_rows(blocks, state, ids, link, prbs.tolist())),
            "dropped": [{"user": ids[user], "harq": harq} for user, harq in np.argwhere(blocks.dropped).tolist()],
            "state": state_text(state, ids, station),
            "warnings": [*notices, *granting.about_waiting(ids, station, uplink), *_about_options(request)],
        }
    )


def _check_reports(users: list[QueuedUser], station: engine.Station, prbs: Ints) -> None:
    counts, most = list(subband_counts(users)), station.max_rank
    for index, user in enumerate(users):
        if user.ri > most:
            limit = "antennas" if most == station.antennas else "link.max_rank and link.max_layers"
            raise invalid(f"users[{index}].ri", f"must be at most {most}, the limit of {limit}; restrict the reports")
        if user.rx_antennas and user.ri > user.rx_antennas:
            raise invalid(f"users[{index}].ri", f"must be at most the user's rx_antennas, {user.rx_antennas}")
        if user.subband_cqi:
            if user.cqi is None:
                raise invalid(f"users[{index}].cqi", "is required beside subband_cqi; give the wideband CQI too")
            counts.append((index, "subband_cqi", len(user.subband_cqi)))
    for index, field, count in counts:
        if count != prbs.size:
            carrier = f"the link's {prbs.sum()} PRBs make {prbs.size} of up to {prbs[0]} PRBs"
            cure = f"has {count} subbands, but {carrier}; give {prbs.size}, or set link.subband_prbs"
            raise invalid(f"users[{index}].{field}", cure)


def _uplink(request: NrGrantRequest, station: engine.Station, subbands: int, state: State) -> engine.Uplink:
    users, ranks = request.users, [user.ri for user in request.users]
    layers = max([*ranks, int(state.processes["layers"].max(initial=1))])  # a block keeps its own when it is resent
    cqi, ack = np.empty((len(users), subbands), np.int64), np.full((len(users), PROCESSES), NO_RESULT)
    for index, user in enumerate(users):
        cqi[index] = (request.link.subband_cqi and user.subband_cqi) or user.cqi or 0
        for entry in reversed(user.acks or ()):  # the first for a process holds
            ack[index, entry.harq] = _RESULTS[entry.result]
    return engine.Uplink(
        precoder=precoders(users, ranks, station, (layers, subbands)),
        cqi=cqi,
        rank=np.array([user.ri * user.reported(station.antennas) for user in users], np.int64),
        weight=np.array([user.weight for user in users], float),
        buffer_bytes=np.array([np.inf if user.buffer_bytes is None else user.buffer_bytes for user in users], float),
        ack=ack,
        snr=granting.snr_of(users),
        rx_antennas=np.array([user.rx_antennas or station.rx_antennas for user in users], np.int64),
        bler_target=np.array([user.bler_target or station.bler_target for user in users], float),
        can_cancel=np.array([user.can_cancel for user in users], bool),
    )


def _rows(
    blocks: engine.Blocks, state: State, ids: list[str], link: engine.NrLink, prbs: list[int]
) -> Iterator[dict[str, Any]]:
    table, first_mcs = TABLES[link.table], state.processes["mcs"]
    beams = blocks.precoder.round(granting.DECIMALS).transpose(0, 2, 3, 1)  # [user, subband, antenna, layer]
    columns = blocks.layers, blocks.power_mw, blocks.harq, blocks.new_data, blocks.rv, blocks.mcs, blocks.tbs_bits
    rows = zip(*(column.tolist() for column in (*columns, blocks.cancels)), strict=True)
    for user, (layers, power_mw, harq, new_data, rv, mcs, bits, cancels) in enumerate(rows):
        if not layers:
            continue
        subbands, first = [n for n, power in enumerate(power_mw) if power], int(first_mcs.item(user, harq))
        w = beams[user, :, :, :layers].take(subbands, axis=0)
        yield {
            "user": ids[user],
            "harq": harq,
            "new_data": new_data,
            "rv": rv,
            "subbands": subbands,
            "prb_count": sum(prbs[n] for n in subbands),
            "layers": layers,
            "mcs": mcs,
            "modulation_order": table.order.item(first),
            "code_rate": table.code_rate.item(first),
            "tbs_bits": bits,
            "power_mw": [power_mw[n] for n in subbands],
            "precoder": {"real": w.real.tolist(), "imag": w.imag.tolist()},
            "cancels": ids[cancels] if cancels >= 0 else None,
        }


def _about_results(
    users: list[QueuedUser], ids: list[str], awaited: Bools, ack: Ints, dropped: Bools
) -> Iterator[Notice]:
    """`awaited`, `ack` and `dropped` are [user, process]."""
    taken = (answered := awaited & (ack != NO_RESULT)).sum(1).tolist()
    if who := named(ids, (len(user.acks or ()) > count for user, count in zip(users, taken, strict=True))):
        message = f"A result of {who} was ignored, as no block waits for it. Send each once, with the last state."
        yield notice("ack_ignored", message)
    if dropped.any() and (who := named(ids, (dropped & awaited & ~answered).any(1))):
        message = f"A block of {who} is given up, as no result came in {LONGEST_WAIT} calls. Send dtx for a lost one."
        yield notice("acks_missing", message)


def _about_options(request: NrGrantRequest) -> Iterator[Notice]:
    yield from request.link.notices(request.bandwidth_hz)
    if request.snr_gap_db != RECEIVERS["snr_gap_db"]:
        yield notice("option_ignored", "No use is made here of snr_gap_db. The scheduler learns the gap from results.")
    if not request.link.subband_cqi and any(user.subband_cqi for user in request.users):
        yield notice(
            "option_ignored", "No use is made here of the users' subband_cqi. The link's subband_cqi is false."
        )


OPERATION = Endpoint(
    "/grant/nr",
    NrGrantRequest,
    NrGrantAnswer,
    grant_nr,
    check_cost,
    formats=("json",),
    example={
        "antennas": 8,
        "array": {"polarizations": 2},
        "power_dbm": 46,
        "link": {"prb_count": 51},
        "users": [
            {"id": "a", "weight": 1.7, "buffer_bytes": 90000, "ri": 2, "cqi": 11, "pmi": {"i11": 3, "i13": 1, "i2": 0}},
            {
                "id": "b",
                "buffer_bytes": 1500,
                "cqi": 5,
                "subband_cqi": [4, 5, 6, 5, 5, 4, 7],
                "pmi": {"i11": 12, "i2": 3},
            },
        ],
    },
)
