"""The study's figures are /evaluate's, it resumes without reusing other code's results, and the manual shows them."""

import numpy as np
import pytest

import noma_engine as noma
from benchmarks import study, study_parts
from benchmarks.common.cases import ROOT
from benchmarks.study_figures import TABLES, pick

USERS, SLOTS = 2, 45
SMALL = {"users_per_sector": USERS, "slot_count": SLOTS, "seed": study_parts.SEED}


def small_study(folder, *options, part="presets"):
    sizes = ["--scale", "0.1", "--users", str(USERS), "--slots", str(SLOTS), "--processes", "1"]
    study.main([str(folder), "--saved", str(folder / "saved"), *sizes, "--parts", part, *options])
    return study.read(folder / f"study_{part}.csv")


def close_to(value):
    return pytest.approx(value, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("part", ["full_buffers", "files"])
def test_nomas_gain_is_that_of_one_evaluation_with_all_policies(tmp_path, post, monkeypatch, part):
    monkeypatch.setattr(study_parts, "DROPS", {2: (20, 20)})
    monkeypatch.setattr(study_parts, "BOLDER_TARGETS", (0.3,))
    monkeypatch.setattr(study_parts, "RECEIVE_ANTENNAS", (1,))
    monkeypatch.setattr(study_parts, "FILE_BYTES", 10_000)
    rows = pick(small_study(tmp_path, part=part), bler_target="0.1")
    request = SMALL | {"preset": "urban_macro", "antennas": 2, "rx_antennas": 1, "drops": 2, "sic_residual": 0.001}
    if part == "files":
        request["traffic"] = {"offered_mbps": float(rows[0]["offered_mbps"]), "file_bytes": 10_000}
    answer = post("/evaluate", request | {"policies": ["single_user", "mu_mimo", "noma"]})
    (row,) = pick(rows, sic_residual="0.001")
    assert answer["noma_gain"] and float(row["gain"]) == close_to(answer["noma_gain"])
    assert [float(row["gain_low"]), float(row["gain_high"])] == close_to(answer["noma_gain_interval"])
    for each in [row, *pick(rows, sic_residual="")]:
        assert float(each["sector_efficiency"]) == close_to(answer["policies"][each["policy"]]["sector_efficiency"])


def test_feedback_is_that_of_evaluations(tmp_path, post, monkeypatch):
    monkeypatch.setattr(study_parts, "EQUAL", {("type2_l4_psk8", 2, True): (10,), ("type1", 1, False): (40,)})
    monkeypatch.setattr(study_parts, "BUDGETS_KBPS", (10,))
    _, *rows = small_study(tmp_path, part="feedback")
    request = SMALL | {"preset": "urban_macro", "outdoor_speed_kmh": 30, "policies": ["mu_mimo"]}
    equal = {"report": "type1", "report_period": 40, "link": {"max_rank": 1, "subband_cqi": False}}
    for row, changes in zip(rows, (equal, {"budget_kbps": 10}), strict=True):
        answer = post("/evaluate", request | changes)
        assert float(row["sector_efficiency"]) == close_to(answer["policies"]["mu_mimo"]["sector_efficiency"])
        assert float(row["feedback_kbps"]) == close_to(answer["feedback_kbps"])
    assert "kbit/s" in (tmp_path / "study_feedback.svg").read_text()


@pytest.mark.parametrize(("kbps", "rate"), [(1, 1), (10, 1), (100, 2), (1000, 4), (10**5, 4)])
def test_equal_feedback_gets_the_best_mix_of_its_choices(kbps, rate):
    def choice(kbps, rate):
        return kbps, np.log(rate), [(None, noma.Outcome(np.array([rate]), *[None] * 7))]

    curve = [choice(10, 1.0), choice(90, 1.5), choice(1000, 4.0), choice(2000, 3.0)]
    assert study_parts.best_equal(curve, kbps)[0][1].rate == close_to([rate])


def test_the_ideal_part_gives_the_papers_sum_rate(tmp_path, monkeypatch):
    paper = study_parts.ideal_cells()["the paper's cell"]
    monkeypatch.setattr(study_parts, "ideal_cells", lambda: {"paper": paper})
    rows = small_study(tmp_path, part="ideal")
    assert float(*(row["sum_rate"] for row in pick(rows, scheme="paper"))) == pytest.approx(4.94, abs=0.03)
    assert all(float(row["geometric_mean_low"]) < float(row["geometric_mean_high"]) for row in rows)


def test_it_resumes_with_the_drops_that_are_missing(tmp_path, capsys, monkeypatch):
    def drops_run(*options):
        return small_study(tmp_path, *options), len(capsys.readouterr().err.split(" of ")) - 1

    monkeypatch.setattr(study_parts, "PRESET_DROPS", {"rural": 20})
    rows, _ = drops_run()
    next((tmp_path / "saved").glob("*/*")).unlink()
    assert drops_run() == (rows, 1)
    assert drops_run() == (rows, 0)
    assert drops_run("--scale", "0.15")[1] == 1
    assert drops_run("--slots", "30")[1] == 2
    monkeypatch.setattr(study, "fingerprint", lambda: "other code")
    assert drops_run() == (rows, 2)


def test_the_fingerprint_follows_the_code_and_its_tables_but_no_cache(tmp_path):
    (tmp_path / "phy" / "__pycache__").mkdir(parents=True)
    prints = []
    for name, text in (("a.py", "1"), ("a.py", "2"), ("phy/b.csv", "3"), ("phy/__pycache__/c.nbi", "4")):
        (tmp_path / name).write_text(text)
        prints.append(study.fingerprint(tmp_path))
    assert len(set(prints)) == 3 and prints[2] == prints[3]


@pytest.mark.parametrize("part", TABLES)
def test_the_manual_shows_the_saved_figures(part):
    rows = study.read(ROOT / "docs" / "figures" / f"study_{part}.csv")
    for table in TABLES[part]:
        assert table(rows) in (ROOT / "docs" / "study.md").read_text()
