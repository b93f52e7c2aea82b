"""The layers that a channel can carry: its eigenvectors, and the SINRs that a precoder's layers get."""

import numpy as np

from ..checks import Floats
from ..link import linalg
from ..link.sampling import Complexes

_ROUNDS = 3  # of three squarings each: an eigenvalue 1% below the largest keeps 0.6% of its weight


def eigenvectors(h: Complexes, count: int) -> Complexes:
    """The top unit eigenvectors [..., layer, antenna] of HᴴH, for H [..., row, antenna] that has been `scaled`.

    Each is found by way of the smaller Gram matrix, and then taken out of H.
    """
    found: list[Complexes] = []
    for _ in range(count):
        if found:
            h = h - (h @ found[-1][..., None]) * found[-1][..., None, :].conj()
        adjoint = h.conj().mT
        wide = h.shape[-2] < h.shape[-1]
        found.append(unit((adjoint @ _top(h @ adjoint) if wide else _top(adjoint @ h))[..., 0]))
    return np.stack(found, axis=-2)


def mmse_sinr(heard: Complexes, evm: float) -> Floats:
    """The SINRs [layer, ...] of layers that share the power equally, where `heard` [rx, layer, ...] is E = H·W.

    With r layers, g = 1/[(I + EᴴE/r)⁻¹]_ll − 1, and SINR = 1/(1/g + evm²). Single precision would fail at 70 dB.
    """
    rx, rank, *shape = heard.shape
    e = np.ascontiguousarray(heard, np.complex128).reshape(rx, rank, -1)
    if rank == 1:
        g = linalg.squared(e).sum(0)
    else:
        gram, diagonal = linalg.gram(e), np.arange(rank)
        gram[diagonal, diagonal] += rank
        g = np.maximum(1 / (rank * linalg.positive_inverse(gram)[diagonal, diagonal].real) - 1, 0)
    return np.reshape(g / (1 + evm**2 * g), (rank, *shape))


def scaled(h: Complexes) -> Complexes:
    """Each report's channel [report, ...] with entries of about 1 at most, so that its powers stay in range."""
    largest = np.abs(h.view(h.real.dtype)).max(tuple(range(1, h.ndim)), keepdims=True)
    return np.multiply(h, (1 / np.maximum(largest, 1e-30)).astype(h.dtype))


def unit(vectors: Complexes) -> Complexes:
    """Vectors along the last axis at length 1. One that is zero becomes the first axis."""
    squared = np.vecdot(vectors, vectors).real
    zero = squared < 1e-30
    result: Complexes = vectors * (~zero / np.sqrt(squared + zero))[..., None].astype(vectors.dtype)
    result[..., 0] += zero
    return result


def _top(gram: Complexes) -> Complexes:
    """The top eigenvector [..., row, 1] of each Gram matrix, as the longest column of a high power of it.

    On small matrices this takes a quarter of the time of LAPACK's whole decomposition.
    """
    for _ in range(_ROUNDS):
        gram = _with_unit_trace(gram)
        for _ in range(3):
            gram = gram @ gram
    size = gram.shape[-1]
    flat = gram.reshape(-1, size, size)
    longest = np.einsum("...ii->...i", flat.real).argmax(-1)
    return unit(flat[np.arange(len(flat)), :, longest]).reshape(*gram.shape[:-1], 1)


def _with_unit_trace(gram: Complexes) -> Complexes:
    trace = np.einsum("...ii", gram.real) + np.float32(1e-30)
    return np.multiply(gram, (1 / trace).astype(gram.dtype)[..., None, None])
