"""The NR link and its traffic, as every request that takes them gives them."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, cast

from pydantic import Field, StrictBool

import noma_engine as engine
from noma_engine.loop.traffic import FILE_BYTES, MAX_OFFERED_MBPS
from noma_engine.mac.link import LINK_RANGES, MAX_EVM, PROCESSES, TableName
from noma_engine.nr import carrier

from ..problems import at_fields, engine_errors, invalid
from ..scenario.advice import Notice, notice
from ..scenario.base import WHOLE, Input, Number

_USUAL = engine.NrLink()
_REPLACED = {"subbands": "subband_prbs", "slot_ms": "subcarrier_khz", "overhead": "data_elements"}

Load = Annotated[Number, Field(ge=1e-6, le=MAX_OFFERED_MBPS)]


def _ranged(name: str) -> Any:
    """A whole number within the engine's range for it."""
    return Field(strict=True, ge=LINK_RANGES[name][0], le=LINK_RANGES[name][1])


class Link(Input):
    """A 5G NR downlink with layers, subband grants, transport blocks and HARQ."""

    hints: ClassVar = {name: f"the link has {new} in its place" for name, new in _REPLACED.items()} | dict.fromkeys(
        ("bandwidth_hz", "report", "report_delay", "rx_antennas", "bler_target"), "it stands beside link, not in it"
    )

    model: Literal["nr"] = Field("nr", description="The kind of link.")
    subcarrier_khz: Annotated[Literal[15, 30, 60], WHOLE] = Field(
        cast("Any", _USUAL.subcarrier_khz), description="Subcarrier spacing, in kHz. A slot lasts 1, 0.5 or 0.25 ms."
    )
    prb_count: Annotated[int, _ranged("prb_count"), WHOLE] | None = Field(
        None,
        description="Physical resource blocks (PRBs) of the carrier. Default: those of `bandwidth_hz`, or of 20 MHz, "
        "by TS 38.101-1 table 5.3.2-1.",
    )
    subband_prbs: Annotated[int, _ranged("subband_prbs"), WHOLE] | None = Field(
        None,
        description="PRBs in a subband of reports and grants; the last may be short. Default: the larger size of "
        "TS 38.214 table 5.2.1.4-2, and one subband under 24 PRBs.",
    )
    data_elements: Annotated[int, _ranged("data_elements"), WHOLE] = Field(
        _USUAL.data_elements, description="Resource elements of a PRB that carry data in a slot."
    )
    table: TableName = Field(_USUAL.table, description="The CQI and MCS tables of TS 38.214: up to 256-QAM or 64-QAM.")
    max_rank: Annotated[int, _ranged("max_rank"), WHOLE] = Field(
        _USUAL.max_rank, description="Most layers of one user. Ports, receive antennas and the report limit them too."
    )
    max_layers: Annotated[int, _ranged("max_layers"), WHOLE] = Field(
        _USUAL.max_layers, description="Most layers in a subband. Two users that share a layer count once."
    )
    subband_cqi: StrictBool = Field(
        _USUAL.subband_cqi, description="Whether users report a CQI for each subband, in two bits each."
    )
    retransmissions: Annotated[int, _ranged("retransmissions"), WHOLE] = Field(
        _USUAL.retransmissions, description=f"How often a block may be sent again, on {PROCESSES} HARQ processes."
    )
    ack_delay: Annotated[int, _ranged("ack_delay"), WHOLE] = Field(
        _USUAL.ack_delay, description="Slots from a block until the scheduler knows its result."
    )
    evm: Number = Field(
        _USUAL.evm,
        ge=0,
        le=MAX_EVM,
        description="The transmitter's error vector magnitude, as a share of the amplitude; 0.035 is 3.5%.",
    )

    def on(self, bandwidth_hz: float | None) -> engine.NrLink:
        """The engine's link in a channel of this width. A carrier that NR does not have is refused."""
        with engine_errors([]):
            prbs = self.prb_count or carrier.prb_count(bandwidth_hz or engine.Loop.bandwidth_hz, self.subcarrier_khz)
            return engine.NrLink(prbs, **self.model_dump(exclude={"model", "prb_count"}))

    def notices(self, bandwidth_hz: float | None) -> Iterator[Notice]:
        used_hz = (self.prb_count or 0) * 12e3 * self.subcarrier_khz
        if bandwidth_hz and used_hz > bandwidth_hz:
            yield notice(
                "carrier_too_wide",
                f"The link's {self.prb_count} PRBs take {used_hz / 1e6:g} MHz, more than bandwidth_hz. Throughputs are "
                "those of the PRBs, and noise that comes from bandwidth_hz is too low. Make the two agree.",
            )


class Traffic(Input):
    """3GPP's FTP model 3: files of one size reach each user as a Poisson process."""

    model: Literal["ftp"] = Field("ftp", description="The kind of traffic.")
    offered_mbps: Load | None = Field(
        None,
        description="The cell's load, in Mbit/s. Each user is offered an equal part, unless it gives its own "
        "`offered_mbps`. Required, unless all do.",
    )
    file_bytes: Annotated[int, Field(strict=True, ge=FILE_BYTES[0], le=FILE_BYTES[1]), WHOLE] = Field(
        engine.Traffic.file_bytes, description="The size of a file, in bytes."
    )

    def among(self, own_mbps: Sequence[float | None] = (None,)) -> engine.Traffic:
        """The engine's traffic, for users that may each have a load of their own."""
        if self.offered_mbps is None and None in own_mbps:
            raise invalid("traffic.offered_mbps", "is required; give the cell's load in Mbit/s")
        load: Any = self.offered_mbps
        if any(own is not None for own in own_mbps):
            load = [load / len(own_mbps) if own is None else own for own in own_mbps]
        with engine_errors([]):
            return engine.Traffic(load, self.file_bytes)


def refuse_replaced(request: Input) -> None:
    """For a request with a link: the simple link's fields have no meaning there."""
    if given := [name for name in _REPLACED if name in request.model_fields_set]:
        cure = "has no meaning on the NR link; remove it, and give link.{} in its place"
        raise at_fields([(name, cure.format(_REPLACED[name])) for name in given])
