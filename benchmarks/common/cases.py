"""Scenarios and reference values that the benchmarks and the tests use."""

import base64
import io
import json
from pathlib import Path

import numpy as np

from noma_engine import Array, Cell, Plan, Samples, Scattering

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
D1 = [25, 27, 29, 35, 37, 39]
D2 = [10, 12, 14, 35, 37, 39]
PAPER = {
    "antennas": 6,
    "power_dbm": 30,
    "feedback_bits": 42,
    "cluster_count": 3,
    "noise_dbm": -50,
    "users": [{"distance_m": distance} for distance in D1],
}


def reference(name):
    """Values from an independent implementation; see tests/data/README.md."""
    return json.loads((DATA / f"{name}.json").read_text())


def cell_at(distances=D1, power_dbm=30, bits=42, antennas=6, sic_residual=0):
    """A cell with the paper's noise (-50 dBm) and path-loss exponent (4)."""
    return Cell(antennas, 10 ** (power_dbm / 10), bits, np.array(distances, float) ** -4 * 1e5, sic_residual)


def uma_samples():
    """[1000 samples, 12 users, 8 ports] of an urban macro cell, with path gains; see tests/data/README.md."""
    return np.load(DATA / "uma12.npy")


def cell_of(request):
    """The cell of a reference request."""
    model, channel = request.get("channel", {}).get("model"), None
    if model == "samples":
        channel = Samples(uma_samples())
        gain = channel.gain
    elif model == "scattering":
        channel = Scattering(column(request, "azimuth_deg"), request["channel"]["angular_spread_deg"])
        gain = 10 ** (-np.array(column(request, "path_loss_db")) / 10)
    else:
        gain = np.array(column(request, "distance_m"), float) ** -4
    return Cell(
        request["antennas"],
        10 ** (request["power_dbm"] / 10),
        request["feedback_bits"],
        gain * 10 ** (-request["noise_dbm"] / 10),
        request.get("sic_residual", 0),
        array=Array(**request.get("array", {})),
        channel=channel,
        csi=request.get("csi", "rvq"),
        snr_gap=10 ** (request.get("snr_gap_db", 0) / 10),
        max_rate=request.get("max_rate"),
    )


def plan_of(request):
    stages = (column(request, key) for key in ("cluster", "power_mw", "bits"))
    return Plan(*stages, request.get("beam", "random"), request.get("regularization", 0.1))


def request_of(case):
    """A reference request, ready to post."""
    request = case["request"]
    if "npy_base64" not in (channel := request.get("channel", {})):
        return request
    return request | {"channel": channel | samples_of(np.load(DATA / Path(channel["npy_base64"]).name))}


def samples_of(h, **fields):
    np.save(file := io.BytesIO(), h)
    return {"model": "samples", "npy_base64": base64.b64encode(file.getvalue()).decode(), **fields}


def codes(answer):
    return column(answer, "code", "warnings")


def column(document, key, table="users"):
    return [row[key] for row in document[table]]


def with_users(scenario, **columns):
    """The scenario with more per-user fields."""
    users = [user | {key: values[i] for key, values in columns.items()} for i, user in enumerate(scenario["users"])]
    return scenario | {"users": users}


def urban_cell(users, antennas=8, bits=64, csi="nr", seed=0, losses_db=(100, 140)):
    """Users at random in a sector with scattering, at 46 dBm over -94 dBm of noise."""
    rng = np.random.default_rng(seed)
    cnr = 10 ** ((94 - rng.uniform(*losses_db, users)) / 10)
    channel = Scattering(rng.uniform(-60, 60, users), 12)
    return Cell(antennas, 10**4.6, bits, cnr, array=Array(polarizations=2), channel=channel, csi=csi, max_rate=7.4)


def loop_cell(users, antennas, seed=0, snr_db=(-2, 30), sic_residual=0.01):
    """Users at random in a sector, with Type I reports and the closed loop's usual receivers."""
    snr_db, azimuth_deg = np.random.default_rng(seed).uniform([snr_db[0], -60], [snr_db[1], 60], (users, 2)).T
    link = {"array": Array(2), "csi": "nr_type1"} if antennas > 1 else {}
    return Cell(
        antennas, 1, 64, 10 ** (snr_db / 10), sic_residual, channel=Scattering(azimuth_deg), snr_gap=10**0.2, **link
    )
