"""What users report of a band: a precoder for each subband, and one CQI."""

from collections.abc import Sequence

import numpy as np

from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link import linalg
from ..link import pmi as search
from ..link.array import Array
from ..link.report import Feedback
from ..link.sampling import Complexes
from ..nr.codebook import Format
from ..nr.tables import CQI_BITS

_STREAM = 2**21 + 2


def subband_of(points: int, subbands: int) -> Ints:
    """Each frequency point's subband."""
    return np.arange(points) * subbands // points


class Reporters:
    """Users with a format each: an NR name, `perfect`, or `rvq` with so many `bits` for each subband."""

    def __init__(self, names: Sequence[str], bits: Ints, antennas: int, array: Array, subbands: int, seed: int) -> None:
        self._bits, self._array, self._subbands, self._seed = bits, array, subbands, seed
        self._users = {name: np.flatnonzero([own == name for own in names]) for name in dict.fromkeys(names)}
        self._formats = {name: _format(name, antennas, array) for name in self._users if name not in ("rvq", "perfect")}
        self.payload: Floats = np.full(len(names), float(CQI_BITS))  # of one report, in bits
        for name, users in self._users.items() if antennas > 1 else ():
            if form := self._formats.get(name):
                self.payload[users] += form.bits + (subbands - 1) * form.subband_bits
            else:
                self.payload[users] += subbands * bits[users] if name == "rvq" else np.inf

    def __call__(self, h: Complexes, snr: Floats, key: int = 0) -> tuple[Complexes, Floats]:
        """For channels [user, time, point, rx, antenna]: the precoders v [time, user, subband, antenna], and the
        efficiencies [time, user], each the mean of log2(1 + snr·‖H·v‖²) over the points. `key` numbers the call.
        """
        users, times, points, _, antennas = h.shape
        v = np.ones((users, times, self._subbands, antennas), h.dtype)
        for name, alike in self._users.items() if antennas > 1 else ():
            v[alike] = self._precoders(name, alike, self._rows(h[alike]), key)
        heard = linalg.squared(h @ v[:, :, subband_of(points, self._subbands), :, None]).sum((3, 4))
        efficiency = np.log2(1 + snr[:, None, None] * heard).mean(2)
        return np.ascontiguousarray(v.swapaxes(0, 1), complex), efficiency.T

    def _rows(self, h: Complexes) -> Complexes:
        """[user, time, subband, row, antenna]: each subband's H stacked, with zeros where it has a point fewer."""
        users, times, points, rx, antennas = h.shape
        if points % self._subbands:
            subband = subband_of(points, self._subbands)
            padded = np.zeros((users, times, self._subbands, points // self._subbands + 1, rx, antennas), h.dtype)
            padded[:, :, subband, np.arange(points) - np.searchsorted(subband, subband)] = h
            h = padded
        return h.reshape(users, times, self._subbands, -1, antennas)

    def _precoders(self, name: str, users: Ints, rows: Complexes, key: int) -> Complexes:
        """[user, time, subband, antenna]."""
        shape, flat = (*rows.shape[:3], -1), rows.reshape(-1, *rows.shape[2:])
        if name == "type1":
            book = search.codebook(rows.shape[4], self._array)
            pmi = search.subband_pmi(book, np.ascontiguousarray(flat.transpose(2, 1, 3, 0)))
            return book.type1(pmi, rows.dtype).T.reshape(shape)
        best = _strongest_row(flat)
        if name in self._formats:
            book = search.codebook(rows.shape[4], self._array)
            (v,) = search.subband_type2(book, np.ascontiguousarray(best.transpose(1, 2, 0)), [self._formats[name]])
            return v.T.reshape(shape)
        by_user = np.ascontiguousarray(best.reshape(users.size, -1, rows.shape[4]).transpose(2, 0, 1))
        feedback = Feedback(by_user, "rvq" if name == "rvq" else "perfect", self._array, self._seed, _STREAM, key)
        return feedback.reports(np.arange(users.size), self._bits[users]).transpose(1, 2, 0).reshape(shape)


def _format(name: str, antennas: int, array: Array) -> Format:
    if antennas == 1:  # there is only the CQI
        return Format(name, 0)
    offer = {form.name: form for form in search.codebook(antennas, array).formats}
    if name not in offer:
        raise InvalidInput("report", f"must be one of {', '.join(offer)}, rvq or perfect on this array, not {name!r}")
    return offer[name]


def _strongest_row(rows: Complexes) -> Complexes:
    """The conjugate of the top eigenvector of HᴴH, for H [..., row, antenna], by way of the smaller Gram matrix."""
    if rows.shape[-2] >= rows.shape[-1]:
        return np.linalg.eigh(rows.conj().mT @ rows)[1][..., -1].conj()
    best = (np.linalg.eigh(rows @ rows.conj().mT)[1][..., -1:].conj().mT @ rows)[..., 0, :]
    return best / (np.linalg.norm(best, axis=-1, keepdims=True) + np.float32(1e-30))
