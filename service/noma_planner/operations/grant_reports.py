"""What /grant and /grant/nr are told of a user, and the precoders that its report stands for."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from noma_engine import Station
from noma_engine.link.sampling import Complexes
from noma_engine.mac.granting import unit_length
from noma_engine.mac.link import MAX_SUBBANDS

from ..problems import invalid
from ..scenario.base import WHOLE, Input, Number
from ..scenario.dialects import unboxed, user_list
from ..scenario.pmi import pmi_precoder
from ..scenario.schema import Id, Natural, Pmi


def or_else(cure: str) -> WrapValidator:
    """One error for a value that can be read in several ways, in place of one for each reading."""

    def validator(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(cure) from None

    return WrapValidator(validator)


def by_row(user: type[Input]) -> BeforeValidator:
    """Users may come as a table by column. But a report's lists and objects do not make a table of one user."""

    def validator(users: Any) -> Any:
        one = unboxed(users)
        if isinstance(one, dict) and (one is not users or any(map(_is_report, one.values()))):
            return [one]
        return user_list(users, user.model_fields.keys())

    return BeforeValidator(validator)


def _is_report(value: Any) -> bool:
    return isinstance(value, dict) and ("i2" in value or "real" in value)


def _wideband(cqi: Any) -> Any:
    if isinstance(cqi, list) and len(cqi) > 1:
        raise ValueError("must be one CQI for the whole band; /grant/nr takes one for each subband as subband_cqi")
    return cqi


def _by_subband(value: Any) -> Any:
    """One flat list is the precoder of one subband."""
    return [value] if isinstance(value, list) and value and not isinstance(value[0], list) else value


def _by_layer(value: Any) -> Any:
    """The precoder of one layer may lack that axis, as it does in MATLAB."""
    rows = _by_subband(value)
    if isinstance(rows, list) and all(isinstance(row, list) and row and not isinstance(row[0], list) for row in rows):
        return [[[number] for number in row] for row in rows]
    return rows


_Numbers = Annotated[list[Number], Field(fail_fast=True)]
_SUBBANDS = Field(min_length=1, max_length=MAX_SUBBANDS, fail_fast=True)
_Rows = Annotated[list[_Numbers], _SUBBANDS, BeforeValidator(_by_subband)]
_Matrices = Annotated[list[Annotated[list[_Numbers], Field(fail_fast=True)]], _SUBBANDS, BeforeValidator(_by_layer)]
_Phases = Annotated[
    Natural | Annotated[list[Natural], _SUBBANDS],
    or_else(f"must be a whole number from 0 to 3, or one for each subband, of which there are at most {MAX_SUBBANDS}"),
]
Cqi = Annotated[int, Field(strict=True, ge=0, le=15), WHOLE]


class SubbandPmi(Pmi):
    """A rank-1 Type I report of TS 38.214, mode 1. Indices count from 0; MATLAB's 5G Toolbox counts from 1."""

    hints: ClassVar = Pmi.hints | {"i13": "it belongs to reports above rank 1, which /grant/nr takes"}

    i2: _Phases = Field(  # type: ignore[assignment]
        description="The phase between the polarisations, in quarter turns: one for the band, or one for each subband."
    )


class LayeredPmi(SubbandPmi):
    """A Type I report of TS 38.214, mode 1, at the rank `ri`. Indices count from 0; MATLAB's counts from 1."""

    hints: ClassVar = {"i1": "give its parts as i11, i12 and i13, counted from 0"}

    i13: Natural = Field(0, description="Above rank 1: the index that chooses the further layers' beam.")


class SubbandPrecoder(Input):
    """Of any length, with the ports in NR order. The user asks to receive h·w, with no conjugate."""

    real: _Rows = Field(description="The real part, as subbands × antennas. One subband holds for all.")
    imag: _Rows = Field(description="The imaginary part.")


class LayeredPrecoder(Input):
    """Columns of any length, with the ports in NR order. The user asks to receive h·w, with no conjugate."""

    real: _Matrices = Field(description="The real part, as subbands × antennas × layers. One subband holds for all.")
    imag: _Matrices = Field(description="The imaginary part.")


