"""A proportional-fair scheduler that serves a pool of 30 users over HTTP, six in each slot.

python examples/scheduler.py [URL] [SLOTS]
"""

import sys

import numpy as np

from service.client import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
slots = int(sys.argv[2]) if len(sys.argv) > 2 else 40

cell = {"antennas": 6, "power_dbm": 30, "feedback_bits": 60, "noise_dbm": -50}
distance_m = np.random.default_rng(0).uniform(10, 60, 30)
alone = np.log2(1 + 1e8 / distance_m**4)  # roughly what each user would get with the cell to itself
received = np.zeros(30)

with Client(url) as client:
    for _ in range(slots):
        priority = alone / (received + 0.01)
        chosen = np.argsort(-priority)[:6]
        users = [{"id": user, "distance_m": distance_m[user], "weight": priority[user]} for user in chosen]
        plan = client.plan(cell, users=users, objective="proportional_fair", max_cluster_size=2)
        received[chosen] += [user.decodable_rate for user in plan.users]

rate = received / slots
print(f"served {np.count_nonzero(rate)} of 30 users in {slots} slots")
print(f"sum rate {rate.sum():.2f} bit/s/Hz, least {rate.min():.3f}")
print(f"Jain's fairness index {rate.sum() ** 2 / (30 * (rate**2).sum()):.2f}")
