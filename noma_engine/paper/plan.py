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
    """Keep the stages that are given (`cluster`, `power_mw`, `bits`) and decide the others.

    The defaults are the paper's scheme: layered clusters, Theorem 4 for power, Theorem 3 and
    Algorithm 1 for bits. When the power cannot carry the clusters, `on_low_power` changes them.
    `decay` is the exponent of the power method `fractional`.
    A `regularization` of "auto" is chosen from the users' SNRs and quantisation errors.
    Of the cell's model they use only the users' strengths.
    """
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
    """The best real-valued bits for the plan's clusters and powers: for `dp`, Theorem 3 repeated."""
    check_budgets(cell, plan)
    return split_bits(cell, plan.cluster, plan.power_mw, method, plan.beam)[1]
