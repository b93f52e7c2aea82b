"""What the study runs. Each part names its tasks, has them measured, and yields the rows of its CSV file."""

import math
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

import noma_engine as noma
from noma_engine.loop.results import geometric_mean
from noma_engine.studies.drops import mean_of
from noma_engine.studies.evaluation import Trial, loop_for
from noma_engine.studies.figures import pooled
from noma_engine.studies.presets import PUBLISHED, usual_link

from .common.cases import cell_at, urban_cell

SEED = 2000  # of the first drop. Nothing was developed or tuned on these.
EFFICIENCIES = "sector_efficiency", "fifth_percentile_efficiency"


class Size(NamedTuple):
    scale: float
    users: int
    slots: int | None

    def seeds(self, drops):
        return range(SEED, SEED + math.ceil(self.scale * drops))

    def tasks(self, trial, drops):
        """The drops that /evaluate would run."""
        return [partial(Trial.__call__, trial, seed) for seed in self.seeds(drops)]


def columns(name, value, interval):
    low, high = interval or (None, None)
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def described(figures):
    """A policy's own columns."""
    row, outcome = {}, figures.outcome
    for name in EFFICIENCIES:
        row |= columns(name, getattr(figures, name).value, getattr(figures, name).interval)
    row |= {"layers": outcome.mean_beams, "pairs": outcome.mean_pairs, "bler": outcome.mean_bler}
    if not (files := outcome.files):
        return row | {"unserved_share": np.mean(outcome.rate == 0)}
    return row | {
        "file_mbps": files.mbps[files.count > 0].mean(),
        "files": files.count.sum(),
        "utilization": outcome.utilization,
        "overloaded": files.overloaded,
    }


def of_policy(drops, policy):
    """A run: each drop's users, and what the policy gave them."""
    return [(users, ran.policies[policy]) for users, ran in drops]


def versus(network, ours, theirs):
    """The evaluation of two runs on the same drops, with ours in NOMA's place and theirs in the baseline's."""
    drops = zip(ours, theirs, strict=True)
    return pooled(network, [(users, noma.Ran({"noma": a, "mu_mimo": b}, None, 0)) for (users, a), (_, b) in drops])


def lead(name, evaluation):
    return columns(name, evaluation.noma_gain, evaluation.noma_gain_interval)


# Our results beside 3GPP's

PRESET_DROPS = {"dense_urban": 6, "rural": 10}


def presets(measure, size):
    networks = {name: noma.Network.preset(name, users_per_sector=size.users) for name in PRESET_DROPS}
    trials = {
        name: Trial(n, loop_for(n, slot_count=size.slots), ["mu_mimo"], None, 0.01) for name, n in networks.items()
    }
    for name, drops in measure({name: size.tasks(trials[name], n) for name, n in PRESET_DROPS.items()}).items():
        row = {"preset": name, "drops": len(drops)} | described(pooled(networks[name], drops).policies["mu_mimo"])
        for source, published in zip(("3gpp", "itu"), PUBLISHED[name], strict=True):
            row |= {f"{figure}_{source}": getattr(published, figure) for figure in EFFICIENCIES}
        yield row


# NOMA's gain

DROPS = {1: (2, 1), 2: (2, 1), 4: (1, 1), 8: (1, 1), 32: (1, 1)}  # by ports: with full buffers, and with files
TARGET, BOLDER_TARGETS = 0.1, (0.2, 0.3)  # the share of first transmissions that may fail
RECEIVE_ANTENNAS, RESIDUALS = (1, 2), (0.01, 0.001)
FILE_BYTES, FILE_SLOTS = 100_000, 900
OFFERED_MBPS = {1: (18, 28), 2: (19, 33), 4: (27, 45), 8: (38, 60), 32: (60, 90)}  # by ports, for each receiver


def urban_macro(ports, **changes):
    array = noma.Array(polarizations=min(ports, 2), rows=2 if ports == 32 else 1)
    return noma.Network.preset("urban_macro", panel=noma.Panel(ports, array), **changes)


