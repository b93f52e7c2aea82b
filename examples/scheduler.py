"""A proportional-fair scheduler that keeps its own averages, and asks the service what to send in each slot.

python examples/scheduler.py [URL] [SLOTS]
"""

import sys

import numpy as np

from noma_planner.client import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
slots = int(sys.argv[2]) if len(sys.argv) > 2 else 40

cell = {"antennas": 8, "array": {"polarizations": 2}, "csi": "nr", "feedback_bits": 64, "power_dbm": 46}
cell |= {"channel": {"model": "scattering"}, "max_rate": 7.4}
snr_db, azimuth_deg = np.random.default_rng(0).uniform([5, -60], [35, 60], (16, 2)).T
average = np.full(16, 0.01)  # each user's rate so far; it starts above 0, as the weights divide by it

with Client(url) as client:
    for slot in range(slots):
        users = {"snr_db": snr_db, "azimuth_deg": azimuth_deg, "weight": 1 / average}
        plan = client.plan(cell, users=users, objective="weighted_sum_rate", max_cluster_size=2, seed=slot)
        rate = np.array([user.decodable_rate for user in plan.users])  # 0 for those that wait
        average += (rate - average) / (slot + 2)

print(f"served {np.count_nonzero(average > 0.01)} of 16 users in {slots} slots")
print(f"sum rate {average.sum():.2f} bit/s/Hz, geometric mean {np.exp(np.log(average).mean()):.2f}")
