"""Large-scale parameters, rays and channels against TR 38.901 V16.1, and against a plain sum of the rays."""

import numpy as np
import pytest

from benchmarks.common.spreads import alike, lg_spreads
from noma_engine import Array
from noma_engine.radio.links import form_links, mean_gain
from noma_engine.radio.panel import Handset, Panel
from noma_engine.radio.rays import draw_rays
from noma_engine.radio.tables import LOS, NLOS, O2I

# Table 7.5-6 at 3.5 GHz: the means and deviations of lg DS, lg ASD, lg ASA and lg ZSA, and the correlations of DS with
# ASD, with ASA and with SF. The last is the mean of lg ZSD at 200 m, by tables 7.5-7 to 7.5-9.
TABLE = {
    ("uma", LOS): ([-7.03, 1.147, 1.81, 0.95], [0.66, 0.28, 0.20, 0.16], [0.4, 0.8, -0.4], 0.33),
    ("uma", NLOS): ([-6.439, 1.411, 1.87, 1.26], [0.39, 0.28, 0.11, 0.16], [0.4, 0.6, -0.4], 0.48),
    ("uma", O2I): ([-6.62, 1.25, 1.76, 1.01], [0.32, 0.42, 0.16, 0.43], [0.4, 0.4, -0.5], 0.48),
    ("umi", LOS): ([-7.297, 1.177, 1.678, 0.665], [0.38, 0.41, 0.289, 0.314], [0.5, 0.8, -0.4], -0.21),
    ("umi", NLOS): ([-6.987, 1.38, 1.758, 0.894], [0.385, 0.402, 0.333, 0.364], [0, 0.4, -0.7], -0.42),
    ("rma", LOS): ([-7.49, 0.90, 1.52, 0.47], [0.55, 0.38, 0.24, 0.40], [0, 0, -0.5], 0.186),
    ("rma", NLOS): ([-7.43, 0.95, 1.52, 0.58], [0.48, 0.45, 0.13, 0.37], [-0.4, 0, -0.5], 0.242),
    ("rma", O2I): ([-7.47, 0.67, 1.66, 0.93], [0.24, 0.18, 0.21, 0.22], [0, 0, 0], 0.242),
}


@pytest.mark.parametrize(("model", "condition"), TABLE)
def test_the_large_scale_parameters_follow_the_table(model, condition):
    means, deviations, correlations, zsd = TABLE[model, condition]
    terrain, paths, normals = alike(model, condition, 20_000)
    spreads = terrain.spreads(paths, normals)
    lg = np.log10([spreads.ds_s, spreads.asd_deg, spreads.asa_deg, spreads.zsa_deg])
    low, median = np.percentile(lg, [15.87, 50], axis=1)  # the upper tails are cut off
    assert median == pytest.approx(means, abs=0.015) and median - low == pytest.approx(deviations, abs=0.02)
    assert np.corrcoef([*lg[:3], normals[:, 0]])[0, 1:] == pytest.approx(correlations, abs=0.04)
    assert np.median(np.log10(spreads.zsd_deg)) == pytest.approx(zsd, abs=0.015)
    assert spreads.asa_deg.max() <= 104 and spreads.zsa_deg.max() <= 52


@pytest.mark.parametrize(("model", "condition"), TABLE)
def test_the_rays_have_the_spreads_that_were_drawn(model, condition):
    """The standard's scaling factors are fits, so they hold only roughly, and in the median."""
    terrain, paths, normals = alike(model, condition, 300)
    rays, spreads = draw_rays(terrain, paths, normals, np.random.default_rng(1)), terrain.spreads(paths, normals)
    drawn = np.log10([spreads.ds_s, spreads.asd_deg, spreads.zsd_deg, spreads.asa_deg, spreads.zsa_deg])
    measured = lg_spreads(*rays[:6])
    excess = np.median(measured - drawn, axis=1)
    assert excess[:3] == pytest.approx(0, abs=0.1)
    if condition != LOS:  # where a strong direct ray bounds the spread that angles on a circle can have
        assert excess[3:] == pytest.approx(0, abs=0.2)  # a cluster's own spread adds to a narrow one
    assert np.corrcoef(measured[0], drawn[0])[0, 1] > 0.85 and np.corrcoef(measured[1], drawn[1])[0, 1] > 0.8
    assert 0.98 < rays.power.sum((1, 2)).min() <= rays.power.sum((1, 2)).max() < 1.0001
    if condition == LOS:
        direct, k = rays.take((slice(None), -1, 0)), 10 ** (spreads.k_db / 10)
        assert direct.power == pytest.approx(k / (1 + k)) and not direct.aod_deg.any() and not direct.delay_s.any()


