"""Warnings: likely slips in the input, and results that should not be taken at face value."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from pydantic import Field

from noma_engine import Cell, Plan, Simulation
from noma_engine.checks import Floats, Ints
from noma_engine.link.beam import DEFAULT_REGULARIZATION
from noma_engine.link.report import NR_CSI
from noma_engine.paper.bounds import lb1_may_exceed
from noma_engine.paper.plan import auto_regularization
from noma_engine.precoding import report_sizes

from ..wording import endpoint
from .base import Output
from .schema import Scenario
from .warning_codes import CODES

_HIGHEST_MODULATION = 9.3  # bit/s/Hz
_SHORTEST_SLOT_MS = 0.015  # just under that of 960 kHz subcarriers
_RESOURCE_BLOCK_HZ = 12 * 15e3  # the narrowest, in LTE and NR
_MOST_ON_A_BEAM = 3  # users
_STARVED = 0.05  # of an equal share of the power
_USED = 0.9  # of a budget
_FAR = 10  # times the best λ, or a tenth of it, begins to cost rate


class Notice(Output):
    code: str = Field(description="Stable name of the warning.")
    message: str = Field(description="What is doubtful, and what to change.")


def notice(code: str, message: str) -> Notice:
    if code not in CODES:
        raise LookupError(f"The warning {code} must be listed in scenario/warning_codes.py.")
    return Notice(code=code, message=message)


LOOSE_LB1 = notice(
    "lb1_not_a_bound",
    "Here lb1 can exceed the true rate. It is optimistic with 2 or 3 antennas, and where the interference "
    "is near the noise and the beams have few antennas to spare. Trust the simulated rate.",
)
REAL_CHANNELS = notice(
    "real_channels", "The array has no imaginary part. Beams need the phases, so give complex channels, not magnitudes."
)


def named(ids: list[str], marked: Iterable[bool]) -> str:
    """The marked users in words; empty if there are none."""
    names = [name for name, mark in zip(ids, marked, strict=True) if mark]
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return f"user{'s' * (len(names) > 1)} {', '.join(names[:5])}{more}" if names else ""


def listed(words: list[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def unit_slips(scenario: Scenario) -> Iterator[Notice]:
    given = [scenario.noise_dbm or 0, *(user.noise_dbm or 0 for user in scenario.users)]
    if min(given) <= -150:
        yield notice(
            "noise_density",
            f"noise_dbm of {min(given):g} looks like a density in dBm/Hz, but is read as a power. "
            "Give bandwidth_hz and noise_figure_db instead.",
        )
    if scenario.bandwidth_hz is not None and scenario.bandwidth_hz < _RESOURCE_BLOCK_HZ:
        yield notice(
            "narrow_bandwidth",
            "bandwidth_hz is under 180 kHz, one resource block. If it is in kHz or MHz, multiply by 1e3 or 1e6.",
        )
    if not _SHORTEST_SLOT_MS <= (slot_ms := getattr(scenario, "slot_ms", 1)) < 1000 * _SHORTEST_SLOT_MS:
        cure = "microseconds, divide" if slot_ms > 1 else "seconds, multiply"
        message = f"slot_ms is {slot_ms:g}, and NR's slots last from 1/64 to 1 ms. If it is in {cure} by 1000."
        yield notice("unusual_slot", message)


def plausible(snr_db: float) -> bool:
    return -40 <= snr_db <= 100


def about_snr(ids: list[str], each_snr_db: list[float | None]) -> Iterator[Notice]:
    snr_db = [snr for snr in each_snr_db if snr is not None]
    if who := named(ids, [not plausible(snr or 0) for snr in each_snr_db]):
        yield notice(
            "implausible_snr",
            f"The signal-to-noise ratio is outside -40 to 100 dB for {who} "
            f"(it spans {min(snr_db):.0f} to {max(snr_db):.0f} dB). Check the units of power, noise and distance.",
        )


def about_antennas(cell: Cell) -> Iterator[Notice]:
    if cell.antennas == 1 and cell.feedback_bits:
        yield notice("feedback_ignored", "One antenna has no beam to steer, so feedback_bits changes nothing.")
    if cell.csi in NR_CSI and cell.feedback_bits < (least := report_sizes(cell)[0]):
        message = f"feedback_bits buys no report, as the smallest takes {least} bits. Every beam is random."
        yield notice("no_reports", message)


def about_user_bits(cell: Cell, max_user_bits: int | None) -> Iterator[Notice]:
    if cell.csi in NR_CSI and max_user_bits is not None and max_user_bits < (least := report_sizes(cell)[0]):
        message = f"max_user_bits allows no report, as the smallest takes {least} bits. Every beam is random."
        yield notice("no_reports", message)


def about_pool(cluster_size: int | None, cluster: Ints) -> Iterator[Notice]:
    clusters = cluster_total(cluster.tolist())
    if cluster_size and cluster.size < clusters * cluster_size:
        yield notice(
            "small_pool",
            f"Full clusters need {clusters * cluster_size} users and the pool has {cluster.size}, so at least "
            "one is smaller. Add users, or lower cluster_size or cluster_count.",
        )


def about_merging(asked_clusters: int, cluster: Ints) -> Iterator[Notice]:
    clusters = cluster_total(cluster.tolist())
    if clusters < asked_clusters:
        yield notice(
            "low_power",
            f"The power cannot carry {asked_clusters} clusters, so the plan has {clusters}. "
            "Raise power_dbm to keep them all.",
        )


def about_bits(cell: Cell, plan: Plan) -> Iterator[Notice]:
    if cell.antennas > 1 and cell.feedback_bits and cluster_total(plan.cluster[plan.power_mw > 0].tolist()) <= 1:
        yield notice(
            "single_cluster",
            "With one cluster, feedback changes nothing in the paper's model, and its methods allocate no bits. "
            f"{endpoint('/plan')} uses them to steer the beam.",
        )


def about_given_power(cell: Cell, *plans: Plan) -> Iterator[Notice]:
    if (used := max(plan.power_mw.sum() for plan in plans)) < _USED * cell.power_mw:
        yield notice(
            "power_unused",
            f"The users' own powers are kept. They add up to {used:.5g} mW of the {cell.power_mw:.5g} mW allowed; "
            "check their unit, or plan again to use all of the power.",
        )


def about_given_bits(cell: Cell, *plans: Plan) -> Iterator[Notice]:
    used = max(int(plan.bits.sum()) for plan in plans)
    if used < _USED * cell.feedback_bits and any(_could_use(cell, plan, cell.feedback_bits - used) for plan in plans):
        yield notice(
            "bits_unused",
            f"The users' own bits are kept. They add up to {used} of the {cell.feedback_bits} allowed; "
            "remove them, or plan again, to use all of the feedback.",
        )


def _could_use(cell: Cell, plan: Plan, spare_bits: int) -> bool:
    """Whether so many more bits would change a beam."""
    served = plan.power_mw > 0
    steered = cluster_total(plan.cluster[served].tolist()) > (plan.beam == "random")
    if cell.antennas == 1 or cell.csi == "perfect" or not steered:
        return False
    if cell.csi not in NR_CSI:
        return True
    return any(bits < size <= bits + spare_bits for bits in plan.bits[served] for size in report_sizes(cell))


def about_unscheduled(ids: list[str], cluster: Iterable[int]) -> Iterator[Notice]:
    if who := named(ids, [label == 0 for label in cluster]):
        yield notice(
            "unscheduled_kept",
            f"The given clusters are kept, and leave out {who}: clusters count from 1, and 0 is not scheduled. "
            "Remove `cluster` to plan for everybody.",
        )


def about_starving(ids: list[str], plan: Plan) -> Iterator[Notice]:
    """For powers that the paper's rule decided."""
    labels, totals = plan.cluster.tolist(), defaultdict[int, float](float)
    for label, power in zip(labels, plan.power_mw.tolist(), strict=True):
        totals[label] += power
    totals.pop(0, None)
    total = sum(totals.values())
    least = _STARVED * total / len(totals)
    if min(totals.values()) < least:
        who = named(ids, [totals.get(label, least) < least for label in labels])
        yield notice(
            "starved_cluster",
            f"The paper's rule leaves the weakest cluster {100 * min(totals.values()) / total:.2g}% of the power, so "
            f"the rate of {who} is very low. Lower cluster_count, use equal powers, or let {endpoint('/plan')} choose.",
        )


