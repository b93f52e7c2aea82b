"""An array's NR codebook, and the search for the rank-1 Type I and Type II precoders of many channels.

Channels and precoders are [port, vector] here unless they say otherwise, in single or double precision.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..checks import Bools, Ints
from ..errors import InvalidInput
from ..nr.codebook import Codebook
from ..nr.panel import PANELS
from ..nr.type2 import AMPLITUDES, Type2
from . import linalg
from .array import Array
from .sampling import Complexes, Reals

_TIE = 1e-5  # relative; energies closer than this differ by rounding
_INDEX_MASK = 15  # enough to number the 16 orthogonal beams of the largest panel


@cache
def codebook(antennas: int, array: Array) -> Codebook:
    """The codebook of an array, if the standard has one."""
    if array.polarizations != 2:
        cure = "for one, or for one antenna, set csi to rvq"
        raise InvalidInput("array.polarizations", f"must be 2 for NR reports, which need two polarisations; {cure}")
    if (panel := (array.columns(antennas), array.rows)) not in PANELS:
        sizes = ", ".join(str(2 * n1 * n2) for n1, n2 in PANELS if n2 == array.rows)
        cure = f"use one of {sizes} antennas, or other rows" if sizes else "use 1 to 4 rows"
        if antennas > (most := max(2 * n1 * n2 for n1, n2 in PANELS)):
            cure = f"ours end at {most} ports, as those of Release 15 do, so give the ports that users see, or use rvq"
        raise InvalidInput("array", f"we have no NR codebook for {antennas} antennas with rows = {array.rows}; {cure}")
    return Codebook(*panel)


def pmi(book: Codebook, h: Complexes) -> Ints:
    """(i11, i12, i2) of the Type I precoder for each channel."""
    return subband_pmi(book, h[None, None])[:, 0]


def subband_pmi(book: Codebook, h: Complexes) -> Ints:
    """(i11, i12, i2) as [3, subband, vector], for channels [row, subband, port, vector].

    The precoders [v; jⁿ·v] have one v for the band, and the largest Σ|h·w|² over the rows and subbands.
    With a = h1·v and b = h2·v, |a + jⁿ·b|² = |a|² + |b|² + 2·Re(j⁻ⁿ·a·conj(b)).
    """
    a, b = np.moveaxis(book.grid.astype(h.dtype) @ h.reshape(*h.shape[:2], 2, book.size, -1), 2, 0)
    cross, energy = _pooled(a * b.conj()), _pooled(linalg.squared(a) + linalg.squared(b))
    beam = _first_largest(_pooled(energy + 2 * np.maximum(np.abs(cross.real), np.abs(cross.imag))))
    best = cross[:, beam, np.arange(beam.size)]
    phase = np.where(np.abs(best.real) >= np.abs(best.imag), 2 * (best.real < 0), 1 + 2 * (best.imag < 0))
    return np.array(np.broadcast_arrays(*np.divmod(beam, book.extent[1]), phase))


def type1(book: Codebook, indices: Ints, dtype: np.dtype) -> Complexes:
    """The unit precoders [port, ...] that PMIs [3, ...] stand for."""
    words = np.ascontiguousarray(book.words.reshape(-1, book.ports).T, dtype)
    return words.take((indices[0] * book.extent[1] + indices[1]) * 4 + indices[2], axis=1)


def type2(book: Codebook, h: Complexes, formats: Sequence[Type2]) -> list[Complexes]:
    """The Type II precoder of each format for each channel."""
    return [precoder[:, 0] for precoder in subband_type2(book, h[None], formats)]


def subband_type2(book: Codebook, h: Complexes, formats: Sequence[Type2]) -> list[Complexes]:
    """Each format's unit precoders [port, subband, vector], for channels [subband, port, vector].

    A precoder is [Σ p_i·φ_i·v_i; Σ p_(i+L)·φ_(i+L)·v_i], and only its phases φ differ between the subbands.
    The standard leaves the choice to the receiver. This one expands conj(h) in each rotation's orthogonal beams,
    keeps the rotation and the L beams with the most energy, and rounds their coefficients relative to the largest.
    Rotations tie where the beams fill a whole row or column of the panel, and then the first is taken.
    """
    grid, subbands, vectors = book.rotated.astype(h.dtype), len(h), np.arange(h.shape[2])
    # [subband, polarisation, grid beam, vector], the coefficients' conjugates
    heard = grid @ h.reshape(subbands, 2, book.size, -1)
    energy = _pooled(linalg.squared(heard)).sum(0).reshape(book.size, book.rotations, -1)
    top_energy, top_beam = _largest(energy, max(form.beams for form in formats))
    precoders = []
    for form in formats:
        kept = top_energy[: form.beams].sum(0)
        rotation = _first_largest(kept >= (1 - _TIE) * kept.max(0))
        beam = top_beam[: form.beams].reshape(form.beams, -1).take(rotation * vectors.size + vectors, axis=1)
        place = (beam * book.rotations + rotation) * vectors.size + vectors  # [L, vector], in a flat grid
        coefficients = heard.reshape(subbands, 2, -1).take(place, axis=2).conj()
        rounded = _rounded(coefficients.reshape(subbands, 2 * form.beams, -1), form.phases)
        rounded = rounded.reshape(subbands, 2, form.beams, 1, -1).transpose(2, 1, 3, 0, 4)
        chosen = grid.T.take(place // vectors.size, axis=1).swapaxes(0, 1)  # [L, element, vector]
        precoder = sum(rounded[i] * chosen[i, :, None] for i in range(form.beams))
        precoders.append(linalg.normalised(np.ascontiguousarray(precoder).reshape(2 * book.size, subbands, -1)))
    return precoders


def _pooled(values: np.ndarray) -> np.ndarray:
    """The sum along the first axis, without a copy where that has one entry."""
    return values[0] if len(values) == 1 else values.sum(0)


def _first_largest(values: Reals | Bools) -> Ints:
    """argmax along the first axis, at the speed of max."""
    countdown = np.arange(len(values), 0, -1, dtype=np.int16)[:, None]
    return len(values) - ((values == values.max(0)) * countdown).max(0).astype(np.int64)


def _largest(energy: Reals, count: int) -> tuple[Reals, Ints]:
    """The `count` largest entries along the first axis, falling, and their indices.

    Positive floats sort as their bit patterns do. The index rides in the lowest bits, where it also breaks ties.
    """
    keys = energy.view(f"i{energy.itemsize}") | _INDEX_MASK
    keys -= np.arange(len(keys), dtype=keys.dtype)[:, None, None]
    top = np.zeros((count, *keys.shape[1:]), keys.dtype)
    for key in keys:
        for held in top:
            key, held[:] = np.minimum(held, key), np.maximum(held, key)
    return top.view(energy.dtype), _INDEX_MASK - (top & _INDEX_MASK)


def _rounded(coefficients: Complexes, phases: int) -> Complexes:
    """Coefficients [subband, 2L, vector] over the band's largest, at the nearest allowed amplitude and phase."""
    power, vectors = _pooled(linalg.squared(coefficients)), np.arange(coefficients.shape[2])
    strongest = _first_largest(power)
    relative = coefficients * coefficients[:, strongest, vectors][:, None].conj()
    power /= np.maximum(power[strongest, vectors], 1e-30)
    power[strongest, vectors] = 1  # also of a channel that is zero
    level = np.zeros(power.shape, np.uint8)
    for threshold in (((AMPLITUDES[1:] + AMPLITUDES[:-1]) / 2) ** 2).tolist():
        level += power > threshold
    turns = np.rint(np.arctan2(relative.imag, relative.real) * (phases / (2 * np.pi))).astype(np.int8) & (phases - 1)
    alphabet = np.outer(AMPLITUDES, np.exp(2j * np.pi * np.arange(phases) / phases)).astype(coefficients.dtype)
    return alphabet.take(level * phases + turns)
