"""What each user may report, and what that costs."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats, Ints
from ...errors import InvalidInput
from ...link.channel import Rayleigh
from ...loop.setting import Loop, Setting
from ...model import Cell
from ...phy.reports import Reporters, format_names
from .knapsack import within

PERIODS = (4, 5, 8, 10, 16, 20, 40, 80, 160, 320)  # of a CSI report in slots: TS 38.331, CSI-ReportPeriodicityAndOffset
FIELDS = ("report", "max_rank", "subband_cqi", "report_period")  # of a `Loop`
OF_NR = ("max_rank", "subband_cqi")

Kept = Mapping[str, Sequence[Any]]


class Menu:
    """A choice is a value of each of `FIELDS`, and is numbered as in an array with those axes.

    Attributes: `values`, those of each field; `kbps` [user, choice], at the largest payload, and infinite for what the
    user may not choose; `equal` [row, user], the choices that are the same for all but for the values they keep; and
    `kind` [user, report, rank, subband CQI], which of the `reporters` a user is with those values.
    """

    def __init__(
        self, cell: Cell, loop: Loop, rx_antennas: int, formats: Sequence[str] | None = None, kept: Kept | None = None
    ) -> None:
        self.setting, self.rx_antennas = Setting(cell, loop), rx_antennas
        link, own = loop.link, _checked(kept, cell, loop)
        offered: list[Sequence[Any]] = [
            offered_formats(cell, formats),
            range(1, min(self.setting.station(rx_antennas).max_rank, rx_antennas) + 1),
            [False, True] if link and link.subband_cqi and self.setting.prbs.size > 1 else [False],
            PERIODS,
        ]
        self.values = [
            list(dict.fromkeys([*free, *(value for value in mine if value is not None)]))
            for free, mine in zip(offered, own, strict=True)
        ]
        self.shape = tuple(map(len, self.values))

        rows, places = np.indices([len(free) for free in offered]).reshape(len(FIELDS), -1, 1), []
        for values, mine, row in zip(self.values, own, rows, strict=True):
            place = np.array([-1 if value is None else values.index(value) for value in mine])
            places.append(np.where(place < 0, row, place))
        self.equal: Ints = np.ravel_multi_index(tuple(places), self.shape)

        self._rvq_bits, size = np.unique(loop.rvq_bits(cell), return_inverse=True)
        self.kind: Ints = np.arange(self._rvq_bits.size * math.prod(self.shape[:-1])).reshape(-1, *self.shape[:-1])[
            size
        ]
        bits, users = self.reporters(np.arange(self.setting.prbs.size)).most_bits[self.kind], np.arange(cell.users)
        kbps = (bits[..., None] / np.array(self.values[-1]) / self.setting.slot_ms).reshape(cell.users, -1)
        self.kbps: Floats = np.full(kbps.shape, np.inf)
        self.kbps[users, self.equal] = kbps[users, self.equal]

    def reporters(self, subband: Ints) -> Reporters:
        """One reporter of each `kind`, for frequency points in the given subbands."""
        cell, loop = self.setting.cell, self.setting.loop
        kinds = itertools.product(self._rvq_bits, *self.values[:-1])
        bits, report, rank, by_subband = map(list, zip(*kinds, strict=True))
        on_nr: dict[str, Any] = {"max_rank": rank, "subband_cqi": by_subband} if loop.link else {}
        loop = Loop(report=report, bits=bits, link=loop.link, subbands=loop.subbands, **on_nr)
        setting = Setting(replace(cell, cnr=np.ones(len(bits)), channel=Rayleigh()), loop)
        return setting.reporters(subband, self.rx_antennas, 0)

    def of_users(self, table: Floats, choices: Ints) -> Floats:
        """The entries [..., user] of a table [user, choice] for the users' choices [..., user]."""
        return table[np.arange(len(table)), choices]

    def fields(self, choices: Ints) -> dict[str, Any]:
        """The users' choices as arguments of a `Loop`."""
        places = zip(FIELDS, self.values, np.unravel_index(choices, self.shape), strict=True)
        link = self.setting.loop.link
        return {name: [values[n] for n in place] for name, values, place in places if link or name not in OF_NR}

    def require(self, budget_kbps: float) -> None:
        """Refuse a budget that no choice fits."""
        least = self.of_users(self.kbps, self.equal).sum(1).min()
        if not within(least, budget_kbps):
            enough = math.ceil(round(least * 1e4, 6)) / 1e4
            reason = f"which the cheapest reports of {len(self.kbps)} users take; raise it"
            raise InvalidInput("budget_kbps", f"must be at least {enough:.12g} kbit/s, {reason}")


def offered_formats(cell: Cell, formats: Sequence[str] | None) -> list[str]:
    """By default all of NR's that the array can carry, and `rvq` if there is none. One port has only a CQI."""
    carried = format_names(cell.antennas, cell.array)[:-1]
    if formats is None:
        return carried[:-1] or carried
    if not isinstance(formats, list | tuple) or not formats or not all(isinstance(name, str) for name in formats):
        raise InvalidInput("formats", f"must be a list of one or more of {', '.join(carried)}")
    if cell.antennas == 1:
        return carried
    if lacking := [name for name in formats if name not in carried]:
        cure = "leave it out" + ", or use a dual-polarised array with more ports" * (lacking[0] != "perfect")
        raise InvalidInput("formats", f"must be among {', '.join(carried)} on this array, not {lacking[0]!r}; {cure}")
    return list(dict.fromkeys(formats))


def _checked(kept: Any, cell: Cell, loop: Loop) -> list[list[Any]]:
    """For each of `FIELDS`, each user's own value or None."""
    kept, fields = {} if kept is None else kept, [name for name in FIELDS if loop.link or name not in OF_NR]
    if not isinstance(kept, Mapping) or not set(kept) <= set(fields):
        raise InvalidInput("kept", f"must map some of {', '.join(fields)} on this link to a list by user")
    own = []
    for name in FIELDS:
        mine = kept.get(name, [None] * cell.users)
        if not isinstance(mine, list | tuple) or len(mine) != cell.users:
            raise InvalidInput(f"kept.{name}", f"must be a list with a value or None for each of {cell.users} users")
        own.append([None if value is None else _value(name, value, cell) for value in mine])
    return own


def _value(name: str, value: Any, cell: Cell) -> Any:
    if name == "report":
        if not isinstance(value, str) or (value == "perfect" and cell.antennas > 1):
            raise InvalidInput("kept.report", f"must be a format with a finite payload, not {value!r}; or None")
        return value
    if name == "subband_cqi":
        checks.instance("kept.subband_cqi", value, bool)
        return value
    return checks.whole(f"kept.{name}", value, 1, 4 if name == "max_rank" else 2**40)