def about_dealt_clusters(cluster: Ints, given: Iterable[int] | None = None) -> Iterator[Notice]:
    """For clusters that the paper's rule formed, or made larger than those `given`."""
    if (largest := _largest(cluster.tolist())) > max(_MOST_ON_A_BEAM, _largest(given or ())):
        yield notice(
            "large_cluster",
            f"{largest} users share one beam, and no receiver cancels so many signals. Serve fewer at once, with the "
            f"cluster_size of {endpoint('/cluster')}, or let {endpoint('/schedule')} share the time.",
        )


def about_default_regularization(cell: Cell, *plans: Plan) -> Iterator[Notice]:
    """One beam avoids nobody, so it has no use for λ."""
    for plan in plans:
        if plan.beam == "regularized" and cluster_total(plan.cluster.tolist()) > 1:
            suited = auto_regularization(cell, plan)
            if not 1 / _FAR <= suited / DEFAULT_REGULARIZATION <= _FAR:
                yield notice(
                    "default_regularization",
                    f"The default regularization of {DEFAULT_REGULARIZATION} is far from the {suited:.2g} that suits "
                    'these SNRs and reports, and can lose much of the rate. Set regularization to "auto".',
                )
                return


def about_bounds(cell: Cell, plan: Plan, lb1: Floats) -> Iterator[Notice]:
    if lb1_may_exceed(cell, plan, lb1):
        yield LOOSE_LB1
    if cell.sic_residual:
        message = f"The bounds assume perfect cancellation; {endpoint('/simulate')} honours sic_residual."
        yield notice("sic_residual_ignored", message)
    if plan.beam != "random" and cell.antennas > 1:
        message = f"The bounds describe the random beam, not the {plan.beam} one; use {endpoint('/simulate')}."
        yield notice("beam_ignored", message)


