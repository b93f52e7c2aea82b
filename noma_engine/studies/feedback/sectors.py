"""A budget for each sector of a network, spent on the predictions alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...loop.setting import NETWORK_POINTS, Loop
from ...model import Cell
from ...radio.drop import Channels, Drop
from .allocation import shortlists
from .menu import FIELDS, Menu
from .prediction import FEW_DRAWS, Draws, doppler_correlation, predict

_APART_MS = 500  # from one draw to the next, and to the run: over twice a walker's coherence time on any usual carrier


def within_budget(
    drop: Drop, channels: Channels, cell: Cell, loop: Loop, budget_kbps: float, formats: Sequence[str] | None = None
) -> Loop:
    """The loop with each user's own reports. `cell` stands for every sector.

    The prediction sees the channels of some moments before the run, and takes all other sectors for noise.
    """
    assert loop.link
    h = channels.at(-round(_APART_MS / loop.link.slot_ms) * np.arange(FEW_DRAWS, 0, -1))
    subband, sizes = np.arange(h.shape[2]) // NETWORK_POINTS, np.bincount(drop.sector)
    chosen: dict[str, Any] = {name: np.empty(len(h), object) for name in FIELDS}
    for sector in np.argsort(-sizes)[: np.count_nonzero(sizes)]:  # the fullest first, as it needs the most
        own = np.flatnonzero(drop.sector == sector)
        moving = replace(loop, speed_kmh=drop.speed_kmh[own], carrier_ghz=drop.network.carrier_ghz)
        menu = Menu(replace(cell, cnr=drop.geometry[own] / cell.power_mw), moving, h.shape[3], formats)
        menu.require(budget_kbps)
        worth = predict(menu, Draws(h[own], subband, doppler_correlation(menu)), everybody=True)
        for name, values in menu.fields(shortlists(menu, worth, budget_kbps, 1)[0][0]).items():
            chosen[name][own] = values
    return replace(loop, **{name: values.tolist() for name, values in chosen.items()})
