"""A budget for each sector of a network, spent on the predictions alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...loop.setting import NETWORK_POINTS, Loop
from ...model import Cell
from ...radio.drop import Channels, Drop
from .allocation import shortlists
from .menu import Menu
from .prediction import FEW_DRAWS, Draws, doppler_correlation, predict

_APART_MS = 1000  # from one draw to the next, and to the run: two Doppler periods of a walker even at 700 MHz


def sector_choices(
    drop: Drop, channels: Channels, cell: Cell, loop: Loop, budget_kbps: float, formats: Sequence[str] | None
) -> list[dict[str, Any]]:
    """Each user's value of each of `FIELDS`, and its `feedback_kbps`. `cell` stands for every sector.

    The prediction sees the channels of some moments before the run, and takes all other sectors for noise.
    """
    assert loop.link
    h = channels.at(-round(_APART_MS / loop.link.slot_ms) * np.arange(FEW_DRAWS, 0, -1))
    subband, sizes = np.arange(h.shape[2]) // NETWORK_POINTS, np.bincount(drop.sector)
    traffic = loop.traffic and replace(loop.traffic, offered_mbps=1)  # the prediction asks only whether there is any
    chosen: list[dict[str, Any]] = [{} for _ in h]
    for sector in np.argsort(-sizes)[: np.count_nonzero(sizes)]:  # the fullest first, as it needs the most
        own = np.flatnonzero(drop.sector == sector)
        moving = replace(loop, traffic=traffic, speed_kmh=drop.speed_kmh[own], carrier_ghz=drop.network.carrier_ghz)
        menu = Menu(replace(cell, cnr=drop.geometry[own] / cell.power_mw), moving, h.shape[3], formats)
        menu.require(budget_kbps)
        worth = predict(menu, Draws(h[own], subband, doppler_correlation(menu)), everybody=True)
        (choices,), _ = shortlists(menu, worth, budget_kbps, 1)
        fields = menu.fields(choices) | {"feedback_kbps": menu.of_users(menu.kbps, choices).tolist()}
        for n, user in enumerate(own):
            chosen[user] = {name: values[n] for name, values in fields.items()}
    return chosen