class ReportingUser(Input):
    """A report is a `cqi`, and with several antennas a `pmi` or a `precoder`. A user that has none yet waits."""

    id: Id | None = Field(None, description="A unique name, by which `state` knows it. Default: the position, from 1.")
    weight: Number = Field(
        1, ge=0, le=1e15, description="What a unit of its rate is worth; no unit. With 0 it gets no new data."
    )
    cqi: Annotated[Cqi | None, BeforeValidator(_wideband)] = Field(
        None,
        description="Its wideband CQI, for all of the power on its precoder: an index in TS 38.214 table 5.2.2.1-3, "
        "or in 5.2.2.1-2 on a link with the table `qam64`.",
    )
    pmi: SubbandPmi | None = Field(None, description="Its Type I report.")
    precoder: SubbandPrecoder | None = Field(
        None, description="In place of `pmi`: any other report, given as the precoder that it asks for."
    )
    snr_db: Number | None = Field(
        None,
        ge=-400,
        le=400,
        description="Its mean SNR with all of the power on one antenna, in dB. It tells how strong a user with a CQI "
        "of 15 is.",
    )

    def reported(self, antennas: int) -> bool:
        return self.cqi is not None and (antennas == 1 or self.pmi is not None or self.precoder is not None)


def subband_counts(users: Sequence[ReportingUser]) -> Iterator[tuple[int, str, int]]:
    """The user, the field and the subbands of each precoder or `i2` that has several. A single one holds for all."""
    for index, user in enumerate(users):
        if user.precoder and len(user.precoder.real) > 1:
            yield index, "precoder", len(user.precoder.real)
        elif user.pmi and isinstance(user.pmi.i2, list) and len(user.pmi.i2) > 1:
            yield index, "pmi.i2", len(user.pmi.i2)


def precoders(
    users: Sequence[ReportingUser], ranks: Sequence[int], station: Station, shape: tuple[int, int]
) -> Complexes:
    """The unit precoders [user, layer, subband, antenna], for a `shape` of so many layers and subbands."""
    antennas, result = station.antennas, np.zeros((len(users), *shape, station.antennas), complex)
    for index, (user, rank, own) in enumerate(zip(users, ranks, result.swapaxes(1, 2), strict=True)):
        if user.pmi:
            _check_pmi(user, station, place := f"users[{index}]")
            own[:, :rank] = pmi_precoder(user.pmi, antennas, station.array, f"{place}.pmi", rank)
        elif user.precoder:
            own[:, :rank] = _given(user.precoder, antennas, rank, f"users[{index}].precoder")
        elif antennas == 1:
            own[:] = 1
    return result


def _check_pmi(user: ReportingUser, station: Station, place: str) -> None:
    if user.precoder:
        raise invalid(f"{place}.precoder", "is given beside a pmi; keep one of the two")
    if station.antennas == 1:
        raise invalid(f"{place}.pmi", "has no meaning with one antenna; give only the cqi")
    if station.array.polarizations != 2:
        raise invalid("array.polarizations", "must be 2 for a pmi; with one polarisation, give each user's precoder")


def _given(precoder: Input, antennas: int, rank: int, place: str) -> Complexes:
    """As [subband, layer, antenna]."""
    parts, layered = vars(precoder), isinstance(precoder, LayeredPrecoder)
    shape = (len(parts["real"]), antennas, rank)[: 2 + layered]
    vectors = np.empty(shape, complex)
    for name, rows in parts.items():
        with suppress(ValueError):  # a ragged list
            if (part := np.array(rows)).shape == shape:
                getattr(vectors, name)[:] = part
                continue
        cure = f"subbands × antennas: give {shape[0]} lists of {antennas} numbers each"
        if layered:
            cure = f"subbands × antennas × layers, here {shape[0]} × {antennas} × {rank}; ri is the number of layers"
        raise invalid(f"{place}.{name}", f"must be {cure}")
    vectors = vectors.reshape(-1, antennas, rank).mT
    if not vectors.any(2).all():
        raise invalid(place, "is zero on some subband; give the direction that the user reported, at any length")
    return unit_length(vectors)