def rivals(network, traffic, slots):
    """The trials of one setting, by the highest rank, the error rate that is aimed at, and the residual.

    The baselines do not depend on the residual. On one port the two are the same, and on 32 with full buffers one user
    at a time is no rival. Two ports imply Type I reports, which do not say which layer is the stronger, so there all
    policies also run with rank 1. Where NOMA gains, its best case is tried again with bolder code rates for both sides.
    """
    ports, rx = network.panel.antennas, network.rx_antennas
    baselines = ["single_user"] * (ports > 1 and (ports < 32 or traffic is not None)) + ["mu_mimo"]
    policies = {(TARGET, RESIDUALS[0]): [*baselines, "noma"], (TARGET, RESIDUALS[1]): ["noma"]}
    if ports <= 2 and not traffic:
        policies |= {(target, RESIDUALS[1]): ["mu_mimo", "noma"] for target in BOLDER_TARGETS}
    for rank, (target, residual) in product((2, 1) if ports == rx == 2 else (min(ports, rx),), policies):
        link = replace(usual_link(network), max_rank=rank)
        loop = loop_for(network, link, traffic, slot_count=slots, bler_target=target)
        yield (rank, target, residual), Trial(network, loop, policies[target, residual], None, residual)


class Entrant(NamedTuple):
    policy: str
    max_rank: int
    bler_target: float
    sic_residual: float | None


def gain(measure, size, files):
    networks, cases = {}, {}
    for ports, rx in product(DROPS, RECEIVE_ANTENNAS):
        networks[ports, rx] = network = urban_macro(ports, rx_antennas=rx, users_per_sector=size.users)
        traffic = noma.Traffic(OFFERED_MBPS[ports][rx - 1], FILE_BYTES) if files else None
        for key, trial in rivals(network, traffic, size.slots or (FILE_SLOTS if files else None)):
            cases[(ports, rx), *key] = size.tasks(trial, DROPS[ports][files])
    results = measure(cases)
    for (ports, rx), network in networks.items():
        runs = {
            Entrant(policy, rank, target, residual if policy == "noma" else None): of_policy(drops, policy)
            for (setting, rank, target, residual), drops in results.items()
            if setting == (ports, rx)
            for policy in drops[0][1].policies
        }
        setting = {"ports": ports, "rx_antennas": rx} | ({"offered_mbps": OFFERED_MBPS[ports][rx - 1]} if files else {})
        yield from (setting | row for row in standings(network, runs))


def standings(network, runs):
    """Each run against the best without NOMA: at the usual target, and at any. And against its twin, MU-MIMO."""

    def better(one, other):
        return other if (versus(network, runs[other], runs[one]).noma_gain or 0) > 0 else one

    without = [key for key in runs if key.policy != "noma"]
    baseline, tuned = reduce(better, (key for key in without if key.bler_target == TARGET)), reduce(better, without)
    for key, run in runs.items():
        twin = key._replace(policy="mu_mimo", sic_residual=None)
        against = {other: versus(network, run, runs[other]) for other in {baseline, tuned, twin}}
        row = key._asdict() | {"drops": len(run), "is_baseline": key == baseline, "is_tuned_baseline": key == tuned}
        for name, other in (("gain", baseline), ("gain_over_tuned", tuned), ("gain_over_mu_mimo", twin)):
            row |= lead(name, against[other])
        yield row | described(against[baseline].policies["noma"])


# What feedback buys

FEEDBACK_DROPS, FEEDBACK_SLOTS, BUDGETS_KBPS = 1, 600, (10, 30, 100, 300)
# Periods in slots, by format, highest rank and subband CQIs. The first is the default. The others are what the planned
# feedback chose most often on a drop that is not reported, and their neighbours.
EQUAL = {
    ("type2_l4_psk8", 2, True): (10,),
    ("type1", 1, False): (80, 40, 20),
    ("type1", 1, True): (40, 20),
    ("type1", 2, True): (20, 10),
    ("type2_l2_psk8", 1, True): (40, 20),
    ("etype2_3", 1, True): (40, 20),
    ("etype2_6", 1, True): (40, 20, 10),
    ("etype2_6", 2, True): (20,),
}


