"""Whole networks against 3GPP's figures, and their speed: `python -m benchmarks.evaluation [PART ...]`."""

import resource
import sys
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

import noma_engine as noma
from noma_engine.loop.running import run_on
from noma_engine.studies import evaluation
from noma_engine.studies.presets import PUBLISHED
from noma_planner.executors import open_executor
from noma_planner.resources import usable_cpus

from .measure import medians, plain_trials, report

SEED = 1000  # on which nothing was tuned
DROPS = {"dense_urban": 4, "rural": 10}


def within(name, figure, low, high, note=""):
    print(f"{name:<58}{figure:>9.2f}  {f'{low} to {high}':<14}{'ok' if low <= figure <= high else 'MISSED':<7}{note}")


def figures():
    for preset, drops in DROPS.items():
        with open_executor(None, usable_cpus()) as pool:
            got = noma.evaluate(noma.Network.preset(preset), ["mu_mimo"], drops=drops, seed=SEED, executor=pool)
        for name, span in (("sector_efficiency", (0.85, 1.25)), ("fifth_percentile_efficiency", (0.8, 1.4))):
            ours, theirs = getattr(got.policies["mu_mimo"], name), getattr(PUBLISHED[preset][0], name)
            note = f"{ours.value:.3f} ({ours.interval[0]:.3f} to {ours.interval[1]:.3f})"
            within(f"{preset}, {name} over TR 37.910's", ours.value / theirs, *span, note)
    geometry_db = np.percentile(10 * np.log10(got.users.geometry), [5, 50, 95])
    gap_db = np.abs(geometry_db - [-1.2, 8.6, 25.1]).max()
    report("rural, largest gap to RP-180524's geometry, dB", gap_db, at_most=1.2, note=geometry_db.round(1))


def without_nulling(channels, *arguments, **options):
    """The run, with all other sectors as white noise of their mean power."""
    nobody = np.zeros((channels.sector.size, 0), np.int64)
    nothing = np.zeros((*nobody.shape, *channels.shape), np.complex64)
    kept = {name: getattr(channels, name) for name in ("shape", "sector", "snr", "others", "at")}
    return run_on(SimpleNamespace(neighbours=nobody, interference=lambda _: nothing, **kept), *arguments, **options)


def dense_urban(nulling):
    with nullcontext() if nulling else patch.object(evaluation, "run_on", without_nulling):
        got = noma.evaluate(noma.Network.preset("dense_urban"), ["mu_mimo"], drops=2, seed=SEED, slot_count=450)
    return got.policies["mu_mimo"].sector_efficiency.value, got.policies["mu_mimo"].fifth_percentile_efficiency.value


def nulling():
    """What dense_urban owes to receivers that know their interference exactly, and so null it."""
    with open_executor(None, 2) as pool:
        exact, white = np.array([*pool.map(dense_urban, (True, False))])
    for name, share in zip(("a sector's mean", "the 5th percentile"), white / exact, strict=True):
        report(f"without nulling, over with it: {name}", share)


def peak_mib(drops, slot_count):
    noma.evaluate(noma.Network.preset("dense_urban"), drops=drops, slot_count=slot_count)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def speed():
    with open_executor(None, 2) as pool:  # a fresh process for each, so that their peaks are their own
        short, long = pool.map(peak_mib, (1, 3), (30, 90))
    report("dense_urban with two policies, peak MiB", long, at_most=1024)
    report("the same over a third of the drops and of the slots", long / short, at_most=1.1)

    for preset, most in (("dense_urban", 160), ("rural", 55)):
        network, slots = noma.Network.preset(preset), 150
        trials, seconds = plain_trials(partial(noma.evaluate, network, ["mu_mimo"], slot_count=slots), rounds=3)
        count = network.sectors * slots
        note = f"{1e3 * seconds / count:.2f} ms"
        report(f"{preset}, a sector's slot, in plain trials", trials / count, at_most=most, note=note)

    work = partial(noma.evaluate, noma.Network.preset("rural"), ["mu_mimo"], drops=4, slot_count=90)
    with open_executor(None, 2) as pool:
        alone, shared = (work(executor=executor).policies["mu_mimo"].efficiency for executor in (None, pool))
        assert np.array_equal(alone, shared)
        one, two = medians(work, partial(work, executor=pool), rounds=3)
    report("four drops, two cores over one, identical results", one / two, at_least=1.7, note=f"{two:.1f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["figures", "nulling", "speed"]:
        {"figures": figures, "nulling": nulling, "speed": speed}[part]()
