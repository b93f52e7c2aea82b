"""Channels from NumPy in, precoders out: schedule six users, form one slot's beams, and check a rate with them.

python examples/numpy_precoders.py [URL]
"""

import sys

import numpy as np

from noma_planner.client import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"

# Your channels go here, as h[sample, user, antenna] with the path gain. These have three paths on each polarisation.
rng = np.random.default_rng(0)
loss_db, azimuth_deg = np.array([95, 100, 110, 120, 125, 130]), np.array([-40, 10, 35, -35, 15, 50])
angle = np.radians(azimuth_deg[:, None] + rng.normal(0, 5, (500, 6, 3)))
steering = np.exp(1j * np.pi * np.sin(angle)[..., None] * np.arange(4))
paths = (rng.normal(size=(500, 6, 2, 3)) + 1j * rng.normal(size=(500, 6, 2, 3))) / np.sqrt(6)
h = (paths @ steering).reshape(500, 6, 8) * 10 ** (-loss_db[:, None] / 20)

cell = {"antennas": 8, "array": {"polarizations": 2}, "csi": "nr", "feedback_bits": 64}
cell |= {"power_dbm": 46, "noise_dbm": -94, "max_rate": 7.4}
with Client(url) as client:
    schedule = client.schedule(cell, channels=h)
    precoded = client.precode(schedule.scenario, slot=0)
w = np.array(precoded.beams.real) + 1j * np.array(precoded.beams.imag)  # [sample, antenna, cluster]
print(schedule.verdict)
print("beams of the first slot:", w.shape)

# A user receives h·w, with no conjugate. The strongest user on a beam cancels the other signals on it.
head = schedule.slots[0].users[0]  # of the first cluster
cluster, power_mw = np.array([(user.cluster, user.power_mw) for user in precoded.users]).T
gain = np.abs(np.einsum("sa,sac->sc", h[:, int(head.id) - 1], w)) ** 2
interference = gain[:, 1:] @ np.bincount(cluster.astype(int), power_mw)[2:]
sinr = gain[:, 0] * head.power_mw / (interference + 10 ** (-94 / 10))
rate = np.minimum(np.log2(1 + sinr), 7.4).mean()
print(f"user {head.id} gets {rate:.3f} bit/s/Hz from these beams; the schedule says {head.decodable_rate:.3f}")