def about_rates(ids: list[str], rates: Simulation, min_rate: Floats, max_rate: float | None) -> Iterator[Notice]:
    served_rate = np.max([slot.decodable_rate for slot in rates.slots or [rates]], axis=0)
    if max_rate is None and (who := named(ids, served_rate > _HIGHEST_MODULATION)):
        yield notice(
            "beyond_modulation",
            f"The rate of {who} while served is above {_HIGHEST_MODULATION} bit/s/Hz, where NR's 1024-QAM ends. "
            "Set max_rate, such as 7.4 for 256-QAM.",
        )
    if who := named(ids, rates.sic_fails):
        yield notice(
            "sic_fails",
            f"SIC fails: a stronger user cannot decode the signal of {who} at `rate`. Use decodable_rate, "
            "or give the stronger users more bits.",
        )
    if who := named(ids, rates.decodable_rate < 0.99 * min_rate):
        yield notice("below_min_rate", f"The simulated decodable rate is over 1% below the promised rate for {who}.")


def about_cluster_sizes(plan: Plan, max_cluster_size: int | None) -> Iterator[Notice]:
    if max_cluster_size is None and (largest := _largest(plan.cluster[plan.power_mw > 0])) > _MOST_ON_A_BEAM:
        yield notice(
            "large_cluster",
            f"{largest} users share one beam, and no receiver cancels so many signals. Set max_cluster_size to 2, or "
            f"let {endpoint('/schedule')} share the time, which usually gives higher rates.",
        )


def _largest(labels: Iterable[int]) -> int:
    return max(Counter(filter(None, labels)).values(), default=0)


def cluster_total(labels: Iterable[int]) -> int:
    return len(set(labels) - {0})
