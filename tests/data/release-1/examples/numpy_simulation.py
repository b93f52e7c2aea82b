"""The engine inside a NumPy simulation: random user drops with shadowing, planned both ways."""

import numpy as np

import noma_engine as noma
from noma_engine.propagation import umi_db

rng = np.random.default_rng(0)
noise_dbm, drops = -94, []

for _ in range(10):
    distance_m = np.sqrt(rng.uniform(10**2, 200**2, 6))  # uniform over the cell's area
    loss_db = umi_db(distance_m, carrier_ghz=3.5, los=False) + rng.normal(0, 7.82, 6)
    cell = noma.Cell(antennas=6, power_mw=1000, feedback_bits=48, cnr=10 ** (-(loss_db + noise_dbm) / 10))
    best = noma.optimize(cell, "no_user_worse", noma.Limits(max_cluster_size=3))
    drops.append((best.baseline.sum_rate, best.rates.decodable_rate.sum()))

paper, ours = np.mean(drops, axis=0)
print(f"mean sum rate over {len(drops)} drops: paper {paper:.2f}, optimised {ours:.2f} bit/s/Hz")
