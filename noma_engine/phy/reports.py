"""What users report of a band: a rank, a precoder for each layer and subband, and CQIs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..checks import Bools, Floats, Ints
from ..errors import InvalidInput
from ..link import pmi
from ..link.array import Array
from ..link.report import Feedback
from ..link.sampling import Complexes
from ..nr.codebook import Codebook, Format, WidebandFormat
from ..nr.panel import width
from ..nr.tables import CQI_BITS, CQI_EFFICIENCY
from ..nr.type1 import Type1
from ..nr.type2 import Type2
from . import precoders
from .layers import eigenvectors, mmse_sinr, scaled

_STREAM = 2**21 + 2
_IDEALISED = ("rvq", "perfect")
_OFFSET_BITS, _OFFSETS = 2, (-1, 2)  # of a subband's CQI from the band's: TS 38.214, table 5.2.2.1-1


class Quality(NamedTuple):
    """How a user turns SINRs into a CQI."""

    information: Callable[[Floats], Floats]  # from SINRs to bits an element, which are averaged over points and layers
    needed: Floats  # [16] the mean information that each CQI needs, rising from 0
    efficiency: Floats  # [16] the bits that each CQI delivers in an element


class CsiReports(NamedTuple):
    """A batch of reports."""

    precoder: Complexes  # [report, layer, subband, antenna] unit vectors; zero beyond the rank
    rank: Ints  # [report]
    cqi: Ints  # [report, subband] the wideband CQI, plus the subband's offset if the user reports it
    bits: Floats  # [report] the payload at that rank; infinite if perfect


def shannon_quality(snr_gap: float) -> Quality:
    """An element carries log2(1 + SINR/gap)."""
    return Quality(lambda sinr: np.log2(1 + sinr / snr_gap), CQI_EFFICIENCY, CQI_EFFICIENCY)


def subband_of(points: int, subbands: int) -> Ints:
    """Each frequency point's subband."""
    return np.arange(points) * subbands // points


def format_names(antennas: int, array: Array) -> list[str]:
    """The formats that an array allows: those of NR, if it has a codebook, and then `rvq` and `perfect`."""
    with suppress(InvalidInput):
        return [*pmi.codebook(antennas, array).formats, *_IDEALISED]
    return list(_IDEALISED)


