"""Does NOMA pay on a 3GPP urban macro channel? Sionna draws the channel, and the library schedules it.

pip install sionna-no-rt  # brings PyTorch; written for Sionna 2.2
python examples/sionna_channels.py
"""

import numpy as np
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel, gen_single_sector_topology, subcarrier_frequencies
from sionna.phy.channel.tr38901 import PanelArray, UMa

import noma_engine as noma

config.seed = 1
carrier_hz, users, noise_mw = 3.5e9, 12, 10 ** (-94 / 10)

panel = PanelArray(1, 4, "dual", "cross", "38.901", carrier_hz)  # one row of four cross-polarised columns
handset = PanelArray(1, 1, "single", "V", "omni", carrier_hz)
model = UMa(carrier_hz, "low", handset, panel, "downlink")
model.set_topology(*gen_single_sector_topology(1, users, "uma"))  # a batch of one: each would be another drop


def draw() -> np.ndarray:
    """New rays for the same users, as [batch, user, rx antenna, tx, tx antenna, symbol, subcarrier]."""
    return cir_to_ofdm_channel(subcarrier_frequencies(20, 1e6), *model(1, 1.0)).cpu().numpy()


h = np.concatenate([draw() for _ in range(50)])
samples = noma.Samples(np.moveaxis(h, (1, 4), (-2, -1)).reshape(-1, users, 8))  # [sample, user, antenna]

for csi in ("nr_type1", "nr"):
    link = {"array": noma.Array(polarizations=2), "channel": samples, "csi": csi, "max_rate": 7.4}
    best = noma.schedule(noma.Cell(8, 10 ** (46 / 10), 64, samples.gain / noise_mw, **link))
    print(
        f"{csi}: geometric mean {best.score:.2f} bit/s/Hz, {best.orthogonal.score:.2f} without NOMA, "
        f"{best.round_robin.score:.2f} under round robin"
    )
