"""What /grant and /grant/nr share: the station, the cost of a call, and the steps before a decision."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import noma_engine as engine
from noma_engine.checks import Floats
from noma_engine.loop.cost import decision_work
from noma_engine.mac.state import State

from ..problems import invalid
from ..scenario.advice import Notice, named, notice
from ..scenario.base import WHOLE, Input, Number
from ..scenario.channel import AntennaArray
from ..scenario.schema import Count, Dbm
from ..settings import ServiceLimits, require
from .grant_reports import ReportingUser
from .grant_state import read_state
from .looping import RECEIVERS, BlerTarget, Residual, RxAntennas, SnrGap

DECIMALS = 9  # of the beams in an answer
_SLOTS_OF_WORK = 1000  # that the limit on work must cover, so that no grant holds up the quick requests for long

NextState = Annotated[str, Field(description="What the scheduler remembers. Send it with the next call, unchanged.")]


class StationRequest(Input):
    antennas: Count = Field(description="Number of antenna ports.")
    array: AntennaArray | None = Field(None, description="Default: one polarisation and one row. A `pmi` needs two.")
    power_dbm: Dbm = Field(description="Total transmit power, in dBm.")
    users: Sequence[ReportingUser]
    max_cluster_size: Annotated[Literal[1, 2], WHOLE] = Field(2, description="Most users on a beam; 1 rules out NOMA.")
    cluster_count: Count | None = Field(
        None, description="Most users with beams of their own at once; 1 rules out MU-MIMO. Default: the antennas."
    )
    rx_antennas: RxAntennas = engine.Station.rx_antennas
    snr_gap_db: SnrGap = RECEIVERS["snr_gap_db"]
    sic_residual: Residual = RECEIVERS["sic_residual"]
    bler_target: BlerTarget = engine.Station.bler_target
    max_rate: Number | None = Field(None, gt=0, le=1e6, description="Highest efficiency of an MCS, in bit/s/Hz.")
    state: str | None = Field(None, description="The last answer's `state`. Leave it out in the first call.")


def check_size(request: StationRequest, limits: ServiceLimits, subbands: int, seats: int, beams: int) -> None:
    """`seats` are the candidates for a beam: a user is one for each number of layers that it could have.

    The link allows so many `beams` in a subband.
    """
    require(limits, "max_antennas", "antennas", request.antennas, "lower it")
    require(limits, "max_time_shared_users", "users", len(request.users), "send the users that have data")
    elements = request.antennas // (request.array.polarizations if request.array else 1)
    work = decision_work(seats, request.antennas, elements, subbands, min(request.cluster_count or beams, beams))
    require(limits, "max_work", "users", work * _SLOTS_OF_WORK, "lower cluster_count, or send fewer users or subbands")


def station_of(request: StationRequest, link: engine.NrLink | None = None) -> engine.Station:
    """On the NR link the decoder replaces the gap, so the scheduler keeps its usual one."""
    return _station(
        request.antennas,
        10 ** (request.power_dbm / 10),
        array=_array(request.array.polarizations, request.array.rows) if request.array else _array(),
        rx_antennas=request.rx_antennas,
        snr_gap=10 ** ((RECEIVERS["snr_gap_db"] if link else request.snr_gap_db) / 10),
        sic_residual=request.sic_residual,
        bler_target=request.bler_target,
        max_rate=request.max_rate,
        max_cluster_size=request.max_cluster_size,
        max_clusters=request.cluster_count,
        link=link,
    )


# A caller sends the same station in every slot, and to build its tables takes as long as to decide.
_station, _array = lru_cache(32)(engine.Station), lru_cache(32)(engine.Array)


def ids_of(users: Sequence[ReportingUser]) -> list[str]:
    ids: dict[str, None] = {}
    for index, user in enumerate(users):
        if (name := user.id or str(index + 1)) in ids:
            raise invalid(f"users[{index}].id", f"duplicate id {name!r}; make ids unique")
        ids[name] = None
    return list(ids)


def snr_of(users: Sequence[ReportingUser]) -> Floats:
    return np.array([0 if user.snr_db is None else 10 ** (user.snr_db / 10) for user in users], float)


def resumed(text: str | None, ids: list[str], station: engine.Station) -> tuple[State, list[Notice]]:
    """The state to decide from, and the warning if the caller's could not be used."""
    if state := text and read_state(text, ids, station):
        return state, []
    message = "The state is damaged, or from another array, link or release. So the scheduler starts to learn anew, "
    message += "and knows of no earlier block."
    return State.new(station, len(ids)), [notice("state_dropped", message)] if text else []


def about_waiting(ids: list[str], station: engine.Station, uplink: engine.Uplink) -> Iterator[Notice]:
    """The users that have data and a weight, but cannot be served."""
    least = station._rules.least_cqi
    if not ids or (uplink.rank.all() and uplink.cqi.min() >= least):
        return
    wanted = (uplink.weight > 0) & (uplink.buffer_bytes > 0)
    if who := named(ids, wanted & (uplink.rank == 0)):
        parts = "a cqi" + ", and a pmi or a precoder" * (station.antennas > 1)
        yield notice("no_report", f"Nothing is sent to {who} until there is a report: {parts}.")
    if who := named(ids, wanted & (uplink.rank > 0) & (uplink.cqi.max(1) < least)):
        yield notice("low_cqi", f"No new data is sent to {who} while the CQI is under {least}, as no MCS would arrive.")
