"""The paper's three stages in a row."""

from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..link.beam import DEFAULT_REGULARIZATION, Beam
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
    regularization: float = DEFAULT_REGULARIZATION,
) -> Plan:
    """Keep the stages that are given (`cluster`, `power_mw`, `bits`) and decide the others.

    The defaults are the paper's scheme: layered clusters, Theorem 4 for power, Theorem 3 and
    Algorithm 1 for bits. When the power cannot carry the clusters, `on_low_power` changes them.
    `decay` is the exponent of the power method `fractional`.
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
    if bits is None:
        return Plan(labels, power, split_bits(cell, labels, power, bits_method, beam)[0], beam, regularization)
    plan = Plan(labels, power, bits, beam, regularization)
    check_plan(cell, plan)
    return plan


def relaxed_bits(cell: Cell, plan: Plan, method: BitsMethod = "dp") -> Floats:
    """The best real-valued bits for the plan's clusters and powers: for `dp`, Theorem 3 repeated."""
    check_budgets(cell, plan)
    return split_bits(cell, plan.cluster, plan.power_mw, method, plan.beam)[1]
