"""A whole network's drop: its geometry against 3GPP's, and what its channels promise to the loop."""

import numpy as np
import pytest

from noma_engine import Array, InvalidInput
from noma_engine.radio.drop import Drop
from noma_engine.radio.layout import Layout
from noma_engine.radio.network import Network
from noma_engine.radio.panel import Panel


def test_the_rural_geometry_is_that_of_18_companies():
    """RP-180524, at the 5th, 50th and 95th percentile, as HelloSYQ/NR_DL_SLS quotes it."""
    geometry = [Drop(Network.preset("rural"), seed).geometry for seed in range(10)]
    assert np.percentile(10 * np.log10(geometry), [5, 50, 95]) == pytest.approx([-1.2, 8.6, 25.1], abs=1.2)


@pytest.mark.parametrize("sites", [7, 19])
def test_every_site_is_the_middle_of_the_wrapped_grid(sites):
    layout = Layout(sites, 200)
    apart_m = np.sort(abs(layout.offsets_m(layout.site_m)))
    assert apart_m == pytest.approx(np.tile(np.sort(abs(layout.site_m)), (sites, 1)), abs=1e-9)
    places = layout.everywhere(np.random.default_rng(0), 4000, 10)
    distance_m = abs(layout.offsets_m(places))
    assert 10 <= distance_m.min() < 11 and distance_m.max() <= 200 * np.sqrt(sites / 3)
    assert np.mean(distance_m.min(axis=1) < 100) == pytest.approx(np.pi / np.sqrt(12), abs=0.02)  # a hexagon's circle
    assert np.bincount(distance_m.argmin(axis=1)) == pytest.approx(4000 / sites, rel=0.25)


@pytest.mark.parametrize(
    ("preset", "indoor_db", "outdoor_db", "top_m"),
    [
        ("dense_urban", (20 + 25 / 4, 12.5 / 12**0.5), (9, 5), 22.5),
        ("rural", (10.24 + 10 / 6, (4.4**2 + 25 / 18) ** 0.5), (9, 5), 1.5),  # table 7.4.3-2 at 700 MHz
        ("urban_macro", (0.8 * 12.70 + 0.2 * 26.85 + 25 / 6, 8.03), (0, 0), 22.5),
    ],
)
def test_walls_cars_and_floors(preset, indoor_db, outdoor_db, top_m):
    network = Network.preset(preset)
    paths = network.terrain().paths(np.full((20_000, 1), 100 + 0j), *np.random.default_rng(0).spawn(2))
    indoor = paths.condition == 2
    assert indoor.mean() == pytest.approx(network.indoor_share, abs=0.01)
    for loss_db, expected in ((paths.penetration_db[indoor], indoor_db), (paths.penetration_db[~indoor], outdoor_db)):
        assert (loss_db.mean(), loss_db.std()) == pytest.approx(expected, abs=0.2)
    assert paths.height_m.max() == top_m and paths.height_m[~indoor].max() == 1.5


def test_the_channels_have_the_powers_of_the_drop():
    drop = Drop(Network.preset("dense_urban", users_per_sector=1, panel=Panel(4)), 1)
    channels, slots = drop.channels(np.linspace(-2e7, 2e7, 8), 1e-3), np.arange(-20, 20) * 1000
    h = channels.at(slots)
    assert h.shape == (21, 40, 8, 4, 4) and h.dtype == np.complex64 and h.flags.c_contiguous
    assert np.mean(abs(h) ** 2, axis=(1, 2, 3, 4)) == pytest.approx(1, abs=0.2)
    heard = np.mean([abs(channels.interference(slot)) ** 2 for slot in slots], axis=(0, 3, 4, 5))
    strongest = -np.sort(-drop.others)[:, :6]
    assert np.array_equal(np.take_along_axis(drop.others, channels.neighbours, 1), strongest)
    assert heard == pytest.approx(strongest, rel=0.3) and np.mean(heard / strongest) == pytest.approx(1, abs=0.02)
    assert (drop.snr >= strongest[:, 0]).all() and not drop.others[np.arange(21), drop.sector].any()


def test_a_channel_depends_on_the_slot_alone_and_neighbours_are_held_for_5_ms():
    first, second = (Drop(Network(users_per_sector=1), 2).channels([0], 0.5e-3) for _ in range(2))
    assert np.array_equal(first.at([-3, 7])[:, 1], second.at([7])[:, 0])
    held = first.interference(10)
    assert first.interference(19) is held and not np.array_equal(first.interference(20), held)
    assert np.array_equal(second.interference(12), held)


def test_the_mast_and_the_wall_follow_the_model_unless_given():
    rural = Network.preset("dense_urban", model="rma").terrain()
    given = Network.preset("dense_urban", model="umi", bs_height_m=12, wall="legacy").terrain()
    assert (rural.bs_height_m, rural.wall, given.bs_height_m, given.wall) == (35, "low_loss", 12, "legacy")


@pytest.mark.parametrize(
    "fault",
    [{"model": "inh"}, {"sites": 3}, {"site_distance_m": 20}, {"bs_height_m": 1}, {"wall": "brick"}, {"power_mw": 0}],
)
def test_a_bad_setting_is_named(fault):
    with pytest.raises(InvalidInput) as error:
        Network(**fault)
    assert {error.value.field} == fault.keys()


def test_a_panel_must_fit_its_ports():
    with pytest.raises(InvalidInput, match="does not divide 6 antennas"):
        Panel(6, Array(2, 2))
