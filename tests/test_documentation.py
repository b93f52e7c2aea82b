"""The examples, and every `sh` and `python` block of the manual, run as written and print what is shown."""

import json
import re
import sys

import pytest

import noma_engine
from benchmarks.common.cases import ROOT
from noma_engine.precoding import report_sizes
from noma_planner.operations import OPERATIONS
from noma_planner.problems import KINDS
from noma_planner.scenario.advice import notice
from noma_planner.scenario.warning_codes import manual_page
from noma_planner.settings import Settings
from tests.helpers.documents import check_page, examples, runner, shows

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
ENDPOINT_PAGES = [page for page in PAGES if page.parent.name == "endpoints"]


@pytest.fixture
def run(server, tmp_path):
    """Run code as in a clone."""
    for folder in ("examples", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    return runner(server, tmp_path)


def test_the_readme_tells_what_its_commands_print(run):
    *_, urban, two_ports = check_page(PAGES[0], run)
    assert "NOMA does not pay" in urban
    assert "NOMA pays" in two_ports


@pytest.mark.parametrize("page", [*filter(examples, PAGES[1:])], ids=lambda page: page.name)
@pytest.mark.slow
def test_a_pages_examples_run_and_print_what_it_shows(run, page):
    check_page(page, run)


@pytest.mark.parametrize("page", ENDPOINT_PAGES, ids=lambda page: page.name)
def test_an_endpoints_page_follows_the_template(page):
    sections = re.findall(r"^## (Options|Request|Answer)$", page.read_text(), re.M)
    assert sections == ["Options", "Request", "Answer"]
    assert any(example.form for example in examples(page)), "it shows no answer; see tests/helpers/documents.py"


@pytest.mark.parametrize(
    ("form", "printed", "true", "false"),
    [
        (
            "text",
            "id  rate\n───\n1  4.934",
            ["id rate 1 4.93", "... 4.94", "id ..."],
            ["id rate 2 4.93", "... 4.92", "id"],
        ),
        ("text", "2.31e-05", ["2.3e-05", "0.00002"], ["2.5e-05", "2.3e-04", "0"]),
        (
            "json",
            '{"a": [1.26, 2], "b": null}',
            ['{"a": [1.3, "..."]}', '{"b": null}'],
            ['{"a": [1.3]}', '{"c": null}'],
        ),
        ("json", '[4.9, "The rate is"]', ['[4.9, "The..."]'], ['[5, "The..."]', '[4.7, "..."]', '[4.9, "The"]']),
    ],
)
def test_a_shown_answer_may_be_shortened_but_not_wrong(form, printed, true, false):
    assert [shown for shown in true + false if shows(form, shown, printed)] == true


@pytest.mark.parametrize("use", ["{} > answer.json", "{} | head -c 1", 'echo "$({})" > /dev/null'])
def test_a_refused_curl_example_fails(run, use):
    with pytest.raises(AssertionError, match="/cluster"):
        run("bash", "-c", use.format("curl -s http://127.0.0.1:8000/cluster -d '{}'"))


def anchors(page):
    return [
        re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall("#+ (.+)", page.read_text())
    ]


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, path, anchor)


def test_the_docs_name_all_that_is_public():
    for page, names in {
        "library.md": noma_engine.__all__,
        "api.md": KINDS,
        "../README.md": OPERATIONS,
        "deployment.md": [f"NOMA_{name.upper()}" for name in Settings.model_fields],
    }.items():
        assert unnamed(names, (ROOT / "docs" / page).read_text()) == [], page


def test_the_page_of_warnings_is_current():
    assert (ROOT / "docs/warnings.md").read_text() == manual_page(), "run `make warnings`"


def test_a_warning_that_the_manual_lacks_cannot_be_made():
    with pytest.raises(LookupError, match="unheard_of"):
        notice("unheard_of", "Nothing explains this.")


def test_each_endpoint_has_a_page_that_names_all_of_its_options():
    for path, operation in OPERATIONS.items():
        text = (ROOT / "docs/endpoints" / f"{path[1:].replace('/', '-')}.md").read_text()
        borrowed = OPERATIONS["/run"].options if path != "/run" and "/run" in text else set()
        assert unnamed(operation.options - borrowed, text) == [], path


def unnamed(names, text):
    """Those of the names that begin no code span of the text, as whole names."""
    return sorted(set(names) - set(re.findall(r"`([\w/]+)", text)))


def test_a_longer_name_does_not_stand_for_a_shorter():
    text = "`Scheduled`, `too_large_to_send`, `/grant/nr` and `run(cell)`"
    assert unnamed(["Schedule", "too_large", "/grant", "run"], text) == ["/grant", "Schedule", "too_large"]


def test_the_table_of_report_sizes_is_the_engines():
    rows = re.findall(r"^\| (\d+) \| \d+ × (\d+) \|(.*)", (ROOT / "docs/your-cell.md").read_text(), re.M)
    assert rows
    for ports, height, sizes in rows:
        cell = noma_engine.Cell(int(ports), 1, 0, [1], array=noma_engine.Array(2, int(height)), csi="nr")
        assert list(map(int, re.findall(r"\d+", sizes))) == report_sizes(cell)


def test_the_base_station_serves_everybody_near_its_error_target(run):
    printed = run(sys.executable, "examples/scheduler.py", "http://127.0.0.1:8000", 400)
    delivered, offered, error_rate = map(float, re.findall(r"\d+\.\d+", printed))
    assert "served 8 of 8 users" in printed and 0.95 * offered < delivered <= offered and 0.03 < error_rate < 0.2


@pytest.mark.slow
def test_the_textbook_scheduler_lands_between_one_beam_and_ours(run):
    single, multi, own = map(float, re.findall(r"mean (\S+)", run(sys.executable, "examples/own_scheduler.py")))
    assert single < own < multi


def test_the_precoders_give_the_scheduled_rate(run):
    last = run(sys.executable, "examples/numpy_precoders.py", "http://127.0.0.1:8000").splitlines()[-1]
    recomputed, scheduled = map(float, re.findall(r"\d+\.\d+", last))
    assert recomputed == pytest.approx(scheduled, abs=0.002) and scheduled > 0


def test_the_numpy_simulation_gains_on_the_paper(run):
    paper, ours = map(float, re.findall(r"\d+\.\d+", run(sys.executable, "examples/numpy_simulation.py")))
    assert ours > 1.5 * paper


def test_the_urban_macro_scenario_keeps_its_promises(run):
    answer = json.loads(run("noma-planner", "plan", "examples/urban_macro.json", "--max-cluster-size", 2, "-f", "json"))
    assert answer["warnings"] == []
    for user, given in zip(answer["users"], answer["scenario"]["users"], strict=True):
        assert user["throughput_mbps"] > 0.99 * 20 * given.get("min_rate", 0)
