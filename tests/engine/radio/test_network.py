"""Drops against 3GPP's calibration, and against values worked out from TR 38.901."""

import numpy as np
import pytest

from noma_engine import InvalidInput
from noma_engine.radio.one_cell import drop_users
from noma_engine.radio.panel import Panel

# The means of 20 companies' results in 3GPP R1-165974, at the 5th, 50th and 95th percentile, in dB, as tabulated in
# NVIDIA's aerial-cuda-accelerated-ran (testBenches/chanModels/util/3gpp_calibration_phase1.json).
CALIBRATION = {
    "uma": (49, {"loss": [86.1, 120.3, 150.3], "sinr": [-9.4, 5.8, 24.7], "sir": [-1.0, 8.6, 25.5]}),
    "umi": (44, {"loss": [74.8, 112.3, 142.3], "sinr": [-7.0, 5.5, 23.9], "sir": [-1.7, 7.3, 24.9]}),
}
TOLERANCE_DB = {"loss": 2.5, "sinr": 1.5, "sir": 1}


def percentiles_db(model, users):
    """At 6 GHz, over 20 MHz, with a noise figure of 9 dB."""
    drop = drop_users(model, users, carrier_ghz=6, high_loss_share=0.5)
    noise = 20e6 * 10 ** ((-174 + 9 - CALIBRATION[model][0]) / 10)
    ratios = {"loss": 1 / drop.gain, "sinr": drop.gain / (drop.other_gain + noise), "sir": drop.gain / drop.other_gain}
    return {name: np.percentile(10 * np.log10(ratio), [5, 50, 95]) for name, ratio in ratios.items()}


@pytest.mark.parametrize("model", CALIBRATION)
def test_the_calibration_of_3gpp(model):
    for name, ours in percentiles_db(model, 10_000).items():
        assert ours == pytest.approx(CALIBRATION[model][1][name], abs=TOLERANCE_DB[name]), name


def test_a_port_is_the_sum_of_its_elements():
    down = np.array([-20.0, 0, 12, 40])
    phases = np.pi * np.outer(np.sin(np.radians(down)) - np.sin(np.radians(12)), np.arange(10))
    element_db = 8 - 3 - 12 * (down / 65) ** 2  # 3 dB down at half of the beamwidth
    column = abs(np.exp(1j * phases).sum(1)) ** 2 / 10
    assert Panel().gain(32.5, 90 + down) == pytest.approx(10 ** (element_db / 10) * column)
    assert Panel().gain(180.0, 102.0) == pytest.approx(10 ** ((8 - 30 + 10) / 10))


@pytest.mark.parametrize(("model", "nearest_m", "spacing_m"), [("uma", 35, 500), ("umi", 10, 200)])
def test_users_lie_in_front_of_their_sector_and_within_the_wrapped_grid(model, nearest_m, spacing_m):
    position_m = drop_users(model, 2000).position_m
    assert nearest_m <= abs(position_m).min() < 1.3 * nearest_m
    assert abs(position_m).max() <= spacing_m * np.sqrt(19 / 3)  # the corner of the hexagon that 19 sites fill
    assert abs(np.angle(position_m, deg=True)).max() <= 60 and abs(np.angle(position_m, deg=True).mean()) < 3


def test_a_seed_fixes_each_user():
    few, many = drop_users("uma", 5, seed=3), drop_users("uma", 50, seed=3)
    assert few.gain == pytest.approx(many.gain[:5], abs=0) and few.position_m == pytest.approx(many.position_m[:5])
    assert not np.isin(few.gain, drop_users("uma", 5, seed=4).gain).any()


def test_users_keep_the_places_that_stored_requests_gave_them():
    assert drop_users("uma", 3, seed=3).position_m == pytest.approx(
        [(365.35 + 163.97j), (429.4 + 209.25j), (285.41 + 164.39j)], abs=0.01
    )


def test_each_user_has_the_spreads_of_its_path():
    """Table 7.5-6 has medians of 10^1.25 degrees and 10^−6.62 s indoors, and deviations of 0.42 and 0.32 decades."""
    users = drop_users("uma", 4000, indoor_share=1)
    azimuth, delay = np.log10([users.angular_spread_deg, users.delay_spread_s])
    # A serving path is shadowed less than others, by under one deviation, and the spreads are tied to that.
    assert 0 < np.median(azimuth) - 1.25 < 0.2 * 0.42 and 0 > np.median(delay) + 6.62 > -0.5 * 0.32
    assert (azimuth.std(), delay.std()) == pytest.approx((0.42, 0.32), abs=0.03)


def test_walls_weaken_all_sectors_alike():
    """At 3.5 GHz, table 7.4.3-2 gives 12.70 dB for a low-loss wall and 26.85 dB for a high-loss one."""
    low, high = (drop_users("umi", 2000, indoor_share=1, high_loss_share=share) for share in (0, 1))
    extra_db = 10 * np.log10(low.gain / high.gain)
    assert (extra_db.mean(), extra_db.std()) == pytest.approx((26.85 - 12.70, 6.5 - 4.4), abs=0.15)
    assert low.gain / low.other_gain == pytest.approx(high.gain / high.other_gain)


@pytest.mark.parametrize(
    "fault",
    [
        {"model": "rma"},
        {"user_count": 0},
        {"seed": -1},
        {"site_distance_m": 60},
        {"indoor_share": 80},
        {"carrier_ghz": 0},
    ],
)
def test_a_bad_argument_is_named(fault):
    with pytest.raises(InvalidInput) as error:
        drop_users(**{"model": "uma"} | fault)
    assert {error.value.field} == fault.keys()
