"""Reports and beams as plain functions on the caller's arrays, for use inside another simulator.

Arrays are [..., user, antenna], with ports in NR order. A user receives h·w, with no conjugate.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats, Ints
from .errors import InvalidInput
from .link import linalg, sampling
from .link import pmi as search
from .link.array import Array
from .link.beam import DEFAULT_REGULARIZATION, Aim, Beam, beams
from .link.random_codebook import check_codebook_bits
from .link.report import NR_CSI, Csi, Feedback, bought, formats, reporting
from .link.sampling import Complexes
from .model import Cell, Plan, check_antennas, check_clusters

_BLOCK = 2**16  # entries of the channels that are worked on at once


@dataclass(frozen=True, eq=False)
class Reports:
    """What each user feeds back, as `report_channels` returns it.

    Attributes
    ----------
    precoder : ndarray of complex, shape (..., user, antenna)
        The unit precoder that each user asks for. It is zero if the user does not report.
    format : tuple of str or None
        Each user's NR format, or None if it has none.
    pmi : ndarray of int, shape (..., user, 3)
        The indices (i11, i12, i2) of a Type I report, and −1 for other reports.
    """

    precoder: Complexes
    format: tuple[str | None, ...]
    pmi: Ints


def report_channels(
    h: ArrayLike, bits: ArrayLike, csi: Csi = "rvq", array: Array | None = None, *, seed: int = 0
) -> Reports:
    """Quantise channels into the wideband, rank-1 reports that each user's bits buy.

    Parameters
    ----------
    h : array_like of complex, shape (..., user, antenna)
        The channels, at any scale, with ports in NR order. A user receives h·w from a beam w, with no conjugate.
    bits : array_like of int, shape (user,)
        The bits of each user's report. A user whose bits buy nothing does not report.
    csi : str, default "rvq"
        The feedback model: "rvq" for random codebooks, "nr_type1" for NR's Type I, "nr" for the largest Type I or
        Type II format that fits, or "perfect". "codebook", "cell" and "constant" are the paper's other models.
    array : Array, optional
        The panel. By default it is one row, with two polarisations under NR.
    seed : int, default 0
        It draws the errors of random codebooks.

    Returns
    -------
    Reports
        Each user's precoder, format and PMI.

    Examples
    --------
    >>> reports = report_channels([[1, 1j, -1, -1j]], bits=[5], csi="nr")
    >>> reports.format, reports.pmi.tolist()
    (('type1',), [[6, 0, 2]])
    """
    checks.choice("csi", csi, Csi)
    array = checks.optional("array", array, Array(2 if csi in NR_CSI else 1))
    channels = _per_user_vectors("h", h)
    *_, users, antennas = channels.shape
    budget, seed = checks.whole_per_user("bits", bits, users), checks.whole("seed", seed, 0)
    check_codebook_bits(csi, budget)
    who, names = np.flatnonzero(reporting(csi, antennas, array, budget)), report_names(csi, antennas, array, budget)
    flat = channels.reshape(-1, users, antennas)
    precoder, pmi = np.zeros_like(flat), np.full((len(flat), users, 3), -1)
    for number, span in enumerate(_spans(flat)):
        block = _unit_vectors(flat[span])
        precoder[span, who] = Feedback(block, csi, array, seed, 0, number).reports(who, budget[who]).T
        for user in (user for user, name in enumerate(names) if name == "type1"):
            pmi[span, user] = search.pmi(search.codebook(antennas, array), block[:, user]).T
    return Reports(precoder.reshape(channels.shape), names, pmi.reshape(*channels.shape[:-1], 3))


def report_names(csi: Csi, antennas: int, array: Array, bits: Ints) -> tuple[str | None, ...]:
    """The NR format that each number of bits buys, or None."""
    offer = formats(csi, antennas, array)
    return tuple(offer[index].name if index >= 0 else None for index in bought(offer, bits).tolist())


def report_sizes(cell: Cell) -> list[int]:
    """The bits of each NR format that the cell offers, rising."""
    return [form.bits for form in formats(cell.csi, cell.antennas, cell.array)]


def type1_precoder(pmi: ArrayLike, antennas: int, array: Array | None = None, *, rank: int | None = None) -> Complexes:
    """Turn Type I indices into precoders, by the single-panel codebook of 3GPP TS 38.214 (5.2.2.2.1, mode 1).

    Parameters
    ----------
    pmi : array_like of int, shape (..., 3) or (..., 4)
        The indices (i11, i12, i2), or with a `rank` (i11, i12, i13, i2). They count from 0, and one that the array
        or the rank does not use is 0. For a subband report, give a row for each subband's i2.
    antennas : int
        The number of CSI-RS ports.
    array : Array, optional
        The panel. By default it is one row with two polarisations.
    rank : int, optional
        The number of layers, from 1 to 4. Without it there is one, and the result has no axis of layers.

    Returns
    -------
    ndarray of complex, shape (..., antenna) or (..., antenna, layer)
        Each layer's precoder, of length 1. Divide by the square root of the rank for the standard's matrix.

    Raises
    ------
    InvalidInput
        If an index is out of range. Its `field` names that index, such as ``pmi.i13``.

    Examples
    --------
    >>> type1_precoder([3, 0, 1], 8).shape
    (8,)
    >>> type1_precoder([[3, 0, 1, i2] for i2 in (0, 1, 1)], 8, rank=2).shape
    (3, 8, 2)
    """
    array = checks.optional("array", array, Array(2))
    book, indices = search.codebook(checks.antennas(antennas), array), checks.rectangular("pmi", pmi)
    if rank is None:
        words, names, where = book.words, ["i11", "i12", "i2"], "on this array"
    elif (rank := checks.whole("rank", rank, 1)) <= (most := book.type1.max_rank(1)):
        words, names, where = (
            book.type1.words(rank).precoder.mT,
            ["i11", "i12", "i13", "i2"],
            f"at rank {rank} on this array",
        )
    else:
        raise InvalidInput("rank", f"must be from 1 to {most} on {book.ports} ports, not {rank}")
    if indices.shape[-1:] != (len(names),) or indices.dtype.kind not in "iu":
        raise InvalidInput("pmi", f"must hold whole numbers ({', '.join(names)}) on its last axis")
    flat, counts = indices.reshape(-1, len(names)), words.shape[: len(names)]
    if (wrong := (flat < 0) | (flat >= counts)).any():
        index = wrong.any(0).argmax()
        allowed = f"from 0 to {counts[index] - 1}" if counts[index] > 1 else "0"
        raise InvalidInput(f"pmi.{names[index]}", f"must be {allowed} {where}")
    return words[tuple(flat.T)].reshape(*indices.shape[:-1], *words.shape[len(names) :])


def form_beams(
    precoder: ArrayLike,
    cluster: ArrayLike,
    strength: ArrayLike,
    beam: Beam = "regularized",
    regularization: float = DEFAULT_REGULARIZATION,
    *,
    seed: int = 0,
) -> Complexes:
    """Form one beam for each cluster from the users' reports.

    Parameters
    ----------
    precoder : array_like of complex, shape (..., user, antenna)
        The reported precoders. A user whose precoder is always zero does not report.
    cluster : array_like of int, shape (user,)
        Each user's cluster, counted from 1. The users of a cluster share a beam.
    strength : array_like of float, shape (user,)
        It ranks the users of a cluster, as a cell's `cnr` does. Only its order matters.
    beam : {"regularized", "matched", "random"}, default "regularized"
        Regularised zero-forcing (RZF) aimed at a cluster's strongest reporter, zero-forcing aimed at its strongest
        user, or the paper's random direction that nulls the other clusters' reports.
    regularization : float, default 0.1
        The diagonal loading of the regularised beam, relative to reports of length 1.
    seed : int, default 0
        It draws the beams that no report steers.

    Returns
    -------
    ndarray of complex, shape (..., antenna, cluster)
        Beams of length 1, in the order of the cluster numbers.

    Examples
    --------
    >>> precoder = type1_precoder([[0, 0, 0], [1, 0, 0], [8, 0, 2]], 8)
    >>> form_beams(precoder, cluster=[1, 1, 2], strength=[100, 3, 20]).shape
    (8, 2)
    """
    checks.choice("beam", beam, Beam)
    load = checks.regularization(regularization) * (beam == "regularized")
    reports = _per_user_vectors("precoder", precoder)
    *_, users, antennas = reports.shape
    ranks = np.unique(checks.per_user("strength", strength, users), return_inverse=True)[1]
    cell, flat = Cell(antennas, 1, 0, ranks + 1), reports.reshape(-1, users, antennas)
    groups, told = cell.members(check_clusters(cluster, users)), np.asarray(flat.any(axis=(0, 2)))
    check_antennas(cell, [int(told[group].sum()) for group in groups], beam)
    aim, seed = Aim.of(groups, told, beam), checks.whole("seed", seed, 0)
    result = np.empty((len(flat), antennas, len(groups)), flat.dtype)
    for number, span in enumerate(_spans(flat)):
        vectors = _unit_vectors(flat[span][:, aim.user])
        unknown = aim.blind[:, None] | (~vectors.any(0) & (np.arange(aim.user.size) < len(groups))[:, None])
        z = sampling.normal(sampling.generator(seed, 1, number), antennas, int(unknown.sum()))
        vectors[:, unknown] = linalg.normalised(z.astype(vectors.dtype))
        result[span] = beams(vectors, aim, load).transpose(2, 0, 1)
    return result.reshape(*reports.shape[:-2], antennas, len(groups))


def mean_patterns(cell: Cell, plan: Plan, azimuth_deg: ArrayLike, trials: int = 256) -> Floats:
    """[cluster, azimuth]: E |a·w|² of a plan's beams, summed over the polarisations, for a_l = exp(jπ·l·sin θ)."""
    users, columns = np.flatnonzero(plan.cluster), cell.array.columns(cell.antennas)
    h = cell.channel.source(cell.antennas, cell.array, users)(sampling.generator(0), np.arange(trials))
    reports = report_channels(h.T, plan.bits[users], cell.csi, cell.array)
    w = form_beams(reports.precoder, plan.cluster[users], cell.cnr[users], plan.beam, plan.regularization)
    steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(azimuth_deg)), np.arange(columns)))
    return (np.abs(steering @ w.reshape(-1, columns, w.shape[-1])) ** 2).sum(0).T / trials


def _per_user_vectors(field: str, values: ArrayLike) -> Complexes:
    array = checks.channels(field, values)
    if array.ndim < 2:
        raise InvalidInput(field, f"must have the axes [..., user, antenna]; its shape is {array.shape}")
    return array


def _spans(flat: Complexes) -> list[slice]:
    step = max(_BLOCK // flat[0].size, 1)
    return [slice(first, first + step) for first in range(0, len(flat), step)]


def _unit_vectors(block: Complexes) -> Complexes:
    """[sample, user, antenna] at any scale, as unit vectors [antenna, user, sample] in double precision."""
    vectors = np.array(block.T, np.complex128, order="C")
    return linalg.normalised(vectors / np.maximum(np.abs(vectors).max(0), 1e-300))