def feedback(measure, size):
    network, trials = urban_macro(8, outdoor_speed_kmh=30, users_per_sector=size.users), {}
    for (report, rank, by_subband), periods in EQUAL.items():
        link = replace(usual_link(network), max_rank=rank, subband_cqi=by_subband)
        for period in periods:
            loop = loop_for(network, link, report=report, report_period=period, slot_count=size.slots or FEEDBACK_SLOTS)
            trials[report, rank, by_subband, period] = Trial(network, loop, ["mu_mimo"], None, 0.01)
    equal = [*trials]
    trials |= {budget: replace(trials[equal[0]], budget_kbps=budget) for budget in BUDGETS_KBPS}
    results = measure({key: size.tasks(trial, FEEDBACK_DROPS) for key, trial in trials.items()})
    runs = {key: of_policy(drops, "mu_mimo") for key, drops in results.items()}
    kbps = {key: pooled(network, drops).feedback_kbps for key, drops in results.items()}
    against = {key: versus(network, run, runs[equal[0]]) for key, run in runs.items()}
    curve = [(kbps[key], math.log1p(against[key].noma_gain or 0), runs[key]) for key in equal]
    for key, run in runs.items():
        if key in equal:
            row = dict(zip(("report", "max_rank", "subband_cqi", "report_period"), key, strict=True))
        else:
            row = {"report": "planned", "budget_kbps": key}
            row |= lead("gain_over_equal", versus(network, run, best_equal(curve, kbps[key])))
        row |= {"feedback_kbps": kbps[key], "drops": len(run)} | lead("gain_over_default", against[key])
        yield row | described(against[key].policies["noma"])


def best_equal(curve, kbps):
    """The run that equal feedback would give on so many kbit/s, from each equal choice's (kbit/s, log rate, run).

    It is the best that lies between a cheaper choice and a dearer one, with the rates and the kbit/s on logarithmic
    scales. Otherwise the planned feedback would be credited with the gaps between the choices.
    """
    kbps = max(kbps, min(cost for cost, _, _ in curve))
    mixes = [
        (worth + share * (more - worth), share, cheap, dear)
        for (low, worth, cheap), (high, more, dear) in product(curve, curve)
        if low <= kbps
        for share in [math.log(kbps / low) / math.log(high / low) if high > kbps else 0]
    ]
    _, share, cheap, dear = max(mixes, key=lambda mix: mix[0])
    drops = zip(cheap, dear, strict=True)
    return [(users, replace(a, rate=a.rate ** (1 - share) * b.rate**share)) for (users, a), (_, b) in drops]


# The ideal model

SEARCHES, TRIALS = 3, 50_000
PAIRS = noma.Limits(max_cluster_size=2)
SCHEMES = {  # the scheme of a sweep, its limits and its beam
    "paper": ("joint", None, "random"),
    "paper_regularized": ("joint", None, "regularized"),
    "oma": ("oma", None, "regularized"),
    "plan_pairs": ("proportional_fair", PAIRS, "regularized"),
    "plan": ("proportional_fair", None, "regularized"),
    "rate_splitting": ("rate_splitting", None, None),
    "time_sharing": ("orthogonal", PAIRS, None),
    "time_sharing_pairs": ("schedule", PAIRS, None),
}


def ideal_cells():
    like = cell_at([25, 27, 29, 31], power_dbm=40, bits=24, antennas=4)
    return {
        "the paper's cell": cell_at(),
        "the same, residual 1%": cell_at(sic_residual=0.01),
        "the same, at 10 dBm": cell_at(power_dbm=10),
        "4 like users": like,
        "the same, 160 bits": replace(like, feedback_bits=160),
        "one antenna": noma.Cell(1, 1, 0, [10**4, 10**2.8, 10**1.6, 10**0.4]),
        "NR reports": urban_cell(8),
    }


def decodable_rates(cell, scheme, limits, beam, trials, seed):
    (point,) = noma.sweep([cell], [scheme], limits, beam=beam, regularization="auto", trials=trials, seed=seed)
    return point.rates and point.rates.decodable_rate


def ideal(measure, size):
    seeds = size.seeds(max(SEARCHES, 2 / size.scale))
    cases = {
        (label, name): [partial(decodable_rates, cell, *scheme, TRIALS, seed) for seed in seeds]
        for (label, cell), (name, scheme) in product(ideal_cells().items(), SCHEMES.items())
    }
    for (label, name), runs in measure(cases, here=True).items():
        row = {"cell": label, "scheme": name, "searches": len(runs)}
        if all(rates is not None for rates in runs):
            for figure, of_rates in (("geometric_mean", geometric_mean), ("sum_rate", np.sum)):
                mean = mean_of([of_rates(rates) for rates in runs])
                row |= columns(figure, mean.value, mean.interval)
        yield row


PARTS = {
    "presets": presets,
    "full_buffers": partial(gain, files=False),
    "files": partial(gain, files=True),
    "ideal": ideal,
    "feedback": feedback,
}
