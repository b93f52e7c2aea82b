"""The bit allocation at high power: Theorem 5 and its corollary."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..model import Cell, check_clusters


def high_power_bits(cell: Cell, cluster: ArrayLike) -> Floats:
    """Give the feedback bits that the paper's allocation tends to as the power grows (Theorem 5).

    With M antennas and K users in a cluster, each doubling of the power gives the strongest (M−1)(1 − 1/K) more bits,
    and each of the others (M−1)/K fewer.

    Parameters
    ----------
    cell : Cell
        Gives the antennas, the budgets and the users' strengths.
    cluster : array_like of int, shape (users,)
        Each user's cluster, counted from 1; 0 is not scheduled. There must be two or more, all of one size.

    Returns
    -------
    ndarray, shape (users,)
        Bits that add up to the budget. They are not rounded, and may be negative.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> noma.high_power_bits(cell, cluster=[1, 2, 1, 2]).round(1).tolist()
    [15.8, 14.0, -2.9, -2.9]
    """
    seats = _seats(cell, cluster)
    size, m = seats.shape[1], cell.antennas - 1
    head = np.log2(cell.cnr[seats[:, :1]] * cell.power_mw / seats.size)
    common = cell.feedback_bits / seats.size + m / size * (math.lgamma(size) / math.log(2) - head.mean())
    bits = np.zeros(cell.users)
    bits[seats[:, :1]] = common + m * head
    bits[seats[:, 1:]] = common - m * np.log2(np.arange(1, size))
    return bits


def limit_bits(cell: Cell, cluster: ArrayLike) -> Floats:
    """Give the corollary of Theorem 5: `high_power_bits`, capped at their limit and at no less than 0.

    In the limit, the clusters' strongest users share all of the bits. The budget must be large enough that none
    of those gets a negative number.

    Parameters
    ----------
    cell : Cell
        Gives the antennas, the budgets and the users' strengths.
    cluster : array_like of int, shape (users,)
        Each user's cluster, counted from 1; 0 is not scheduled. There must be two or more, all of one size.

    Returns
    -------
    ndarray, shape (users,)
        Feedback bits, not rounded.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> noma.limit_bits(cell, cluster=[1, 2, 1, 2]).round(1).tolist()
    [12.9, 11.1, 0.0, 0.0]
    """
    heads = _seats(cell, cluster)[:, 0]
    strength = np.log2(cell.cnr[heads])
    limit = cell.feedback_bits / heads.size + (cell.antennas - 1) * (strength - strength.mean())
    unclipped = high_power_bits(cell, cluster)
    bits = np.maximum(unclipped, 0)
    bits[heads] = np.minimum(limit, unclipped[heads])
    return bits


def _seats(cell: Cell, cluster: ArrayLike) -> Ints:
    """User indices as a [cluster, rank] table."""
    checks.instance("cell", cell, Cell)
    groups = cell.members(check_clusters(cluster, cell.users))
    if len(groups) < 2 or len({len(group) for group in groups}) > 1:
        raise InvalidInput("cluster", "Theorem 5 needs two or more clusters, all of one size")
    return np.array(groups)
