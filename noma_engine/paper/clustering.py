"""Layered clustering: sort by strength and deal the users out in turn."""

import numpy as np

from .. import checks
from ..checks import Ints
from ..errors import Infeasible
from ..link.beam import Beam
from ..model import Cell, antennas_needed, check_antennas


def cluster_users(
    cell: Cell,
    cluster_count: int | None = None,
    *,
    cluster_size: int | None = None,
    seed: int = 0,
    beam: Beam = "random",
) -> Ints:
    """Form the paper's layered clusters: sort the users by strength, and deal them out in turn.

    Parameters
    ----------
    cell : Cell
        Gives the antennas and the users' strengths.
    cluster_count : int, optional
        The number of clusters, and so of beams. The default is the largest that the antennas can serve, up to half of
        the users, or with `cluster_size` up to as many as can be filled.
    cluster_size : int, optional
        The users in each cluster. From a larger pool, count × size users are picked at random.
    seed : int, default 0
        The seed of that pick.
    beam : {"random", "matched", "regularized"}, default "random"
        Unless it is `regularized`, the antennas must be enough to null all users outside each cluster.

    Returns
    -------
    ndarray of int, shape (users,)
        Each user's cluster, counted from 1, or 0 if it is not scheduled.

    Raises
    ------
    Infeasible
        If there are too few users or antennas for the clusters.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> noma.cluster_users(cell, cluster_count=2).tolist()
    [1, 2, 1, 2]
    """
    checks.instance("cell", cell, Cell)
    checks.choice("beam", beam, Beam)
    users = cell.by_strength()
    size = None if cluster_size is None else checks.whole("cluster_size", cluster_size, 1)
    if cluster_count is not None:
        count = checks.whole("cluster_count", cluster_count, 1)
    elif size is None:
        count = default_count(cell.antennas, users.size)
    else:
        count = max(1, min(users.size // size, (cell.antennas - 1) // size + 1))
    if size is not None and count * size < users.size:
        rng = np.random.default_rng(checks.whole("seed", seed, 0))
        users = users[np.isin(users, rng.choice(np.sort(users), count * size, replace=False))]
    cluster = deal(cell, users, count)
    check_antennas(cell, layer_sizes(users.size, count), "regularized" if beam == "regularized" else "random")
    return cluster


def deal(cell: Cell, users: Ints, count: int) -> Ints:
    """Deal `users`, strongest first, to clusters 1..count in turn."""
    if count > users.size:
        raise Infeasible(
            f"{count} clusters need at least {count} users; this scenario has {users.size}. Lower cluster_count."
        )
    cluster = np.zeros(cell.users, np.int64)
    cluster[users] = np.arange(users.size) % count + 1
    return cluster


def default_count(antennas: int, users: int, most: int | None = None) -> int:
    """The largest count, up to `most` or else half the users, that the antennas can serve."""
    top = min(antennas, users, most or max(1, users // 2))
    return next(n for n in range(top, 0, -1) if antennas_needed(layer_sizes(users, n)) <= antennas)


def layer_sizes(users: int, count: int) -> list[int]:
    """The sizes of the clusters that dealing gives."""
    return [len(range(first, users, count)) for first in range(count)]
