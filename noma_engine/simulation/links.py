"""From a plan's powers and its users' gains to rates under successive interference cancellation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..checks import Floats, Ints
from ..link.rate import sinr
from ..link.sampling import Reals
from ..model import Cell, Plan
from .fades import Fades


@dataclass(frozen=True, eq=False)
class Links:
    """A plan's powers, as shares of the total, for users in given *seats*.

    A *link* is a served user receiving a signal: its own, or one of a weaker user of its cluster.
    Own links come first.
    """

    noise: Reals  # [seat, 1]
    beam_power: Reals  # [cluster]
    receiver: Ints  # [link] a seat
    owner: Ints  # [link] the user whose signal it is
    signal: Reals  # [link, 1] its power over the SNR gap
    uncancelled: Reals  # [link, 1] what else is left on the receiver's beam
    served: int
    cap: float | None  # in nat/s/Hz
    fades: Fades

    @classmethod
    def of(cls, cell: Cell, plan: Plan, groups: Sequence[Sequence[int]], seated: Sequence[int], fades: Fades) -> Self:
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
        noise = 1 / np.maximum(cell.cnr[seated, None] * cell.power_mw, 1e-300)
        dtype: Any = np.float32 if noise.min() > 1e-15 and noise.max() < 1e10 else np.float64
        return cls(
            noise=noise.astype(dtype),
            beam_power=np.array([share[list(group)].sum() for group in groups], dtype),
            receiver=receiver,
            owner=owner,
            signal=(share[owner, None] / cell.snr_gap).astype(dtype),
            uncancelled=left[owner, None].astype(dtype),
            served=len(own),
            cap=None if cell.max_rate is None else float(cell.max_rate * np.log(2)),
            fades=fades,
        )

    def rates(self, gain: Reals, interference: Reals) -> Reals:
        """[link, trial] in nat/s/Hz, and a last row for the sum rate. The arguments are [seat, trial]."""
        with np.errstate(divide="ignore", over="ignore"):  # a gain of 0 is a rate of 0
            clutter = (interference + self.noise) / gain
        rates = np.empty((self.receiver.size + 1, clutter.shape[1]), clutter.dtype)
        links = np.take(clutter, self.receiver, axis=0, out=rates[:-1], mode="clip")
        np.log1p(sinr(self.signal, self.uncancelled, links), out=links)
        if self.cap is not None:
            np.minimum(links, self.cap, out=links)
        links[: self.served].sum(0, out=rates[-1])
        return rates

    def outages(self, rates: Reals) -> Ints | None:
        """For each own link, the trials in which its receiver gets any signal that it needs at less than its target."""
        if self._target is None:
            return None
        short = rates[:-1] < self._target.astype(rates.dtype)
        return np.array([np.count_nonzero(short[links].any(0)) for links in self._received], np.int64)

    @cached_property
    def _target(self) -> Floats | None:
        return self.fades.target_nats(self.owner)

    @cached_property
    def _received(self) -> list[Ints]:
        return [np.flatnonzero(self.receiver == seat) for seat in self.receiver[: self.served]]

    def binding(self, mean: Reals) -> Ints:
        """For each own link, the slowest link that carries its signal, by their `mean` rates."""
        rising = np.argsort(mean[:-1], kind="stable")
        users, first = np.unique(self.owner[rising], return_index=True)
        return rising[first][np.searchsorted(users, self.owner[: self.served])]
