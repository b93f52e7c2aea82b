"""Nothing that the second release offered is lost. Additions are allowed."""

import copy
import csv
import io

import numpy as np
import pytest

import noma_engine as noma
from benchmarks.common.cases import DATA, codes, column
from tests.helpers import surface

from .test_release import assert_holds, command, load

RELEASE = DATA / "release-2"
REQUESTS, RUNS = load(RELEASE / "requests.json"), load(RELEASE / "runs.json")
PAPER_PATHS = ("/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate")
OF_THE_PAPER = [name for name, case in REQUESTS.items() if case["path"] in PAPER_PATHS]


def saved(name):
    return load(RELEASE / "answers" / f"{name}.json")


def ask(post, name, **changes):
    return post(REQUESTS[name]["path"], REQUESTS[name]["request"] | changes)


def fields(value, place=""):
    """The place and the JSON type of everything in an answer that is not null."""
    if isinstance(value, dict):
        return {found for name, inner in value.items() for found in fields(inner, f"{place}.{name}")}
    if isinstance(value, list):
        return {found for inner in value for found in fields(inner, f"{place}[]")}
    return set() if value is None else {(place, "number" if type(value) in (int, float) else type(value).__name__)}


def test_the_library_keeps_its_names_members_and_signatures():
    assert list(surface.lost_from_library(load(RELEASE / "library.json"), surface.library())) == []


def test_the_commands_keep_their_flags_and_defaults():
    now, before = surface.commands(), load(RELEASE / "commands.json")
    assert [(name, flag) for name in before for flag in before[name] if flag not in now.get(name, ())] == []


def test_the_api_keeps_its_routes_fields_values_and_defaults(server):
    assert list(surface.lost_from_api(load(RELEASE / "openapi.json"), server.http.get("/openapi.json").json())) == []


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        (lambda request: request["properties"].pop("state"), ".state is gone"),
        (lambda request: request["properties"]["max_cluster_size"]["enum"].pop(), "lost the value 2"),
        (lambda request: request["properties"]["bler_target"].update(default=0.2), "must default to 0.1"),
        (lambda request: request["properties"]["rx_antennas"].update(maximum=4), "tighter maximum"),
        (lambda request: request["required"].append("array"), ".array is now required"),
    ],
)
def test_a_loss_from_the_api_is_noticed(change, loss):
    changed = copy.deepcopy(api := load(RELEASE / "openapi.json"))
    change(changed["components"]["schemas"]["GrantRequest"])
    (found,) = surface.lost_from_api({**api, "paths": {"/grant": api["paths"]["/grant"]}}, changed)
    assert loss in found


def test_a_loss_from_a_signature_is_noticed():
    was = {"f": {"positional": ["a", "b"], "keywords": ["c"], "defaults": {"c": "0"}}}
    now = {"f": {"positional": ["b", "a"], "keywords": ["c", "d"], "defaults": {"c": "1"}}}
    assert len(list(surface.lost_from_library(was, now))) == 3


@pytest.mark.parametrize("name", OF_THE_PAPER)
def test_the_papers_endpoints_keep_their_numbers(post, name):
    before, now = saved(name), ask(post, name)
    assert set(codes(before)) <= set(codes(now))
    assert_holds(now, before | {"warnings": now["warnings"]})


@pytest.mark.parametrize("name", [name for name in REQUESTS if name not in OF_THE_PAPER])
def test_the_other_answers_keep_their_fields(post, name):
    before, now = saved(name), ask(post, name)
    assert fields(before | {"warnings": []}) - fields(now) == set()
    if "score" in before:
        assert now["score"] >= 0.98 * before["score"]


def test_beams_for_given_reports_stay_the_same(post):
    assert_holds(ask(post, "precode")["beams"], saved("precode")["beams"])


@pytest.mark.parametrize("name", [*OF_THE_PAPER, "plan", "schedule", "dimension", "sweep", "run"])
def test_the_scenarios_of_saved_answers_open_whole(post, name):
    scenario = saved(name)["scenario"]
    assert_holds(post("/simulate", scenario | {"trials": 200})["scenario"], scenario)


def test_the_command_repeats_a_saved_run_with_its_options():
    before, now = saved("run"), command("run", RELEASE / "answers" / "run.json")
    assert_holds(now, {name: before[name] for name in ("options", "scenario", "users", "feedback_kbps")})


@pytest.mark.parametrize("file", sorted((RELEASE / "tables").iterdir()), ids=lambda file: file.stem)
def test_exported_tables_keep_their_columns_and_rows(server, file):
    case = REQUESTS[file.stem]
    exported = server.http.post(case["path"], json=case["request"], headers={"Accept": "text/csv"}).content
    before, now = (list(csv.reader(io.StringIO(text.decode("utf-8-sig")))) for text in (file.read_bytes(), exported))
    assert [heading for heading in now[0] if heading in before[0]] == before[0]
    if file.stem == "schedule":  # whose rows depend on what the search finds, and which never imported
        return
    assert len(now) == len(before)
    if not file.stem.startswith("sweep"):
        users = server.http.post("/users/import", content=file.read_bytes()).json()["users"]
        assert [user["id"] for user in users] == column(saved(file.stem), "id")


def test_a_saved_state_carries_on_or_is_dropped_with_a_warning(post):
    before = saved("grant")
    users = [
        user | {"ack": True} if granted["cluster"] else user
        for user, granted in zip(REQUESTS["grant"]["request"]["users"], before["users"], strict=True)
    ]
    now = ask(post, "grant", users=users, state=before["state"])
    assert codes(now) in ([], ["state_dropped"])
    assert sum(column(now, "power_mw")) == pytest.approx(sum(column(before, "power_mw")))


def test_the_librarys_grant_takes_its_own_state_and_returns_plain_tuples():
    station, precoder = noma.Station(2, 10.0), np.eye(2, dtype=complex)[:, None]
    heard = noma.Heard(precoder, [12, 9], [1, 1], [-1, -1], [0, 0])
    first, state = noma.grant(station, heard)
    (cluster, order, power_mw, mcs, beams), _ = noma.grant(station, heard._replace(ack=[1, 1]), state)
    assert sorted(first.cluster) == sorted(cluster) == [1, 2]
    assert (list(order), beams.shape, power_mw.sum()) == ([1, 1], (1, 2, 2), pytest.approx(10))
    assert mcs[0] > mcs[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_the_closed_loops_rates_stay_within_their_noise_or_improve(post, name):
    """A network's users now have their own spreads, which is a correction. So the release's are given here."""
    request = RUNS[name]["request"]
    if "network" in request:
        request = request | {"channel": {"model": "scattering", "angular_spread_deg": 10}, "delay_spread_ns": 100}
    answers = [post("/run", request | {"seed": seed})["policies"] for seed in range(4)]
    for policy, before in RUNS[name]["geometric_means"].items():
        now = [answer[policy]["geometric_mean"] for answer in answers]
        standard_error = np.std(before, ddof=1) * np.sqrt(1 / len(now) + 1 / len(before))
        assert np.mean(now) >= np.mean(before) - 3 * standard_error, policy


def test_schemas_keep_the_names_that_generated_clients_use(server):
    """Two classes of one name would both be renamed, after their modules."""
    names = server.http.get("/openapi.json").json()["components"]["schemas"].keys()
    released = load(RELEASE / "openapi.json")["components"]["schemas"].keys()
    assert released - names == set() and [name for name in names if "__" in name] == []
