"""The cells and loops that the closed loop's benchmarks share."""

import runpy
from pathlib import Path
from typing import NamedTuple

import numpy as np

import noma_engine as noma

TYPE_2, NR = "type2_l4_psk8", noma.NrLink(51)


class Sector(NamedTuple):
    """Users at random within ±60° and from 0 to 25 dB, with local scattering."""

    antennas: int = 8
    report: str = TYPE_2
    link: noma.NrLink | None = None
    rx_antennas: int = 2
    speed_kmh: float = 3
    sic_residual: float = 0.01
    users: int = 12

    def run(self, policies, seed=0, slot_count=3000, schedulers=None, drop=None, **options):
        """The seed also places the users, unless `drop` does."""
        snr_db, azimuth_deg = np.random.default_rng(drop or seed).uniform([0, -60], [25, 60], (self.users, 2)).T
        fading = {"array": noma.Array(1 + (self.antennas > 1)), "channel": noma.Scattering(azimuth_deg)}
        cell = noma.Cell(self.antennas, 1, 0, 10 ** (snr_db / 10), self.sic_residual, snr_gap=10**0.2, **fading)
        own = {name: getattr(self, name) for name in ("report", "link", "rx_antennas", "speed_kmh")}
        loop = noma.Loop(slot_count=slot_count, **own, **options)
        return noma.run(cell, loop, policies, schedulers=schedulers, seed=seed)

    def means(self, policies, seeds, **options):
        """Each policy's geometric mean rate, over the users of all these drops."""
        runs = [self.run(policies, seed, **options).policies.values() for seed in seeds]
        return np.exp(np.log([[got.geometric_mean for got in run] for run in runs]).mean(0))


def textbook(**constants):
    """The scheduler of the example."""
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_scheduler.py"))["Textbook"](**constants)
