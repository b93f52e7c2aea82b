"""The paper's three stages in a row."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..link.beam import DEFAULT_REGULARIZATION, Beam
from ..link.report import NR_CSI
from ..model import Cell, Plan, check_antennas, check_budgets, check_clusters, check_plan
from .bits import BitsMethod, split_bits
from .clustering import cluster_users
from .power import DEFAULT_DECAY, LowPower, PowerMethod, split_power


def paper_plan(
    cell: Cell,
    cluster_count: int | None = None,
    *,
    cluster: ArrayLike | None = None,
    power_mw: ArrayLike | None = None,
    bits: ArrayLike | None = None,
    power_method: PowerMethod = "closed_form",
    on_low_power: LowPower = "merge",
    decay: float = DEFAULT_DECAY,
    bits_method: BitsMethod = "dp",
    beam: Beam = "random",
    regularization: float | Literal["auto"] = DEFAULT_REGULARIZATION,
) -> Plan:
    """Plan a cell by the paper's three stages: clusters, then powers, then feedback bits.

    A stage that is given is kept, and the others are decided. The defaults are the paper's scheme.

    Parameters
    ----------
    cell : Cell
        Gives the antennas, the budgets and the users' strengths. The stages do not look at its fading.
    cluster_count : int, optional
        The number of clusters, as for `cluster_users`.
    cluster : array_like of int, shape (users,), optional
        Clusters to keep, counted from 1; 0 is not scheduled.
    power_mw : array_like, shape (users,), optional
        Powers to keep, in mW.
    bits : array_like of int, shape (users,), optional
        Feedback bits to keep.
    power_method : {"closed_form", "equal", "water_filling", "fractional"}, default "closed_form"
        `closed_form` is Theorem 4, and `water_filling` its limit for many bits. `fractional` gives the clusters equal
        powers, and the weaker users of each more of it.
    on_low_power : {"merge", "drop", "error"}, default "merge"
        What to do if the power cannot carry the clusters, even given ones: form one cluster fewer, drop the one whose
        strongest user is weakest, or raise `Infeasible`.
    decay : float, default 0.4
        Under `fractional`, a user's share of its cluster's power goes as `cnr ** -decay`.
    bits_method : {"dp", "interference", "equal"}, default "dp"
        `dp` is Theorem 3, rounded by Algorithm 1. `interference` minimises the sum of the leaked interference.
    beam : {"random", "matched", "regularized"}, default "random"
        The kind of beam, as in `Plan`.
    regularization : float or "auto", optional
        The λ of the regularised beam. "auto" chooses it from the users' SNRs and quantisation errors.

    Returns
    -------
    Plan
        Each user's cluster, power and whole number of bits.

    Raises
    ------
    Infeasible
        If the antennas are too few for the clusters, or the power is and `on_low_power` is "error".

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> plan = noma.paper_plan(cell)
    >>> plan.cluster.tolist(), plan.power_mw.round().tolist(), plan.bits.tolist()
    ([1, 2, 1, 2], [255.0, 245.0, 255.0, 245.0], [13, 11, 0, 0])
    """
    checks.instance("cell", cell, Cell)
    checks.choice("beam", beam, Beam)
    labels = cluster_users(cell, cluster_count, beam=beam) if cluster is None else check_clusters(cluster, cell.users)
    if cluster is not None and (beam == "random" or cell.antennas == 1):
        check_antennas(cell, [len(group) for group in cell.members(labels)])
    if power_mw is None:
        if not cell.cnr.all():  # no power is spent on a user without a channel
            labels = check_clusters(labels * (cell.cnr > 0))
        labels, power = split_power(cell, labels, power_method, on_low_power, decay)
    else:
        power = checks.per_user("power_mw", power_mw, cell.users)
        check_budgets(cell, Plan(labels, power, [0] * cell.users))
    auto = isinstance(regularization, str) and regularization == "auto"
    fixed = DEFAULT_REGULARIZATION if auto else checks.regularization(regularization)
    if bits is None:
        plan = Plan(labels, power, split_bits(cell, labels, power, bits_method, beam)[0], beam, fixed)
    else:
        check_plan(cell, plan := Plan(labels, power, bits, beam, fixed))
    return replace(plan, regularization=auto_regularization(cell, plan)) if auto else plan


def auto_regularization(cell: Cell, plan: Plan) -> float:
    """A λ for the regularised beam: N/M times the geometric mean, over the users that report, of 1/SNR + δ.

    A null need be no deeper than the noise and the report's own error δ, which it cannot remove. With perfect
    reports this is the λ of the MMSE precoder.
    """
    reports = cell.nulled(plan) & (plan.cluster > 0) & (cell.cnr > 0)
    if not reports.any():
        return DEFAULT_REGULARIZATION
    bits, beams = plan.bits[reports], len(cell.members(plan.cluster))
    error = 2 / (bits + 2) if cell.csi in NR_CSI else np.exp2(-bits / max(cell.antennas - 1, 1))
    floor = 1 / cell.snr[reports] + error * (cell.csi != "perfect")
    return beams / cell.antennas * float(np.exp(np.log(floor).mean()))


def relaxed_bits(cell: Cell, plan: Plan, method: BitsMethod = "dp") -> Floats:
    """Give the best feedback bits for a plan's clusters and powers, before they are rounded to whole numbers.

    Parameters
    ----------
    cell : Cell
        Gives the antennas, the budgets and the users' strengths.
    plan : Plan
        Gives the clusters, the powers and the beam. Its own bits play no part.
    method : {"dp", "interference", "equal"}, default "dp"
        As `paper_plan`'s `bits_method`. `dp` is Theorem 3, repeated without the users that come out negative.

    Returns
    -------
    ndarray, shape (users,)
        Feedback bits, none below 0.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> noma.relaxed_bits(cell, noma.paper_plan(cell)).round(1).tolist()
    [12.8, 11.2, 0.0, 0.0]
    """
    check_budgets(cell, plan)
    return split_bits(cell, plan.cluster, plan.power_mw, method, plan.beam)[1]
