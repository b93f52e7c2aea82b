"""How a handset finds the precoder of each NR format, which the standard leaves to it.

Precoders are [report, layer, subband, antenna].
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..checks import Bools, Floats
from ..link import linalg
from ..link.sampling import Complexes, Reals
from ..nr.type1 import Words
from ..nr.type2 import (
    AMPLITUDES,
    DIFFERENTIAL_AMPLITUDES,
    REFERENCE_AMPLITUDES,
    WINDOW_FROM,
    EnhancedType2,
    Type2,
)
from .layers import eigenvectors, scaled, unit

_SHORTLIST = 32  # Type I precoders that are judged by what they would carry
_TOGETHER = 2**17  # values of H·W that are judged at once, so that they stay in the cache
_CONCENTRATION = 1.1  # above 1, so that of two rotations with the same energy the one with fewer strong beams wins
_ALIGNMENTS = 2  # of enhanced Type II's layers; more of them lose about as often as they gain


def type1(h: Complexes, words: Words, information: Callable[[Complexes], Floats]) -> Complexes:
    """The Type I precoders for channels [report, subband, point, rx, antenna].

    The most promising pairs of beams are tried with each co-phase. `information` takes H·W
    [rx, layer, ..., subband, point], and gives each subband's part of the band's information.
    """
    reports, subbands, points, rx, antennas = h.shape
    *_, cophases, rank, _ = words.precoder.shape
    count, best = min(_SHORTLIST // cophases, words.pair.size // 2), []
    step = max(1, _TOGETHER // (subbands * points * rx * rank * count * cophases))
    for some in np.split(h.reshape(reports, -1, antennas), range(step, reports, step)):
        listed, report = np.argpartition(_promise(some, words, rank), -count)[:, -count:], np.arange(len(some))
        w = words.precoder.reshape(-1, cophases, rank, antennas)[listed].astype(h.dtype)
        heard = (w.reshape(len(some), -1, antennas) @ some.mT).reshape(*w.shape[:-1], subbands, points, rx)
        carried = information(heard.transpose(6, 3, 2, 0, 1, 4, 5))  # [i2, report, pair, subband]
        pair = carried.max(0).sum(-1).argmax(-1)
        best.append(w[report[:, None], pair[:, None], carried[:, report, pair].argmax(0)])
    return np.concatenate(best).swapaxes(1, 2)


def type2(rows: Complexes, form: Type2 | EnhancedType2, max_rank: int) -> Iterator[Complexes]:
    """The precoders of each rank up to `max_rank`, for `scaled` channels [report, subband, row, antenna].

    Each is [Σ c_i·v_i; Σ c_(i+L)·v_i], where the coefficients c are the rounded eigenvectors of the channel as it is
    heard through the L beams v.
    """
    reports, basis = len(rows), _strongest_beams(rows, form)
    through = (rows.reshape(reports, -1, form.panel.size) @ basis.mT).reshape(*rows.shape[:-1], -1)
    exact = np.ascontiguousarray(eigenvectors(through, max_rank).swapaxes(1, 2))
    for c in (exact[:, :rank] for rank in range(1, max_rank + 1)):
        if isinstance(form, Type2):
            rounded = _rounded(c, form.phases)
        else:
            rounded = _delay_vectors(c.shape[2]) @ _quantised(_compressed(c, form), form)
        yield unit((rounded.reshape(reports, -1, form.beams) @ basis).reshape(*c.shape[:-1], -1))


def _promise(h: Complexes, words: Words, rank: int) -> Reals:
    """How much each pair of Type I beams [report, pair] promises, from the covariance R of one polarisation.

    With e_ij = v_iᴴ·R·v_j, it is e_11·e_22. Over two layers the polarisations can no longer keep the layers apart,
    and the beams must: it is then the determinant e_11·e_22 − |e_12|², and at rank 3 the first beam counts twice.
    """
    (first, second), beams = words.pair.reshape(-1, 2).T, words.beams.astype(h.dtype)
    weighted = beams @ _covariance(scaled(h), beams.shape[1])
    energy = _energies(weighted, beams)
    promise: Reals = energy[:, first] * energy[:, second]
    if rank > 2:
        promise -= np.abs(np.vecdot(weighted.take(first, axis=1), beams[second])) ** 2
    return promise * energy[:, first] if rank == 3 else promise


def _strongest_beams(h: Complexes, form: Type2 | EnhancedType2) -> Complexes:
    """The L orthogonal beams [report, L, element] that bring the most energy."""
    panel, beams = form.panel, form.panel.rotated.astype(h.dtype)
    energy = _energies(beams @ _covariance(h, panel.size), beams).reshape(len(h), panel.size, panel.rotations).mT
    rotation = (np.sort(energy)[..., -form.beams :] ** _CONCENTRATION).sum(-1).argmax(-1)
    beam = np.argsort(energy[np.arange(len(h)), rotation])[:, -form.beams :]
    return beams[beam * panel.rotations + rotation[:, None]]


def _rounded(c: Complexes, phases: int) -> Complexes:
    """Coefficients [report, layer, subband, 2L] as Type II has them: an amplitude for the band, and one of N phases.

    A subband's common phase is free. It is set so that c lies near the allowed phases, by the angle of
    Σ |c|²·exp(jN·arg c). An amplitude is then the band's mean of what c has along its rounded phase.
    """
    size, angle, step = np.abs(c), np.angle(c) * phases, np.float32(2 * np.pi)
    power = size * size
    angle -= np.arctan2(np.vecdot(power, np.sin(angle)), np.vecdot(power, np.cos(angle)))[..., None]
    turns = np.rint(angle / step)
    amplitude = np.einsum("rlsi,rlsi->rli", size, np.cos((angle - turns * step) / phases))[:, :, None]
    return np.multiply(_nearest(amplitude / amplitude.max(-1, keepdims=True), AMPLITUDES), _phasors(turns, phases))


def _compressed(c: Complexes, form: EnhancedType2) -> Complexes:
    """The few values x [report, layer, delay, 2L] that stand for coefficients c [report, layer, subband, 2L].

    A subband's layers may be turned by any unitary matrix, and still span the same space. The turn decides how well
    they compress. It first makes each layer's strongest beam real, and then follows what the kept values give back.
    """
    y, by_subband = _delay_vectors(c.shape[2]), c.swapaxes(1, 2)
    strongest = np.square(np.abs(c)).sum(2, keepdims=True).argmax(-1, keepdims=True)
    x = _pruned(y.conj() @ (c * unit(np.take_along_axis(c, strongest, -1)).conj()), form)
    for _ in range(_ALIGNMENTS):
        turn = _unitary((y @ x).swapaxes(1, 2) @ by_subband.conj().mT)
        x = _pruned(y.conj() @ (turn @ by_subband).swapaxes(1, 2), form)
    return x


def _pruned(x: Complexes, form: EnhancedType2) -> Complexes:
    """x with each layer's strongest value shifted to delay 0, and zeros outside its M delays and the largest values."""
    reports, rank, subbands, coefficients = x.shape
    delays, most, delay = form.delays(rank, subbands), form.nonzero(subbands), np.arange(subbands)
    shift, strongest = np.divmod(linalg.squared(x).reshape(reports, rank, -1).argmax(-1), coefficients)
    report, layer = np.indices((reports, rank))
    x = x[report[..., None], layer[..., None], (delay + shift[..., None]) % subbands]
    power = linalg.squared(x)
    by_delay = np.einsum("rldi->rld", power)
    if subbands >= WINDOW_FROM:  # 2M delays around 0, the same for all layers
        windows = (delay + np.arange(2 * delays)[:, None]) % subbands < 2 * delays
        by_delay = np.where(windows[(by_delay.sum(1) @ windows.T).argmax(-1), None], by_delay, -1)
    by_delay[..., 0] = power[report, layer, 0, strongest] = np.inf
    power = (power * _largest(by_delay, delays)[..., None]).reshape(reports, rank, -1)
    kept = _largest(power, most)
    if rank > 2:
        kept &= _largest((power * kept).reshape(reports, -1), 2 * most).reshape(kept.shape)
    return x * (kept & (power > 0)).reshape(x.shape)


