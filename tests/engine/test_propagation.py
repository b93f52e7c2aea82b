import subprocess
import sys
from math import hypot, log10

import pytest

from noma_engine import InvalidInput
from noma_engine.propagation import free_space_db, power_law_db, rma_db, uma_db, umi_db


def test_free_space_and_the_power_law_give_their_known_losses():
    assert free_space_db(1000, 1) == pytest.approx(92.45, abs=0.005)  # the constant of Friis' law in km and GHz
    assert power_law_db([1, 100], 3.5, 40).tolist() == pytest.approx([40, 110])


@pytest.mark.parametrize("d", [10, 150, 700, 5000])
@pytest.mark.parametrize(("f", "h"), [(0.7, 1.5), (3.5, 1.5), (28, 10), (2, 22.5)])
def test_the_urban_models_against_table_7_4_1_1_as_printed(d, f, h):
    def los(mast, intercept, slope, correction):
        d3, breakpoint_m = hypot(d, mast - h), 4 * (mast - 1) * (h - 1) * f * 1e9 / 3e8
        if d <= breakpoint_m:
            return intercept + slope * log10(d3) + 20 * log10(f)
        return intercept + 40 * log10(d3) + 20 * log10(f) - correction * log10(breakpoint_m**2 + (mast - h) ** 2)

    macro, micro = los(25, 28, 22, 9), los(10, 32.4, 21, 9.5)
    macro_nlos = max(macro, 13.54 + 39.08 * log10(hypot(d, 25 - h)) + 20 * log10(f) - 0.6 * (h - 1.5))
    micro_nlos = max(micro, 35.3 * log10(hypot(d, 10 - h)) + 22.4 + 21.3 * log10(f) - 0.3 * (h - 1.5))
    ours = [model(d, f, sight, user_height_m=h)[0] for model in (uma_db, umi_db) for sight in (True, False)]
    assert ours == pytest.approx([macro, macro_nlos, micro, micro_nlos])


@pytest.mark.parametrize(
    ("model", "los", "distances", "losses"),
    [
        (rma_db, True, [10, 1000, 10_000], [77.3784, 108.5577, 140.3896]),
        (rma_db, False, [10, 100, 5000], [77.3784, 95.7718, 160.5169]),
        (uma_db, True, [100, 5000], [86.2362, 137.6794]),
        (uma_db, False, [1000], [144.7641]),
        (umi_db, True, [100], [88.4122]),
        (umi_db, False, [100], [107.9432]),
    ],
)
def test_values_published_with_ns_3(model, los, distances, losses):
    """At 5 GHz and the default heights, from ns-3's three-gpp-propagation-loss-model test suite, at its tolerance."""
    assert model(distances, 5, los).tolist() == pytest.approx(losses, abs=0.05)


def test_the_rural_models_own_fields_against_sionna():
    """From `RMaScenario.basic_pathloss` of Sionna 2.2, whose speed of light is not rounded as the standard's is."""
    site = {"bs_height_m": 50, "user_height_m": 2, "building_height_m": 40, "street_width_m": 30}
    assert rma_db([200, 4000], 0.8, True, **site).tolist() == pytest.approx([85.7883, 132.9450], abs=0.005)
    assert rma_db([200, 4000], 0.8, False, **site).tolist() == pytest.approx([95.9995, 145.1752], abs=0.005)


def test_line_of_sight_is_true_or_false():
    with pytest.raises(InvalidInput, match="los"):
        uma_db(100, 3.5, "nlos")


def test_the_engine_needs_only_numpy_and_scipy():
    code = "import sys, noma_engine.propagation; print({'service', 'pydantic', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
