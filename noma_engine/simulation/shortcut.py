"""Plans under Rayleigh fading, random codebooks and zero-forcing, whose gains need no whole channel vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..checks import Ints
from ..link import sampling
from ..link.channel import Rayleigh
from ..link.random_codebook import codebook_error, model_error
from ..link.report import NR_CSI, Csi
from ..link.shortcut.beams import Layout
from ..link.shortcut.gains import draw_channels
from ..model import Cell, Plan
from .blocks import Run
from .fades import Fades
from .links import Links
from .results import Moments, Simulation, summarise


def applies(cell: Cell, plan: Plan) -> bool:
    exact = cell.antennas == 1 or not cell.estimation_error
    return exact and isinstance(cell.channel, Rayleigh) and cell.csi not in NR_CSI and plan.beam != "regularized"


@dataclass(frozen=True, eq=False)
class Seated:
    """A plan with its users in the seats of its layout."""

    layout: Layout
    bits: Ints  # [nulled seat]
    links: Links
    users: int  # of the cell

    @classmethod
    def of(cls, cell: Cell, plan: Plan, fades: Fades) -> Self:
        groups, matched, reports = cell.members(plan.cluster), plan.beam == "matched", cell.nulled(plan).tolist()
        if cell.antennas == 1:
            reports = [False] * cell.users
        elif len(groups) == 1 and cell.csi != "perfect":  # a lone beam depends on no report but a matched head's
            reports = [matched and user == groups[0][0] and told for user, told in enumerate(reports)]
        nulled = [[user for user in group if reports[user]] for group in groups]
        silent = [[user for user in group if not reports[user]] for group in groups]
        steered = tuple(matched and reports[group[0]] for group in groups)
        layout = Layout(cell.antennas, tuple(map(len, nulled)), tuple(map(len, silent)), steered)
        seated = [user for group in nulled + silent for user in group]
        links = Links.of(cell, plan, groups, seated, fades)
        return cls(layout, plan.bits[seated[: sum(layout.nulled)]], links, cell.users)


def simulate_layout(plans: Sequence[Seated], csi: Csi, run: Run) -> list[Simulation]:
    """Plans of one layout, on the same draws."""
    layout = plans[0].layout
    size = min(max(2**18 // (layout.users * max(layout.dimensions, layout.users // 4, 1)), 16), 4096)
    moments = run.merged(partial(_block, plans, csi), size, run.trials, slow=csi == "codebook")
    return [summarise(plan.users, plan.links, moment) for plan, moment in zip(plans, moments, strict=True)]


def _block(plans: Sequence[Seated], csi: Csi, key: tuple[int, int, int], span: range) -> list[Moments]:
    layout, rng, trials = plans[0].layout, sampling.generator(*key), len(span)
    channels = draw_channels(rng, layout, trials, perfect=csi == "perfect" and layout.antennas > 1)
    exponentials = sampling.exponential(rng, sum(layout.nulled), trials)

    moments, last = {}, None
    # Plans with like bits follow each other, and only the seats whose bits differ are quantised again.
    for index in sorted(range(len(plans)), key=lambda n: (plans[n].links.noise.itemsize, plans[n].bits.tolist())):
        plan, links = plans[index], plans[index].links
        if last is None or last.links.noise.dtype != links.noise.dtype:
            error, seats = np.ones((layout.users, trials), links.noise.dtype), np.arange(plan.bits.size)
            gain = channels.silent_gain().astype(error.dtype, copy=False)
        else:
            seats = np.flatnonzero(plan.bits != last.bits)
        if csi == "codebook":
            for seat in seats.tolist():
                book = sampling.generator(*key, seat)
                error[seat] = codebook_error(book, layout.antennas, int(plan.bits[seat]), trials)
        else:
            error[seats] = model_error(csi, layout.antennas, plan.bits[seats], exponentials[seats], error.dtype)
        gain[seats] = channels.own_gain(seats, error[seats])
        interference = np.einsum("c,cst->st", links.beam_power, channels.leak)
        interference *= error
        moments[index], last = Moments.of_links(links, links.rates(gain, interference)), plan
    return [moments[index] for index in range(len(plans))]
