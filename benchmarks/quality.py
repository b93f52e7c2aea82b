"""Scores of every objective on seeded cells, over those of another version: `python -m benchmarks.quality [OLD]`.

OLD is a checkout, or a file that `--save` wrote. It defaults to the stored scores of commit ea1c965. Each answer is
simulated again, on draws that are the same for both versions and that neither search saw.
"""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import gmean

from noma_engine import Infeasible, Limits, Samples, optimize, schedule, simulate

from .common.cases import ROOT, cell_at, uma_samples, urban_cell

CELLS = 22
STORED = Path(__file__).with_name("release_scores.json")
SCORES = {"proportional_fair": gmean, "max_min": np.min, "sum_rate": np.sum, "no_user_worse": np.sum}


def seeded_cell(seed):
    """Half are the paper's model; the others have scattering or samples, and NR reports."""
    rng, users = np.random.default_rng(seed), (4, 6, 8, 12, 16, 32)[seed // 4 % 6]
    residual = rng.choice([0, 0, 0.01, 0.05])
    if seed % 2 == 0:
        antennas = int(users * rng.choice([0.5, 1, 2]))
        bits = int(users * antennas * rng.choice([0.25, 0.5, 1, 2]))
        return cell_at(rng.uniform(10, 60, users), rng.uniform(20, 45), bits, antennas, residual)
    antennas, csi = int(rng.choice([4, 8, 16] if users < 16 else [8, 16])), ("nr", "nr_type1")[seed // 2 % 2]
    cell = urban_cell(users, antennas, antennas * (8 if csi == "nr" else 4), csi, seed, (90, 135))
    if seed in (7, 13):
        channel = Samples(uma_samples()[:, :users])
        cell = replace(cell, antennas=8, feedback_bits=48, cnr=channel.gain * 10**9.4, channel=channel)
    return replace(cell, sic_residual=residual)


def schedules(number, seed=0):
    """(name, schedule, its score as a function of the rates) for one cell."""
    cell = seeded_cell(number)
    for objective in ("proportional_fair", "max_min", "sum_rate"):
        best = schedule(cell, objective, seed=seed)
        yield f"schedule, {objective}", best.schedule, SCORES[objective]
        yield f"orthogonal, {objective}", best.orthogonal.schedule, SCORES[objective]


def plans(number, seed=0):
    """The same for plans. A third of the cells are held to pairs."""
    cell, pairs = seeded_cell(number), Limits(max_cluster_size=2)
    for objective, score in SCORES.items():
        try:
            plan = optimize(cell, objective, pairs if number % 3 == 0 else None, seed=seed).plan
        except Infeasible:
            plan = None
        yield f"plan, {objective}", plan, score
    weight = np.random.default_rng(number).lognormal(0, 0.3, cell.users) / np.log1p(cell.snr * cell.antennas)
    yield "next slot", optimize(cell, "weighted_sum_rate", pairs, weight=weight, seed=seed).plan, weight.dot


def judged(cell, chosen, score):
    trials = 60_000 if cell.as_in_the_paper and getattr(chosen, "beam", "") == "matched" else 16_000
    return float(score(simulate(cell, chosen, trials=trials, seed=999).decodable_rate)) if chosen else 0.0


def scores():
    table = {}
    for number in range(CELLS):
        for name, chosen, score in (*schedules(number), *plans(number)):
            table.setdefault(name, []).append(round(judged(seeded_cell(number), chosen, score), 5))
        print(f"cell {number + 1} of {CELLS}", end="\r", file=sys.stderr)
    return table


def scores_of(old):
    if old.is_file():
        return json.loads(old.read_text())
    with TemporaryDirectory() as folder:
        saved = Path(folder, "scores.json")
        Path(folder, "noma_engine").symlink_to(old.resolve() / "noma_engine")  # the working folder is searched first
        command = [sys.executable, "-m", "benchmarks.quality", "--save", saved]
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
        return scores_of(saved)


def compare(old):
    theirs = scores_of(old)
    for name, ours in scores().items():
        ratios = [mine / other for mine, other in zip(ours, theirs[name], strict=True) if other]
        verdict = "ok" if min(ratios) >= 0.98 else "MISSED"
        print(f"{name:<32}least {min(ratios):.3f}  >= 0.98 {verdict:<7}median {np.median(ratios):.3f} of {len(ratios)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", nargs="?", type=Path, default=STORED)
    parser.add_argument("--save", type=Path, help="only write this version's scores to a file")
    arguments = parser.parse_args()
    if arguments.save:
        arguments.save.write_text(json.dumps(scores()).replace("], ", "],\n ") + "\n")
    else:
        compare(arguments.old)
