"""How good the closed loop's scheduler and its interval are: part of `make bench-planner`."""

import sys
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from noma_engine.loop.running import POLICIES
from noma_engine.mac import station, tuning
from noma_planner.executors import open_executor
from noma_planner.resources import usable_cpus

from .measure import report
from .sectors import NR, Sector

SEEDS = range(1000, 1004)
CELLS = {
    "2 ports, 2 rx": Sector(2, "type1", sic_residual=0.001),
    "2 ports, 1 rx": Sector(2, "type1", rx_antennas=1, sic_residual=0.001),
    "1 port, 1 rx": Sector(1, "rvq", rx_antennas=1, sic_residual=0.001),
}


def each_seed(pool, run, seeds):
    return [future.result() for future in [pool.submit(run, seed=seed) for seed in seeds]]


def freedom(_):
    """More freedom on the NR link should cost at most 2%."""
    cells = {
        "Type II, 12 users": Sector(),
        "Type II, 3 users on 4 ports": Sector(4, "type2_l2_psk8", users=3),
        "Type I, 8 ports": Sector(8, "type1"),
        "Type I, 2 ports": Sector(2, "type1"),
    }
    for name, sector in cells.items():
        single, multi, paired = sector._replace(link=NR).means(POLICIES, SEEDS)
        report(f"{name}: mu_mimo over single_user", multi / single, at_least=0.98)
        report("  noma over mu_mimo", paired / multi, at_least=0.98)
        for limit, value in (("max_rank", 1), ("subband_cqi", False)):
            (limited,) = sector._replace(link=replace(NR, **{limit: value})).means(["mu_mimo"], SEEDS)
            report(f"  mu_mimo over that with {limit} {value}", multi / limited, at_least=0.98)


def baseline(_):
    """Where NOMA gains: would multi-user MIMO close the gap by trying every user in every place, or another target?"""

    def exhaustive(*arguments):
        return tuning.tuned(*arguments)._replace(tries=99, swaps=9, near=0.0, beam_hurdle=1.0)

    for link in (None, replace(NR, max_rank=1)):
        for name in ("2 ports, 2 rx", "2 ports, 1 rx", "1 port, 1 rx"):
            means = partial(CELLS[name]._replace(link=link).means, seeds=SEEDS)
            plain, paired = np.transpose([means(POLICIES[1:], bler_target=target) for target in (0.1, 0.03, 0.2)])
            with patch.object(station, "tuned", exhaustive):
                (thorough,) = means(["mu_mimo"])
            searched, tuned = paired[0] / thorough - 1, max(paired) / max(plain) - 1
            note = f"against a full search {searched:+.1%}; each at its best error target {tuned:+.1%}"
            report(
                f"NOMA's gain in %, {'NR' if link else 'simple'}, {name}", 100 * (paired[0] / plain[0] - 1), note=note
            )


def coverage(pool):
    """The users of one drop, with other fading for each seed. The long-run gain is that of 60,000 slots."""
    for name in ("2 ports, 1 rx", "1 port, 1 rx"):
        run = partial(CELLS[name].run, POLICIES[1:], drop=1000)
        endless, runs = pool.submit(run, 1000, 60_000), each_seed(pool, run, range(40))
        (low, high), gain = np.transpose([ran.noma_gain_interval for ran in runs]), endless.result().noma_gain
        note = f"gain {gain:+.1%}, interval ±{(high - low).mean() / 2:.1%}"
        report(f"seeds in 40 whose interval holds the gain, {name}", sum((low <= gain) & (gain <= high)), 34, note=note)


if __name__ == "__main__":
    with open_executor(None, max(usable_cpus(), 2)) as executor:
        for part in (freedom, baseline, coverage):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(executor)
