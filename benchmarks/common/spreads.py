"""The spreads that rays really have, as TR 38.901 measures them."""

import numpy as np

from noma_engine.radio.paths import USUAL, Paths, Terrain
from noma_engine.radio.tables import LOS


def alike(model, condition, shape, seed=0):
    """A terrain at 3.5 GHz, paths of 200 m along +x in one condition, and their normals."""
    terrain = Terrain(model, 3.5, USUAL[model].mast_m, 0, "low_loss", 0, False)
    paths = Paths(*(np.full(shape, value) for value in (200 + 0j, 1.5, condition == LOS, condition, 0.0)))
    return terrain, paths, np.random.default_rng(seed).standard_normal((*paths.condition.shape, 7))


def lg_spreads(power, delay_s, *angles_deg):
    """log10 of the RMS delay spread, and of each angle's circular spread (annex A.1). Arrays are [path, ..., ray]."""
    weight, delay_s, *angles_deg = (np.reshape(x, (len(x), -1)).astype(float) for x in (power, delay_s, *angles_deg))
    weight /= weight.sum(1, keepdims=True)
    variances = [(weight * (delay_s - (weight * delay_s).sum(1, keepdims=True)) ** 2).sum(1)]
    for angle in np.radians(angles_deg):
        variances.append(-2 * np.log(abs((weight * np.exp(1j * angle)).sum(1))) * np.degrees(1) ** 2)
    return np.log10(variances) / 2