def test_neighbours_on_one_floor_have_like_parameters():
    """Indoors, shadowing decorrelates over 7 m, and the delay spread over 10 m. Here each site is one more draw."""
    terrain, paths, _ = alike("uma", O2I, (3, 8000))
    paths.height_m[2] = 4.5
    white = np.random.default_rng(0).standard_normal((3, 8000, 7))
    normals = terrain.alike_nearby(np.array([0, 7, 1j]), paths, white)
    assert normals.std(axis=1) == pytest.approx(1, abs=0.03)
    assert np.corrcoef(normals[..., 0])[0, 1:] == pytest.approx([np.exp(-1), 0], abs=0.03)
    assert np.corrcoef(normals[..., 2])[0, 1] == pytest.approx(np.exp(-0.7), abs=0.03)


def plain_channel(rays, time_s, offset_hz):
    """(7.5-28), port by port, for a panel that faces 30° and a handset that faces 70° and moves towards 200°."""
    power, delay, *angles, leakage, phase = (np.reshape(x[0], (-1, *x.shape[3:])).astype(float) for x in rays)
    aod, zod, aoa, zoa = np.radians(angles)

    def unit(azimuth, zenith):
        return np.array([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]).T

    off_deg = (np.degrees(aod) - 30 + 180) % 360 - 180
    element = 10 ** ((8 - np.minimum(12 * (off_deg / 65) ** 2 + 12 * ((np.degrees(zod) - 90) / 65) ** 2, 30)) / 20)
    matrix = np.exp(2j * np.pi * phase) * np.sqrt(np.where(np.eye(2), 1, leakage[:, None, None]))
    wave = np.exp(2j * np.pi * (50 * time_s * unit(aoa, zoa) @ unit(np.radians(200), np.pi / 2) - offset_hz * delay))
    stack = sum(np.exp(2j * np.pi * 0.8 * n * (np.cos(zod) - np.cos(np.radians(102)))) for n in range(4)) / 2
    h = np.zeros((4, 2, 3, 2), complex)  # all ports share the stack's phase, which the ray's random one absorbs
    for rx, polarization, column, row in np.ndindex(h.shape):
        slant = np.radians([45, -45][polarization])
        place = 0.5 * column * unit(np.radians(120), np.pi / 2) + np.array([0, 0, 0.8 * 4 * row])
        port = abs(stack) * np.exp(2j * np.pi * unit(aod, zod) @ place)
        arrival = np.exp(1j * np.pi * (rx // 2) * unit(aoa, zoa) @ unit(np.radians(160), np.pi / 2))
        field = matrix[:, rx % 2] @ [np.cos(slant), np.sin(slant)]
        h[rx, polarization, column, row] = np.sum(np.sqrt(power) * element * port * arrival * field * wave)
    return h.ravel()


def links_of(rays, panel, handset, offsets_hz):
    turns = {"scale": 1, "bearing_deg": 30, "facing_deg": 70, "heading_deg": 200, "doppler_hz": 50}
    each = {name: np.full(len(rays.power), float(value)) for name, value in turns.items()}
    return form_links(rays, panel, handset, offsets_hz=np.array(offsets_hz), **each)


@pytest.mark.parametrize("condition", [LOS, NLOS, O2I])
def test_a_channel_is_the_sum_of_its_rays(condition):
    rays = draw_rays(*alike("uma", condition, 1), np.random.default_rng(2))
    links = links_of(rays, Panel(12, Array(2, 2), 4, 0.8, 12), Handset(4), [-4e6, 1e6])
    for time_s in (-0.003, 1000.01):
        expected = np.array([plain_channel(rays, time_s, offset_hz) for offset_hz in (-4e6, 1e6)])
        assert np.linalg.norm(links.at(time_s)[0] - expected) < (1e-4 + 3e-5 * time_s) * np.linalg.norm(expected)


@pytest.mark.parametrize(("antennas", "polarizations", "rx"), [(4, 2, 2), (2, 2, 1), (1, 1, 1), (2, 1, 3)])
def test_the_mean_gain_is_the_channels_mean_power(antennas, polarizations, rx):
    rays, panel = draw_rays(*alike("uma", NLOS, 20), np.random.default_rng(3)), Panel(antennas, Array(polarizations))
    links = links_of(rays, panel, Handset(rx), np.linspace(-2e7, 2e7, 8))
    power = np.mean([abs(links.at(time_s)) ** 2 for time_s in range(40)], axis=(0, 2, 3))
    assert np.mean(power / mean_gain(rays, panel, Handset(rx), np.array([30]))) == pytest.approx(1, abs=0.05)
