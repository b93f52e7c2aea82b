"""Any plan or schedule on any channel. All slots see the same channels, and a report is found once for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..checks import Floats, Ints
from ..link import sampling
from ..link.array import Array
from ..link.beam import Aim
from ..link.channel import Source
from ..link.gain import plan_gains
from ..link.random_codebook import check_codebook_bits
from ..link.report import NR_CSI, Csi, Feedback
from ..link.sampling import Reals
from ..model import Cell, Plan, Schedule
from .blocks import Block, Run
from .fades import MEANS_ONLY, Fades
from .links import Links
from .results import Moments, Simulation, summarise

DOUBLE_FROM_SNR = 1e9  # single precision leaks about 1e-13 of a beam's power into its nulls


@dataclass(frozen=True, eq=False)
class Chain:
    """The channels and reports of some of a cell's users, block by block."""

    source: Source
    csi: Csi
    array: Array
    estimation_error: float
    double: bool
    samples: int | None
    block_size: int

    @classmethod
    def of(cls, cell: Cell, drawn: Ints) -> Self:
        source, double = cell.channel.source(cell.antennas, cell.array, drawn), cell.snr[drawn].max() > DOUBLE_FROM_SNR
        size = int(np.clip(2**16 // (cell.antennas * min(drawn.size, 8) + drawn.size**2 // 128), 16, 4096))
        size = max(min(size, 2**19 // (cell.antennas * drawn.size)), 4)
        return cls(source, cell.csi, cell.array, cell.estimation_error, double, cell.samples, size)

    def feedback(self, key: tuple[int, int, int], trials: range | Ints) -> Feedback:
        numbers = np.arange(trials.start, trials.stop) if isinstance(trials, range) else trials
        h = self.source(sampling.generator(*key), numbers)
        h = h.astype(np.complex128) if self.double else h
        return Feedback(h, self.csi, self.array, *key, estimation_error=self.estimation_error)

    def merged(self, block: Block, run: Run, *, random: bool) -> list[Moments]:
        """Each channel sample is used equally often, and once if nothing else is `random`."""
        trials, samples = run.trials, self.samples
        if samples:
            trials = samples * (-(-trials // samples) if random else 1)
        return run.merged(block, self.block_size, trials, samples, slow=self.csi == "codebook")


@dataclass(frozen=True, eq=False)
class _Slot:
    """A plan, with users numbered by their place among those that are drawn."""

    seats: Ints
    cluster: Ints  # [seat], from 0
    aim: Aim
    bits: Ints  # [entry of the aim]
    regularization: float
    links: Links

    @classmethod
    def of(cls, cell: Cell, plan: Plan, drawn: Ints, fades: Fades) -> Self:
        groups = cell.members(plan.cluster)
        seated, aim = [user for group in groups for user in group], Aim.of(groups, cell.nulled(plan), plan.beam)
        return cls(
            seats=np.searchsorted(drawn, seated),
            cluster=np.repeat(np.arange(len(groups)), [len(group) for group in groups]),
            aim=Aim(np.searchsorted(drawn, aim.user), aim.cluster, aim.blind),
            bits=plan.bits[aim.user],
            regularization=plan.regularization * (plan.beam == "regularized"),
            links=Links.of(cell, plan, groups, seated, fades),
        )

    def rates(self, feedback: Feedback) -> Reals:
        gains = plan_gains(feedback, self.seats, self.aim, self.bits, self.regularization)
        own = gains[np.arange(self.seats.size), self.cluster]
        gains[np.arange(self.seats.size), self.cluster] = 0
        return self.links.rates(own, np.einsum("c,sct->st", self.links.beam_power, gains))


@dataclass(frozen=True, eq=False)
class _Job:
    chain: Chain
    users: int
    slots: list[_Slot]
    mixes: list[Floats]  # for each schedule of several slots, its share of every slot


def simulate_schedules(
    cell: Cell, schedules: Sequence[Schedule], drawn: Ints, run: Run, fades: Fades = MEANS_ONLY
) -> list[Simulation]:
    """The schedules on the same draws of the users `drawn`, in rising order. `fades` are those of each slot alone."""
    plans = list(dict.fromkeys(plan for schedule in schedules for plan in schedule.slots))
    for plan in plans:
        check_codebook_bits(cell.csi, plan.bits)
    number = {plan: index for index, plan in enumerate(plans)}
    slots = [_Slot.of(cell, plan, drawn, fades) for plan in plans]
    mixes: dict[Schedule, Floats] = {
        schedule: np.bincount([number[plan] for plan in schedule.slots], schedule.shares, len(plans)).astype(float)
        for schedule in schedules
        if len(schedule.slots) > 1
    }
    job, samples = _Job(Chain.of(cell, drawn), cell.users, slots, list(mixes.values())), cell.samples
    random = not samples or any(is_random(cell, plan) for plan in plans)
    moments = job.chain.merged(partial(_block, job), run, random=random)

    alone = [summarise(cell.users, slot.links, moment, samples) for slot, moment in zip(slots, moments, strict=False)]
    mixed = {}
    for schedule, moment in zip(mixes, moments[len(slots) :], strict=True):
        own = tuple(alone[number[plan]] for plan in schedule.slots)
        rate, decodable = schedule.shares @ [s.rate for s in own], schedule.shares @ [s.decodable_rate for s in own]
        error = moment.standard_error(samples)
        own_error, decodable_error = error[:-1].reshape(2, -1)
        mixed[schedule] = Simulation(
            rate,
            own_error,
            decodable,
            decodable_error,
            float(rate.sum()),
            float(error[-1]),
            moment.trials,
            own,
        )
    return [mixed.get(schedule) or alone[number[schedule.slots[0]]] for schedule in schedules]


def is_random(cell: Cell, plan: Plan) -> bool:
    """Whether anything but the channel is drawn: an error in a report, or a beam that no report steers."""
    blind = Aim.of(cell.members(plan.cluster), cell.nulled(plan), plan.beam).blind.any()
    return cell.antennas > 1 and bool(blind or cell.estimation_error or cell.csi not in (*NR_CSI, "perfect"))


@np.errstate()  # restores the size of the buffer
def _block(job: _Job, key: tuple[int, int, int], span: range) -> list[Moments]:
    """The moments of each slot's links. Then, for each mix, those of its users' rates, decodable rates and sum."""
    np.setbufsize(1024)  # NumPy copies rows that are shorter than its buffer, before it works on them
    feedback = job.chain.feedback(key, span)
    if len(job.slots) > 1:
        feedback.prepare(*np.hstack([np.array([s.aim.user, s.bits])[:, ~s.aim.blind] for s in job.slots]))
    moments, mixed = [], np.zeros((len(job.mixes), 2, job.users, len(span)))
    for number, slot in enumerate(job.slots):
        rates, links = slot.rates(feedback), slot.links
        moments.append(Moments.of_links(links, rates))
        for totals, mix in zip(mixed, job.mixes, strict=True):
            if mix[number]:
                own = np.arange(links.served)
                totals[:, links.owner[own]] += mix[number] * rates[[own, links.binding(moments[-1].mean)]]
    return moments + [Moments.of(np.vstack([*totals, totals[0].sum(0)])) for totals in mixed]
