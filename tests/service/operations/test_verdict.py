"""One rule says whether NOMA pays, and its sentence names what decides it."""

import json

import pytest

from benchmarks.common.cases import codes, samples_of, uma_samples
from noma_planner.examples import read_example
from noma_planner.operations.verdict import assumptions, judged, noma_pays

SINGLE = {"antennas": 1, "power_dbm": 30, "feedback_bits": 0, "users": [{"snr_db": 30}, {"snr_db": 5}]}


@pytest.mark.parametrize(
    ("interval", "pays"),
    [
        ([0.021, 0.05], "yes"),
        ([0.011, 0.05], "too_close"),
        ([0.003, 0.023], "too_close"),
        ([-0.05, 0.2], "too_close"),
        ([-0.011, 0.007], "no"),
        ([-0.08, -0.03], "no"),
        (None, None),
    ],
)
def test_the_gains_interval_decides_whether_noma_pays(interval, pays):
    assert noma_pays(interval) == pays


@pytest.mark.parametrize("half_width", [0.001, 0.005, 0.01])
def test_intervals_that_overlap_get_no_opposite_verdicts(half_width):
    for gain in (step / 10_000 for step in range(-200, 500)):
        calls = {noma_pays([near - half_width, near + half_width]) for near in (gain, gain + 1.9 * half_width)}
        assert calls != {"yes", "no"}


def test_the_sentence_holds_the_figures_and_the_assumptions():
    assumed = assumptions(0.01, ["type1", "type2_l2_psk4", "type1"], "every 5 ms")
    assert judged(-0.0001, (-0.011, 0.007), assumed)["verdict"] == (
        "NOMA does not pay here. Against one user a beam, the geometric mean rate changes by +0.0% (-1.1% to +0.7%). "
        "Assumed: 1% of a cancelled signal remains (sic_residual 0.01); "
        "Type I and Type II (type2_l2_psk4) reports every 5 ms."
    )
    assert judged(0.3, None, assumed)["noma_pays"] == "too_close"


def test_a_schedule_names_the_residual_that_turns_its_verdict(post):
    perfect, poor = (post("/schedule", SINGLE | given) for given in ({}, {"sic_residual": 0.5}))
    assert (perfect["noma_pays"], poor["noma_pays"]) == ("yes", "no")
    assert "perfect cancellation" in perfect["verdict"] and "sic_residual 0.5" in poor["verdict"]
    assert ("no_noma_gain" in codes(perfect), "no_noma_gain" in codes(poor)) == (False, True)
    low, high = perfect["noma_gain_interval"]
    assert low < perfect["noma_gain"] < high


@pytest.mark.slow
def test_two_searches_of_a_marginal_cell_agree_within_their_intervals(post):
    cell = json.loads(read_example("cell")) | {"channel": samples_of(uma_samples()), "sic_residual": 0.01}
    first, second = (post("/schedule", cell | {"seed": seed}) for seed in (0, 1))
    assert {first["noma_pays"], second["noma_pays"]} != {"yes", "no"}
    for own, other in ((first, second), (second, first)):
        low, high = own["noma_gain_interval"]
        assert low <= other["noma_gain"] <= high


def test_nothing_is_judged_where_nothing_was_compared(post):
    answer = post("/schedule", SINGLE | {"antennas": 2, "feedback_bits": 4, "max_cluster_size": 1})
    assert (answer["noma_pays"], answer["noma_gain_interval"]) == (None, None)
    assert "random-codebook reports" in answer["verdict"]
