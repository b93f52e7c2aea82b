"""What our scheduler gains over the textbook's, and what each of its constants is worth: part of `make bench-planner`.

The constants were tuned on the seeds under 200, and the textbook's limit on beams is chosen on those too.
"""

import sys
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from noma_engine.loop import running
from noma_engine.mac import tuning
from noma_engine.mac.scheduler import decide

from .sectors import NR, Sector, textbook

SEEDS = range(1000, 1003)
ONE_LAYER = replace(NR, max_rank=1)
CELLS = {
    "simple": Sector(),
    "NR": Sector(link=NR),
    "NR 30 km/h": Sector(link=NR, speed_kmh=30),
    "8 rx": Sector(rx_antennas=8),
    "1 port": Sector(1, "rvq", rx_antennas=1, sic_residual=0.001),
}
# For each constant, the value that switches its mechanism off
WITHOUT = {
    "error": 1e-6,
    "aside": 0.0,
    "nulls": 16,
    "unforeseen": 0.0,
    "useful_error": 0.0,
    "fit": 0.0,
    "first_layers": 0.0,
    "settling": 1e-6,
    "burst": 1e9,
    "patience": 1e9,
    "resent_share": 1.0,
    "tries": 0,
    "swaps": 0,
    "near": 0.0,
    "beam_hurdle": 1.0,
    "layer_hurdle": 0.0,
    "rough_null": 0.0,
    "null_price": 1.0,
    "power_steps": 0,
    "rounds": 1,
    "hurdle": 1.0,
    "role_caution": 0.0,
    "lone_beams": 0,
}
LOOPS = {name: getattr(tuning, name.upper()) for name in ("noise", "leakage", "layered", "fresh", "fewer", "lately")}
LOOPS["roles"] = slice(tuning.ROLES, None)


def over_textbook():
    """The textbook sends one layer, so its users report one. Ours is shown with the same reports."""
    cells = {"8 ports, Type II": Sector(), "at 30 km/h": Sector(speed_kmh=30), "8 ports, Type I": Sector(8, "type1")}
    for name, sector in cells.items():
        sector, limits = sector._replace(link=ONE_LAYER), {n: textbook(most_beams=n) for n in range(2, 8)}
        best = [*limits][sector.means([], [11], slot_count=900, schedulers=limits).argmax()]
        ours, theirs = sector.means(["mu_mimo"], SEEDS, slot_count=2100, schedulers={"textbook": limits[best]})
        print(f"{name:<20}{ours:.3f} against {theirs:.3f} with {best} beams: {ours / theirs - 1:+.1%}", flush=True)


def entrants(station, *_):
    """Our scheduler as it is, and then without each mechanism, to run side by side on the same fading."""
    usual = tuning.tuned(station.antennas, station._rules.prbs.size)
    changed = {"all": usual} | {name: usual._replace(**{name: value}) for name, value in WITHOUT.items()}
    for name, rows in LOOPS.items():
        changed[name] = usual._replace(loops=usual.loops.copy())
        changed[name].loops[rows, tuning.STEP] = 0
    stations = {name: replace(station) for name in changed}
    for name, own in stations.items():
        vars(own)["_rules"] = own._rules._replace(tuning=tuning.as_record(changed[name]))
    return {name: (decide, own) for name, own in stations.items()}


def constants():
    with patch.object(running, "_entrants", entrants):
        means = np.transpose([sector.means([], SEEDS[:2], slot_count=2100) for sector in CELLS.values()])
    print(f"{'change in % without':<22}" + "".join(f"{name:>12}" for name in CELLS))
    for name, row in zip([*WITHOUT, *(f"the loop {name}" for name in LOOPS)], means[1:] / means[0] - 1, strict=True):
        print(f"{name:<22}" + "".join(f"{100 * change:>+12.1f}" for change in row))


if __name__ == "__main__":
    for part in (over_textbook, constants):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