def _quantised(x: Complexes, form: EnhancedType2) -> Complexes:
    """x over its strongest value, as a polarisation's reference amplitude × a differential one × a phase."""
    strongest = np.take_along_axis(x[:, :, :1], np.abs(x[:, :, :1]).argmax(-1, keepdims=True), -1)
    x = (x / strongest).reshape(*x.shape[:-1], 2, form.beams)
    size = np.abs(x)
    reference = _nearest(size.max(2, keepdims=True).max(4, keepdims=True), REFERENCE_AMPLITUDES)
    amplitude = reference * _nearest(size / reference, np.append(0, DIFFERENTIAL_AMPLITUDES))
    turns = np.rint(np.angle(x) * (form.phases / (2 * np.pi)))
    return np.reshape(amplitude * _phasors(turns, form.phases), (*x.shape[:-2], -1))


def _covariance(h: Complexes, elements: int) -> Complexes:
    """Σ gᵀ·conj(g) [report, element, element] over the polarisations g of each report's channels."""
    halves = h.reshape(len(h), -1, elements)
    return halves.mT @ halves.conj()


def _energies(weighted: Complexes, beams: Complexes) -> Reals:
    """Σ |g·v|² [report, beam] for beams v, where `weighted` is the beams times the `_covariance`."""
    return np.abs(np.einsum("rbe,be->rb", weighted.view(weighted.real.dtype), beams.view(beams.real.dtype)))


def _delay_vectors(subbands: int) -> Complexes:
    """y[t, n] = exp(j2π·t·n/N3)."""
    return _phasors(np.outer(np.arange(subbands), np.arange(subbands)), subbands)


def _phasors(turns: np.ndarray, phases: int) -> Complexes:
    """exp(j2π·turns/phases), for whole turns."""
    return np.exp(2j * np.pi * np.arange(phases) / phases).astype(np.complex64).take(turns.astype(int) % phases)


def _unitary(matrix: Complexes) -> Complexes:
    """The rows made orthonormal in their order. A small diagonal gives a direction to those that depend on others."""
    rows = unit(matrix) + np.eye(matrix.shape[-1], dtype=matrix.dtype) / 1000
    for k in range(rows.shape[-2]):
        row = rows[..., k : k + 1, :] = unit(rows[..., k : k + 1, :])
        rows[..., k + 1 :, :] -= np.vecdot(row, rows[..., k + 1 :, :])[..., None] * row
    return rows


def _nearest(values: Reals, alphabet: Floats) -> Reals:
    return alphabet.astype(values.dtype)[np.searchsorted((alphabet[1:] + alphabet[:-1]) / 2, values)]


def _largest(values: Reals, count: int) -> Bools:
    """Marks the `count` largest along the last axis."""
    marked = np.zeros(values.shape, bool)
    np.put_along_axis(marked, np.argpartition(values, -count)[..., -count:], True, -1)
    return marked
