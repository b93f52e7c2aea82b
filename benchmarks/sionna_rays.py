"""Our rays and channels against Sionna's TR 38.901 V16.1: `python -m benchmarks.sionna_rays`. Needs `sionna-no-rt`.

For each model and condition, both draw paths of 200 m at 3.5 GHz. The spreads are measured from the rays. The channels
are those of four cross-polarised columns of single elements, received on a cross-polarised pair.
"""

from itertools import product

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import PanelArray, RMa, UMa, UMi

from noma_engine.radio.links import form_links
from noma_engine.radio.panel import Handset, Panel
from noma_engine.radio.paths import USUAL
from noma_engine.radio.rays import draw_rays
from noma_engine.radio.tables import CONDITIONS, LOS, O2I

from .common.spreads import alike, lg_spreads
from .measure import report

BATCHES, PATHS = 8, 500
OFFSETS_HZ, STEP_S, SPEED_M_S = np.array([0, 1e6]), 2e-3, 8


def ours(model, condition, seed):
    """The spreads [spread, path], and the channels [path, time, point, rx, antenna]."""
    rng = np.random.default_rng([seed, 1])
    rays, zero = draw_rays(*alike(model, condition, PATHS, seed), rng), np.zeros(PATHS)
    motion = {"heading_deg": zero + 45, "doppler_hz": zero + SPEED_M_S * 3.5 / 0.299792458}
    turns = {"bearing_deg": zero + 20, "facing_deg": zero}
    panel = Panel(elements_per_port=1)
    links = form_links(rays, panel, Handset(2), scale=zero + 1, offsets_hz=OFFSETS_HZ, **turns, **motion)
    return lg_spreads(*rays[:6]), np.stack([links.at(0), links.at(STEP_S)], 1).reshape(PATHS, 2, 2, 2, 8)


def theirs(model, condition, seed):
    config.seed = seed
    panel, handset = PanelArray(1, 4, "dual", "cross", "38.901", 3.5e9), PanelArray(1, 1, "dual", "VH", "omni", 3.5e9)
    wall = () if model == "rma" else ("low",)
    kind = {"uma": UMa, "umi": UMi, "rma": RMa}[model]
    channel = kind(3.5e9, *wall, handset, panel, "downlink", False, False, spec_version="16.1")
    places = [200, 0, 1.5], [0, 0, USUAL[model].mast_m]
    vectors = *places, [0, 0, 0], [np.radians(20), 0, 0], [SPEED_M_S / 2**0.5, SPEED_M_S / 2**0.5, 0]
    vectors = (torch.tensor(vector, dtype=torch.float32).repeat(PATHS, 1, 1) for vector in vectors)
    channel.set_topology(*vectors, torch.full((PATHS, 1), condition == O2I), condition == LOS)
    channel.return_rays = True
    a, tau, rays = channel(2, 1 / STEP_S)
    h = cir_to_ofdm_channel(torch.tensor(OFFSETS_HZ, dtype=torch.float32), a, tau)[:, 0, :, 0].permute(0, 3, 4, 1, 2)

    # Its rays leave out the direct one, and the delays of the subclusters, which are a few nanoseconds.
    k = (condition == LOS) * channel._lsp.k_factor[:, 0].numpy()
    down_deg = np.degrees(np.arctan2(USUAL[model].mast_m - 1.5, 200))
    scattered = [np.repeat(x[:, 0, 0].numpy(), 20, axis=1) for x in (rays.powers / 20, rays.delays)]
    scattered += [np.degrees(x.numpy()).reshape(PATHS, -1) for x in (rays.aod, rays.zod, rays.aoa, rays.zoa)]
    direct = k, 0, 0, 90 + down_deg, 180, 90 - down_deg
    both = (np.c_[many, np.broadcast_to(one, k.shape)] for many, one in zip(scattered, direct, strict=True))
    return lg_spreads(*both), h.numpy()


def figures(draw, model, condition):
    spreads, channels = zip(*(draw(model, condition, seed) for seed in range(BATCHES)), strict=True)
    spreads, h = np.hstack(spreads), np.vstack(channels)
    power = np.mean(abs(h) ** 2)
    pairs = [(h[:, 0], h[:, 1]), (h[:, :, 0], h[:, :, 1]), (h[..., 0, :], h[..., 1, :])]
    pairs += [(h[..., 0], h[..., port]) for port in (1, 3, 4)]
    correlations = [abs(np.mean(first * second.conj())) / power for first, second in pairs]
    return np.percentile(spreads, [25, 50, 75], axis=1), np.corrcoef(spreads), 10 * np.log10(power), correlations


if __name__ == "__main__":
    targets = {"spreads' quartiles, decades": 0.06, "their correlations": 0.08, "port's gain, dB": 0.2}
    targets["correlation over time, band, ports"] = 0.04
    for model, condition in product(USUAL, CONDITIONS):
        both = figures(ours, model, condition), figures(theirs, model, condition)
        for (name, most), mine, other in zip(targets.items(), *both, strict=True):
            name = f"{model} {['LOS', 'NLOS', 'O2I'][condition]}, largest gap in {name}"
            report(name, np.abs(np.subtract(mine, other)).max(), at_most=most)
