"""Linear algebra on many small matrices at once: arrays are [row, column, trial].

LAPACK spends microseconds on each tiny matrix; these work along the trial axis instead.
"""

import numpy as np

from .sampling import Complexes, Reals

_BLAS_FROM = 500  # multiplications in one product above which a BLAS call for each trial is faster


def product(a: Complexes, b: Complexes) -> Complexes:
    """a·b."""
    if a.shape[1] > 2 and a.shape[0] * a.shape[1] * b.shape[1] > _BLAS_FROM and min(len(a), b.shape[1]) > 3:
        stacks = [np.ascontiguousarray(matrix.transpose(2, 0, 1)) for matrix in (a, b)]
        return np.ascontiguousarray((stacks[0] @ stacks[1]).transpose(1, 2, 0))
    if a.shape[1] > 2 * len(a):
        return np.stack([(row[:, None] * b).sum(0) for row in a])
    total = a[:, 0, None] * b[0]
    for k in range(1, a.shape[1]):
        total += a[:, k, None] * b[k]
    return total


def adjoint(a: Complexes) -> Complexes:
    """The conjugate transpose."""
    return a.conj().swapaxes(0, 1)


def squared(a: Complexes) -> Reals:
    """|a|², element by element."""
    parts = np.square(a.view(np.float32))
    return parts[..., ::2] + parts[..., 1::2]


def squared_norms(a: Complexes) -> Reals:
    """The squared length of each column, never 0."""
    parts = a.view(np.float32)
    sums = np.einsum("i...,i...->...", parts, parts)
    return sums[..., ::2] + sums[..., 1::2] + np.float32(1e-30)


def normalised(a: Complexes) -> Complexes:
    """Columns scaled to length 1."""
    return a * (1 / np.sqrt(squared_norms(a))).astype(np.complex64)


def orthonormal(a: Complexes) -> Complexes:
    """An orthonormal basis of the columns, by Gram-Schmidt on halves."""
    half = a.shape[1] // 2
    if not half:
        return normalised(a)
    first = orthonormal(a[:, :half])
    return np.concatenate([first, orthonormal(rejected(a[:, half:], first))], axis=1)


def rejected(a: Complexes, basis: Complexes) -> Complexes:
    """What is left of the columns outside the span of an orthonormal `basis`."""
    return a - product(basis, product(adjoint(basis), a))


def lower_inverse(a: Complexes) -> Complexes:
    """The inverse of a lower triangle with a real diagonal."""
    inverse = np.zeros(a.shape, np.complex64)
    diagonal = np.arange(len(a))
    inverse[diagonal, diagonal] = 1 / a[diagonal, diagonal].real
    _fill_below_diagonal(a * -1, inverse)
    return inverse


def _fill_below_diagonal(negated: Complexes, inverse: Complexes) -> None:
    if half := len(inverse) // 2:
        top, bottom = slice(half), slice(half, None)
        for part in (top, bottom):
            _fill_below_diagonal(negated[part, part], inverse[part, part])
        inverse[bottom, top] = product(inverse[bottom, bottom], product(negated[bottom, top], inverse[top, top]))
