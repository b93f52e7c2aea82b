"""From a plan and a block of channels to rates under successive interference cancellation."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..checks import Floats, Ints
from ..model import Cell, Plan, check_antennas, check_budgets
from .sampling import Reals
from .shortcut.beams import Layout

_ROUNDING = 2.0**-22  # relative, of a rate in single precision
_LN2 = np.log(2)  # a NumPy double, so that dividing by it widens single precision


@dataclass(frozen=True, eq=False)
class Moments:
    """Means, and sums of squared deviations, of each link's rate and then of the sum rate."""

    trials: int
    mean: Floats
    scatter: Floats

    def __add__(self, other: "Moments") -> "Moments":
        trials, step = self.trials + other.trials, other.mean - self.mean
        share = other.trials / trials
        return Moments(trials, self.mean + step * share, self.scatter + other.scatter + step**2 * self.trials * share)

    @property
    def standard_error(self) -> Floats:
        """Sampling noise, and the rounding that outweighs it where a rate hardly varies."""
        return np.hypot(np.sqrt(self.scatter / (self.trials * max(self.trials - 1, 1))), _ROUNDING * self.mean)


@dataclass(frozen=True, eq=False)
class Links:
    """A plan as the simulator needs it. Powers are shares of the total.

    A *link* is a served user receiving a signal: its own, or one of a weaker user of its cluster.
    Own links come first.
    """

    layout: Layout
    bits: Ints  # [nulled seat]
    noise: Reals  # [seat, 1]
    beam_power: Reals  # [cluster]
    receiver: Ints  # [link] a seat
    owner: Ints  # [link] the user whose signal it is
    signal: Reals  # [link, 1]
    uncancelled: Reals  # [link, 1] what else is left on the receiver's beam
    served: int

    @classmethod
    def of(cls, cell: Cell, plan: Plan, *, perfect: bool) -> Self:
        check_budgets(cell, plan)
        groups, matched = cell.members(plan.cluster), plan.beam == "matched"
        reports = ((plan.bits > 0) | perfect | (not matched)).tolist()
        if cell.antennas == 1:
            reports = [False] * cell.users
        elif len(groups) == 1 and not perfect:  # a lone beam is independent of every report but a matched head's
            reports = [matched and user == groups[0][0] and told for user, told in enumerate(reports)]
        nulled = [[user for user in group if reports[user]] for group in groups]
        silent = [[user for user in group if not reports[user]] for group in groups]
        steered = tuple(matched and reports[group[0]] for group in groups)
        layout = Layout(cell.antennas, tuple(map(len, nulled)), tuple(map(len, silent)), steered)
        check_antennas(cell, layout.nulled, plan.beam)
        seated = [user for group in nulled + silent for user in group]
        seat = {user: index for index, user in enumerate(seated)}

        share, left = plan.power_mw / cell.power_mw, np.zeros(cell.users)
        own, cross = [], []
        for group in groups:
            served = [user for user in group if share[user] > 0]
            for rank, user in enumerate(served):
                left[user] = share[served[:rank]].sum() + cell.sic_residual * share[served[rank + 1 :]].sum()
                own.append((seat[user], user))
                cross += [(seat[stronger], user) for stronger in served[:rank]]
        receiver, owner = np.array(own + cross, np.int64).reshape(-1, 2).T
        noise = 1 / (cell.cnr[seated, None] * cell.power_mw)
        dtype: Any = np.float32 if noise.min() > 1e-15 and noise.max() < 1e10 else np.float64
        return cls(
            layout=layout,
            bits=plan.bits[seated[: sum(layout.nulled)]],
            noise=noise.astype(dtype),
            beam_power=np.array([share[group].sum() for group in groups], dtype),
            receiver=receiver,
            owner=owner,
            signal=share[owner, None].astype(dtype),
            uncancelled=left[owner, None].astype(dtype),
            served=len(own),
        )

    def moments(self, error: Reals, gain: Reals, leak: Reals) -> Moments:
        """The rates of one block, given sin²θ and |h·w|² [seat, trial] and the channels' `leak`."""
        floor = np.einsum("c,cst->st", self.beam_power, leak)
        floor *= error
        floor += self.noise
        floor /= gain  # interference and noise, referred to the transmitter
        rates = np.empty((self.receiver.size + 1, floor.shape[1]), floor.dtype)
        links = np.take(floor, self.receiver, axis=0, out=rates[:-1], mode="clip")
        links += self.uncancelled
        np.log1p(np.divide(self.signal, links, out=links), out=links)
        links[: self.served].sum(0, out=rates[-1])
        mean = rates.mean(1, keepdims=True)
        rates -= mean
        scatter = np.vecdot(rates, rates)
        return Moments(floor.shape[1], mean[:, 0] / _LN2, scatter / _LN2**2)