class Reporters:
    """Users with a format each: an NR name, `perfect`, or `rvq` with `rvq_bits` for each layer and subband.

    `subband` is each frequency point's. `max_rank` and `subband_cqi` are by user. Without `max_rank` the link is the
    simple one: reports have one layer, their bits are the PMI's and the CQI's alone, and Type I and Type II are found
    as in the ideal chain.

    Attributes: `ranks`, each user's highest; `max_rank`, the highest of these; and `most_bits`, each user's largest
    payload.
    """

    def __init__(
        self,
        names: Sequence[str],
        rvq_bits: Ints,
        antennas: int,
        array: Array,
        subband: Ints,
        seed: int,
        *,
        max_rank: Ints | None = None,
        subband_cqi: Bools | None = None,
        rx_antennas: int = 1,
        evm: float = 0.0,
        quality: Quality,
    ) -> None:
        self._rvq_bits, self._array, self._seed, self._evm, self._quality = rvq_bits, array, seed, evm, quality
        self._simple, self._names = max_rank is None, list(dict.fromkeys(names))
        self._kind = np.array([self._names.index(name) for name in names], np.int64)
        self._formats = {name: _format(name, antennas, array) for name in self._names}
        self._point, self._weight = _by_subband(subband)
        subbands, allowed = len(self._point), 1 if max_rank is None else max_rank
        self._subband_cqi = np.full(len(names), False if subband_cqi is None or subbands == 1 else subband_cqi, bool)

        carried = np.array([form.max_rank(subbands) if form else antennas for form in self._formats.values()], np.int64)
        self.ranks: Ints = np.minimum(np.minimum(carried[self._kind], allowed), rx_antennas)
        self.max_rank = int(self.ranks.max(initial=1))
        self._bits = np.zeros((len(names), self.max_rank))  # [user, rank − 1]
        for user, (name, most) in enumerate(zip(names, self.ranks.tolist(), strict=True)):
            self._bits[user, :most] = CQI_BITS + _OFFSET_BITS * subbands * self._subband_cqi[user] + width(most)
            if form := self._formats[name]:
                counts = 0 if self._simple else form.count_bits(most, subbands)
                self._bits[user, :most] += [counts + form.pmi_bits(rank, subbands) for rank in range(1, most + 1)]
            elif antennas > 1:
                self._bits[user, :most] += (
                    np.arange(1.0, most + 1) * subbands * (rvq_bits[user] if name == "rvq" else np.inf)
                )
        self.most_bits: Floats = self._bits.max(1)

    def __call__(self, users: Ints, h: Complexes, key: int = 0) -> CsiReports:
        """The reports of `users`, which may repeat, on channels h[report, point, rx, antenna].

        The channels are at full power, and whitened so that noise and interference have the covariance I. `key`
        numbers the call, for the draws of random codebooks.
        """
        precoder = np.zeros((len(h), self.max_rank, len(self._point), h.shape[-1]), complex)
        rank, information = np.ones(len(h), np.int64), np.zeros((len(h), len(self._point)))
        h = h.take(self._point, axis=1)  # [report, subband, point, rx, antenna]
        h[:, self._weight == 0] = 0
        for kind, name in enumerate(self._names):
            if (alike := np.flatnonzero(self._kind[users] == kind)).size:
                w, rank[alike], information[alike] = self._best(name, users[alike], h[alike], key)
                precoder[alike, : w.shape[1]] = w
        wideband = self._cqi(information.sum(1, keepdims=True))
        offset = np.clip(self._cqi(information / self._weight.sum(1)) - wideband, *_OFFSETS)
        return CsiReports(
            precoder, rank, wideband + offset * self._subband_cqi[users, None], self._bits[users, rank - 1]
        )

    def _best(self, name: str, users: Ints, h: Complexes, key: int) -> tuple[Complexes, Ints, Floats]:
        """The precoders, ranks and information of the largest rank × efficiency, for users of one format."""
        reports, subbands, points, rx, antennas = h.shape
        limit, rows = self.ranks[users], h.reshape(reports, subbands, -1, antennas)
        precoder = np.zeros((reports, limit.max(), subbands, antennas), h.dtype)
        ranks, information, best = np.ones(reports, np.int64), np.zeros((reports, subbands)), np.full(reports, -1.0)
        for rank, w in enumerate(self._precoders(name, users, h, key), 1):
            heard = w.swapaxes(1, 2) @ rows.mT  # [report, subband, layer, point × rx]
            carried = self._information(heard.reshape(reports, subbands, rank, points, rx).transpose(4, 2, 0, 1, 3))
            rate = rank * np.interp(carried.sum(1), self._quality.needed, self._quality.efficiency)
            in_range = rank == 1 or carried.sum(1) >= self._quality.needed[1]
            better = np.flatnonzero((rate > best) & (rank <= limit) & in_range)
            precoder[better, :rank] = w[better]
            ranks[better], information[better], best[better] = rank, carried[better], rate[better]
        return precoder, ranks, information

    def _precoders(self, name: str, users: Ints, h: Complexes, key: int) -> Iterable[Complexes]:
        """The precoders [report, layer, subband, antenna] of rank 1, of rank 2, and so on."""
        reports, subbands, *_, antennas = h.shape
        form, most = self._formats[name], int(self.ranks[users].max())
        ranks, rows = range(1, most + 1), scaled(h.reshape(reports, subbands, -1, antennas))
        if antennas == 1:
            return [np.ones((reports, 1, subbands, 1), h.dtype)]
        # Where Type II's beams fill the panel, all rotations tie on energy, and only the finer search tells them apart.
        if self._simple and (isinstance(form, Type1) or (isinstance(form, Type2) and form.beams < form.panel.size)):
            return [_as_in_the_ideal_chain(rows, form, pmi.codebook(antennas, self._array))]
        if isinstance(form, Type1):
            return (precoders.type1(h, form.words(rank), self._information) for rank in ranks)
        if form:
            return precoders.type2(rows, form, most)
        w = eigenvectors(rows, most).swapaxes(1, 2)
        if name == "rvq":
            vectors = w.reshape(reports, -1, antennas).transpose(2, 0, 1).copy().conj()
            feedback = Feedback(vectors, "rvq", self._array, self._seed, _STREAM, key)
            w = feedback.reports(np.arange(reports), self._rvq_bits[users]).transpose(1, 2, 0).reshape(w.shape)
        return (w[:, :rank] for rank in ranks)

    def _information(self, heard: Complexes) -> Floats:
        """Each subband's part [..., subband] of the mean information, for H·W [rx, layer, ..., subband, point]."""
        information = self._quality.information(mmse_sinr(heard, self._evm))
        parts: Floats = np.einsum("...sp,sp->...s", information.sum(0), self._weight / len(information))
        return parts

    def _cqi(self, information: Floats) -> Ints:
        """The highest CQI that is reached."""
        return np.searchsorted(self._quality.needed[1:], information, side="right")


def _as_in_the_ideal_chain(rows: Complexes, form: WidebandFormat, book: Codebook) -> Complexes:
    """One layer: under Type I with the largest Σ‖H·v‖², and under Type II each subband's top eigenvector, rounded."""
    if isinstance(form, Type1):
        v = pmi.type1(book, pmi.subband_pmi(book, rows.transpose(2, 1, 3, 0).copy()), rows.dtype)
    else:
        (v,) = pmi.subband_type2(book, eigenvectors(rows, 1)[:, :, 0].transpose(1, 2, 0).copy().conj(), [form])
    return v.T[:, None]


def _format(name: str, antennas: int, array: Array) -> Format | None:
    """The NR format of this name. There is none on one port, which has only a CQI to report."""
    if antennas == 1 or name in _IDEALISED:
        return None
    try:
        offer = pmi.codebook(antennas, array).formats
    except InvalidInput as error:
        cure = f"must be rvq or perfect on this array, not {name!r}; or change the array ({error})"
        raise InvalidInput("report", cure) from None
    if name not in offer:
        raise InvalidInput("report", f"must be one of {', '.join(offer)}, rvq or perfect on this array, not {name!r}")
    return offer[name]


def _by_subband(subband: Ints) -> tuple[Ints, Floats]:
    """The points [subband, point] of each subband, and their weights in the band. Padding has the weight 0."""
    counts = np.bincount(subband)
    used = np.arange(counts.max()) < counts[:, None]
    point = np.zeros(used.shape, np.int64)
    point[used] = np.argsort(subband, stable=True)
    return point, used / subband.size
