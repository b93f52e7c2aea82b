"""Scenarios and reference values that many tests use."""

import json
from pathlib import Path

import numpy as np

from noma_engine import Cell, Plan

ROOT = Path(__file__).parent.parent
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
    """Values from an independent implementation; see data/README.md."""
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


def cell_at(distances=D1, power_dbm=30, bits=42, antennas=6, sic_residual=0):
    """A cell with the paper's noise (-50 dBm) and path-loss exponent (4)."""
    return Cell(antennas, 10 ** (power_dbm / 10), bits, np.array(distances, float) ** -4 * 1e5, sic_residual)


def cell_of(request):
    return cell_at(column(request, "distance_m"), request["power_dbm"], request["feedback_bits"], request["antennas"])


def plan_of(request):
    return Plan(*(column(request, key) for key in ("cluster", "power_mw", "bits")), request.get("beam", "random"))


def column(document, key):
    return [user[key] for user in document["users"]]


def with_users(scenario, **columns):
    """The scenario with more per-user fields."""
    users = [user | {key: values[i] for key, values in columns.items()} for i, user in enumerate(scenario["users"])]
    return scenario | {"users": users}
