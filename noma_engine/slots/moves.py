"""Which slots are worth trying next? Small random changes, with users picked by a rough guess at their worth."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..chain.report import NR_CSI
from ..checks import Floats
from ..model import Cell
from .rules import Rules, Slot, Tuned

Start = tuple[Slot, list[float]]  # with each seat's share of the power to tune from

_LEVELS = (-7, 3)  # λ from 0.0003 to 30
_RIDER_SHARE = 0.15  # of its beam's power, for the stronger of two users
_SECOND_MOVE = 0.35  # the chance of another move after each


@dataclass(slots=True, eq=False)
class _Seat:
    user: int
    bits: int
    power: float


_Draft = list[list[_Seat]]


class Moves:
    """`worth` is what a unit of each user's rate is worth, and `overlap` how alike two users' channels are."""

    def __init__(self, cell: Cell, rules: Rules, overlap: Floats, worth: Floats, rng: random.Random) -> None:
        self._cell, self._rules, self._overlap, self._worth, self._rng = cell, rules, overlap, worth, rng
        self._snr = cell.snr * cell.antennas / cell.snr_gap
        self._noise: list[float] = (1 / self._snr).tolist()
        self._home = {user: home for home in rules.homes for user in home}
        self._ranked: dict[tuple[tuple[int, ...], int | None], list[int]] = {}
        free, optional = not rules.homes, len(rules.required) < cell.users
        shared, reports = rules.max_size > 1, bool(rules.sizes)
        odds: dict[Callable[[_Draft], object], float] = {
            self._add_beam: 3 * optional * (rules.max_clusters > 1 or not free),
            self._add_rider: 5 * optional * shared * free,
            self._replace_user: 5 * optional * free,
            self._drop_user: 1.5 * optional,
            self._move_user: (1 if optional else 5) * shared * free,
            self._exchange_users: (0.5 if optional else 4) * shared * free,
            self._switch_report: (0.5 + 1.5 * shared) * reports,
            self._move_bits: 1.5 * reports,
            self._change_load: 1.5 * (rules.beam == "regularized"),
        }
        self._moves, self._odds = list(odds), np.cumsum(list(odds.values())).tolist()
        self._tilt = 0

    def near(self, parent: Tuned) -> Start | None:
        """A slot a move or two from the parent, or None if that broke a rule or changed nothing."""
        shares = iter(parent.share)
        draft = [[_Seat(user, bits, next(shares)) for user, bits in group] for group in parent.slot.groups]
        self._tilt = parent.slot.level - self._usual_level(draft) if len(draft) > 1 else 0
        while self._odds[-1]:
            self._rng.choices(self._moves, cum_weights=self._odds)[0](draft)
            draft = [group for group in draft if group]
            if self._rng.random() > _SECOND_MOVE:
                break
        start = self._finished(draft)
        return start if start and start[0] != parent.slot else None

    def fresh(self) -> Start | None:
        """A slot of a random size, built from nothing, that serves all who must be served."""
        rules, rng, self._tilt = self._rules, self._rng, 0
        most = min(rules.max_clusters, max(rules.antennas, len(rules.required)))
        fewest = max(1, -(-len(rules.required) // rules.max_size))
        count = int(fewest * ((max(most, fewest) + 1) / fewest) ** rng.random())
        if rules.homes:
            groups = [[user for user in home if user in rules.required] for home in rules.homes]
        else:
            groups = self._dealt(sorted(rules.required), count)
        draft = [[_Seat(user, 0, 4.0 ** (n + 1 - len(g))) for n, user in enumerate(g)] for g in groups if g]
        usual, aimed = self._usual_bits([]), rng.choice((0, 0, -1)) * (rules.beam == "regularized")
        room = rules.feedback_bits // rules.sizes[0] if rules.sizes else 0
        for group in draft[: room if rules.beam == "regularized" else min(room, rules.antennas - 1)]:
            group[aimed].bits = usual
        for _ in range(count - len(draft)):
            self._add_beam(draft, spend=False)
        self._spend(draft)
        return self._finished(draft)

    def _dealt(self, users: list[int], count: int) -> list[list[int]]:
        """Heads for `count` clusters, by strength or at random; the others are dealt out, or join the most alike."""
        rng = self._rng
        order = rng.sample(users, len(users)) if rng.random() < 0.5 else users
        groups = [[user] for user in order[:count]]
        if rng.random() < 0.3:
            return [sorted(order[first::count]) for first in range(count)]
        for user in order[count:]:
            room = [group for group in groups if len(group) < self._rules.max_size]
            max(room, key=lambda group: self._overlap[user, group[0]] * (1 + rng.random())).append(user)
        return [sorted(group) for group in groups]

    def _add_beam(self, draft: _Draft, spend: bool = True) -> None:
        if (user := self._pick(draft)) is None:
            return
        seat = _Seat(user, self._usual_bits(draft), sum(s.power for g in draft for s in g) / max(len(draft), 1) or 1)
        if mates := [group for group in draft if group[0].user in self._home.get(user, ())]:
            return self._join(mates[0], _Seat(user, 0, 0))
        draft.append([seat])
        if spend:
            self._spend(draft)

    def _add_rider(self, draft: _Draft) -> None:
        room = [group for group in draft if len(group) < self._rules.max_size]
        if room and (user := self._pick(draft, group := self._rng.choice(room))) is not None:
            self._join(group, seat := _Seat(user, 0, 0))
            if self._rules.sizes and self._rng.random() < 0.25:
                seat.bits = self._rules.sizes[0] if self._cell.csi in NR_CSI else self._usual_bits(draft)
                self._spend(draft)

    def _replace_user(self, draft: _Draft) -> None:
        if leaving := self._optional_seat(draft):
            group, seat = leaving
            rest = [other for other in draft if other is not group]
            user = self._pick(rest, None, group) if seat is _target(group) else self._pick(draft, group)
            if user is not None:
                group.remove(seat)
                self._join(group, _Seat(user, seat.bits, seat.power))

    def _drop_user(self, draft: _Draft) -> None:
        if sum(map(len, draft)) > 1 and (leaving := self._optional_seat(draft)):
            self._leave(*leaving)
            self._spend(draft)

    def _move_user(self, draft: _Draft) -> None:
        """To another beam, in silence, or to a beam of its own."""
        seat = self._rng.choice(group := self._rng.choice(draft))
        targets = [other for other in draft if other is not group and len(other) < self._rules.max_size]
        if targets := targets + [[]] * (len(group) > 1):
            self._leave(group, seat)
            if not (target := self._rng.choice(targets)):
                draft.append(target)
            self._join(target, _Seat(seat.user, 0 if target else self._usual_bits(draft), seat.power))
            self._spend(draft)

    def _exchange_users(self, draft: _Draft) -> None:
        if len(draft) > 1:
            groups = self._rng.sample(draft, 2)
            first, second = (self._rng.choice(group) for group in groups)
            first.user, second.user = second.user, first.user
            for group in groups:
                for seat, user in zip(group, sorted(seat.user for seat in group), strict=True):
                    seat.user = user

    def _switch_report(self, draft: _Draft) -> None:
        """A user starts or stops reporting, or takes the report over from another of its cluster."""
        seat = self._rng.choice(group := self._rng.choices(draft, [len(group) ** 3 for group in draft])[0])
        if seat.bits:
            seat.bits = 0
        elif (target := _target(group)).bits and self._rng.random() < 0.5:
            seat.bits, target.bits = target.bits, 0
        else:
            seat.bits = self._rng.choice((self._usual_bits(draft), self._usual_bits(draft) // 2 + 1))
        self._spend(draft)

    def _move_bits(self, draft: _Draft) -> None:
        """One user's report grows or shrinks, and the others share what is left."""
        if reporters := [seat for group in draft for seat in group if seat.bits]:
            seat, sizes = self._rng.choice(reporters), self._rules.sizes
            reach = 2 if self._cell.csi in NR_CSI else self._rules.antennas
            place = bisect_right(sizes, seat.bits) - 1 + self._rng.choice((-1, 1)) * self._rng.randint(1, reach)
            seat.bits = sizes[min(max(place, 0), len(sizes) - 1)]
            self._spend(draft, seat)

    def _change_load(self, _: _Draft) -> None:
        self._tilt += self._rng.choice((-2, -1, -1, 1, 1, 2))

    def _join(self, group: list[_Seat], seat: _Seat) -> None:
        """Seat a user in a cluster. One that brings no power gets a layer of its beam's."""
        group.append(seat)
        group.sort(key=lambda seat: seat.user)
        if not seat.power:
            total, last = sum(other.power for other in group), seat is group[-1]
            for other in group if last else ():
                other.power *= _RIDER_SHARE
            seat.power = total * (1 - _RIDER_SHARE) if last else _RIDER_SHARE * group[group.index(seat) + 1].power

    def _leave(self, group: list[_Seat], seat: _Seat) -> None:
        """Take a user out of its cluster. Those who stay keep the beam's power, and its report."""
        group.remove(seat)
        if group:
            group[-1].power += seat.power
            group[0].bits = group[0].bits if any(other.bits for other in group) else seat.bits

    def _optional_seat(self, draft: _Draft) -> tuple[list[_Seat], _Seat] | None:
        seats = [(group, seat) for group in draft for seat in group if seat.user not in self._rules.required]
        return self._rng.choice(seats) if seats else None

    def _pick(self, draft: _Draft, host: list[_Seat] | None = None, barred: Sequence[_Seat] = ()) -> int | None:
        """A user from outside, for a new beam or to ride on `host`. The better its guessed worth, the likelier."""
        key = (tuple(_target(group).user for group in draft), _target(host).user if host else None)
        if (ranked := self._ranked.get(key)) is None:
            ranked = self._ranked[key] = self._by_worth(*key)
        taken = {seat.user for group in (*draft, barred) for seat in group}
        outside = [user for user in ranked if user not in taken]
        return outside[int(self._rng.expovariate(1 / (1 + len(outside) ** 0.5))) % len(outside)] if outside else None

    def _by_worth(self, targets: tuple[int, ...], host: int | None) -> list[int]:
        """Users by worth × rate, if beams of equal power pointed at the targets' mean channels."""
        overlap = self._overlap[[target for target in targets if target != host]]
        if host is None:  # its own beam, which the others mostly avoid
            signal, leak = np.prod(1 - overlap, axis=0), 0.1 * overlap.sum(0)
        else:
            signal, leak = self._overlap[host], overlap.sum(0)
        value = self._worth * np.log1p(signal / (leak + (len(overlap) + 1) / self._snr))
        order: list[int] = np.argsort(-value, kind="stable")[: np.count_nonzero(value)].tolist()
        return order

    def _usual_bits(self, draft: _Draft) -> int:
        bits = [seat.bits for group in draft for seat in group if seat.bits]
        return sum(bits) // len(bits) if bits else self._rules.sizes[-1] if self._rules.sizes else 0

    def _spend(self, draft: _Draft, kept: _Seat | None = None) -> None:
        """Scale the reporters' bits to the budget, in sizes that exist. Who cannot afford the least falls silent."""
        sizes, seats = self._rules.sizes, [seat for group in draft for seat in group if seat.bits and seat is not kept]
        if not seats:
            return
        left = self._rules.feedback_bits - (kept.bits if kept else 0)
        self._rng.shuffle(seats)
        while len(seats) * sizes[0] > left:
            seats.pop().bits = 0
        total = sum(seat.bits for seat in seats)
        for waiting, seat in zip(range(len(seats) - 1, -1, -1), seats, strict=True):
            wanted, total = left * seat.bits / total, total - seat.bits
            place = bisect_right(sizes, wanted) - 1
            if 0 <= place < len(sizes) - 1 and 2 * wanted > sizes[place] + sizes[place + 1]:
                place += 1  # the nearer size
            seat.bits = sizes[max(min(place, bisect_right(sizes, left - waiting * sizes[0]) - 1), 0)]
            left -= seat.bits
        for seat in seats if left else ():
            more = sizes[bisect_right(sizes, seat.bits + left) - 1]
            seat.bits, left = more, left - (more - seat.bits)

    def _usual_level(self, draft: _Draft) -> int:
        """A λ as large as what a null cannot remove anyway: the targets' noise and the error of their reports."""
        antennas, noise, error = self._rules.antennas, 0.0, 0.0
        for seat in map(_target, draft):
            noise += math.log10(self._noise[seat.user]) / len(draft)
            error += 2 / (seat.bits + 2) if self._cell.csi in NR_CSI else 2 ** (-seat.bits / max(antennas - 1, 1))
        return round(2 * math.log10(len(draft) * 10**noise + error / antennas + 1e-9))

    def _finished(self, draft: _Draft) -> Start | None:
        """The canonical form of a draft, or None if it breaks a rule."""
        rules = self._rules
        draft = sorted(filter(None, draft), key=lambda group: group[0].user)
        if len(draft) == 1:  # with nobody to avoid, only the report that steers the beam matters
            target = _target(draft[0]) if rules.beam == "regularized" else draft[0][0]
            for seat in draft[0]:
                seat.bits = rules.steering_bits * (seat is target)
        groups = tuple(tuple((seat.user, seat.bits) for seat in group) for group in draft)
        if not rules.allow(groups):
            return None
        free = len(draft) > 1 and rules.beam == "regularized"
        level = min(max(self._usual_level(draft) + self._tilt, _LEVELS[0]), _LEVELS[1]) if free else 0
        return Slot(groups, level), [seat.power for group in draft for seat in group]


def _target(group: list[_Seat]) -> _Seat:
    """The seat that steers a regularised beam: the strongest that reports."""
    for seat in group:
        if seat.bits:
            return seat
    return group[0]
