from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.common.cases import cell_at, cell_of, plan_of, reference
from noma_engine import Cell, Infeasible, Plan, paper_plan, rate_bounds, simulate
from tests.helpers import textbook


def assert_agree(ours, rate, error, decodable):
    noise = 4.5 * np.hypot(ours.standard_error, error) + 1e-12
    assert (np.abs(ours.rate - rate) <= noise).all(), (ours.rate, rate)
    assert (np.abs(ours.decodable_rate - decodable) <= noise).all(), (ours.decodable_rate, decodable)


@pytest.mark.parametrize("case", reference("simulated"))
def test_simulated_rates_match_the_reference(case):
    request = case["request"]
    ours = simulate(cell_of(request), plan_of(request), csi=request["csi"], trials=100_000)
    assert_agree(ours, case["rate"], case["standard_error"], case["decodable_rate"])


LAYOUTS = {
    "the paper's": (6, [1, 2, 3, 1, 2, 3], [5, 4, 3, 2, 1, 1]),
    "more users than antennas": (5, [1, 2, 3, 1, 2, 3], [5, 4, 3, 2, 1, 1]),
    "two surplus users": (5, [1, 2, 1, 2, 1, 2, 1], [3, 3, 3, 2, 2, 1, 1]),
    "spare antennas and a silent head": (9, [2, 1, 2, 7, 1], [0, 4, 3, 2, 0]),
    "one cluster": (3, [1, 1, 1, 1], [4, 2, 0, 1]),
    "an unscheduled user": (2, [1, 0, 2], [4, 0, 3]),
}


@pytest.mark.parametrize("beam", ["random", "matched"])
@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.slow
def test_against_real_codebooks_and_svds(name, beam):
    antennas, cluster, bits = LAYOUTS[name]
    cell = cell_at(np.linspace(15, 40, len(bits)), antennas=antennas, sic_residual=0.03)
    share = np.linspace(1, 3, len(bits)) * (np.array(cluster) > 0)
    plan = Plan(cluster, 1000 * share / share.sum(), bits, beam)
    plain = textbook.simulate(cell, plan, 16_000, "codebook")
    for csi in ("rvq", "codebook"):
        ours = simulate(cell, plan, csi=csi, trials=64_000)
        assert_agree(ours, plain.rate, plain.standard_error, plain.decodable_rate)
        # The users' rates also vary together as they should.
        assert 2 * ours.sum_rate_standard_error == pytest.approx(plain.sum_rate_standard_error, rel=0.04)


@pytest.mark.parametrize("beam", ["random", "matched"])
@pytest.mark.parametrize("csi", ["cell", "constant", "perfect"])
def test_the_other_feedback_models(csi, beam):
    cell, plan = cell_at(antennas=5), Plan([1, 2, 3, 1, 2, 3], [100, 150, 200] * 2, [12, 9, 6, 3, 0, 0], beam)
    plain = textbook.simulate(cell, plan, 16_000, csi)
    assert_agree(simulate(cell, plan, csi=csi, trials=64_000), plain.rate, plain.standard_error, plain.decodable_rate)


@pytest.mark.parametrize(("antennas", "beam"), [(30, "random"), (32, "matched"), (64, "random")])
@pytest.mark.slow
def test_large_cells_at_100_db(antennas, beam):
    cell = cell_at(np.linspace(10, 20, 32), power_dbm=90, bits=32 * 900, antennas=antennas)
    plan = paper_plan(cell, 4, bits_method="equal", beam=beam)
    plain = textbook.simulate(cell, plan, 1000)
    assert_agree(simulate(cell, plan, trials=4000), plain.rate, plain.standard_error, plain.decodable_rate)


@pytest.mark.parametrize("power_dbm", [-200, -40, 106, 400])
def test_thousands_of_bits_leak_nothing(power_dbm):
    cell = cell_at(power_dbm=power_dbm, bits=30_000)
    plan = paper_plan(cell, 3, power_method="equal", bits_method="equal")
    ours, ideal = simulate(cell, plan, trials=50_000), rate_bounds(cell, plan).ideal_rate
    assert (np.abs(ours.rate - ideal) <= 4.5 * ours.standard_error).all()
    assert not ours.sic_fails.any()


def test_standard_errors_match_the_scatter_between_seeds():
    cell = cell_at()
    runs = [simulate(cell, paper_plan(cell), trials=5000, seed=seed) for seed in range(150)]
    assert np.std([run.sum_rate for run in runs]) == pytest.approx(runs[0].sum_rate_standard_error, rel=0.2)
    assert_allclose(np.std([run.rate for run in runs], axis=0), runs[0].standard_error, rtol=0.2)


def test_sic_fails_when_the_head_has_coarse_feedback():
    cell, cluster = cell_at([20, 21, 22, 23], 40, 80), [1, 2, 1, 2]
    result = simulate(cell, Plan(cluster, [500, 500, 4500, 4500], [0, 0, 40, 40]))
    assert result.sic_fails.tolist() == [False, False, True, True]
    assert not simulate(cell, Plan(cluster, [500, 500, 4500, 4500], [20] * 4)).sic_fails.any()
    unserved_heads = simulate(cell, Plan(cluster, [0, 0, 4500, 4500], [0, 0, 40, 40]))
    assert_equal(unserved_heads.decodable_rate, unserved_heads.rate)


def test_precision_stops_early():
    cell = cell_at()
    result = simulate(cell, paper_plan(cell), trials=10**9, precision=0.02)
    assert 0.017 < 1.96 * result.sum_rate_standard_error < 0.02


@pytest.mark.slow
def test_results_do_not_depend_on_who_runs_the_blocks():
    cell = cell_at()
    with ProcessPoolExecutor(2, get_context("spawn")) as processes, ThreadPoolExecutor(3) as threads:
        for options in ({"trials": 300_001}, {"trials": 10**7, "precision": 0.008}):
            results = [
                vars(simulate(cell, paper_plan(cell), executor=e, **options)) for e in (None, processes, threads)
            ]
            assert_equal(results[0], results[1])
            assert_equal(results[0], results[2])


def test_no_power_at_all_gives_no_rate():
    assert simulate(Cell(2, 1, 0, [1]), Plan([1], [0], [0])).sum_rate == 0


def test_only_reporters_cost_the_matched_beam_antennas():
    cell, cluster = cell_at(antennas=3), [1, 2, 3, 1, 2, 3]
    plan = Plan(cluster, [100] * 6, [5, 5, 5, 0, 0, 0], "matched")
    assert simulate(cell, plan).sum_rate > 0
    with pytest.raises(Infeasible, match="need at least 5 antennas"):
        simulate(cell, plan, csi="perfect")
