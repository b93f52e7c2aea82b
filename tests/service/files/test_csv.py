import csv
import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.common.cases import PAPER, with_users
from noma_planner.files.csv_export import table_csv
from noma_planner.operations.import_users import import_users
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

CLEAN = "id,distance_m,min_rate\nZoë,25.5,0.5\n007,1250,\n"
USERS = [{"id": "Zoë", "distance_m": 25.5, "min_rate": 0.5}, {"id": "007", "distance_m": 1250}]


def read(data, encoding=None):
    answer = import_users(data if isinstance(data, bytes) else data.encode(), ServiceLimits(), encoding)
    return answer.model_dump(exclude_unset=True)


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        "sep=;\r\nID;Distance (m);Min rate\r\nZoë;25,5;0,5\r\n007;1.250,0;\r\n",
        "Survey, distances\n\nName, DISTANCE [km], Min. rate (bit/s/Hz)\n,,\nZoë, 0.0255, .5\n\n007, 1.25\n",
        'id,distance in metres,min_rate,\n# near\n"Zoë","25,5 m","0,5",\n007,1\u00a0250,,\nTotal,1275.5,,\n',
    ],
)
def test_messy_files_give_the_same_users(data):
    assert read(data)["users"] == USERS


def test_one_column_with_decimal_commas():
    assert read("Distance (km)\n0,025\n1,5\n")["users"] == [{"distance_m": 25}, {"distance_m": 1500}]


def test_guesses_and_ignored_columns_are_named():
    warnings = read("Name;Notes;Distance;id\nx;é;3;a\n".encode("cp1252"))["warnings"]
    assert [warning["code"] for warning in warnings] == ["encoding_assumed", "unit_assumed", "ignored_columns"]
    assert "Name, Notes" in warnings[2]["message"]


def test_footers_and_comments_are_no_users():
    answer = read("n,id,distance_m\n,a,1\n# note, by me\n#2,b,2\n,Total users,2\n,Average,1.5\n")
    assert [user["id"] for user in answer["users"]] == ["a", "b"]
    assert [w["code"] for w in answer["warnings"]] == ["ignored_columns", "ignored_row", "ignored_row", "comment_kept"]


@pytest.mark.parametrize("rest", ["200,b\n", '200,"b\n300,c\n'])
def test_a_stray_quote_does_not_swallow_users(rest):
    with pytest.raises(Problem, match=r"Line 2 .* Check its quotes"):
        read(f'distance_m,note\n100,"roof\n{rest}')


def test_a_named_code_page(server):
    data = "id,distance_m\nМир,3\n".encode("cp1251")
    answer = server.http.post("/users/import", content=data, params={"encoding": "cp1251"}).json()
    assert (answer["users"], answer["warnings"]) == ([{"id": "Мир", "distance_m": 3}], [])


@pytest.mark.parametrize(
    ("text", "place", "cure"),
    [
        ("id;distance_m\na;1.250\n", "row 2, column 2 (distance_m)", "ambiguous"),
        ('id,distance_m\na,2.5\nb,"1,250"\n', "row 3, column 2 (distance_m)", "ambiguous"),
        ("Title\n\nid,Distance (m)\na,far\n", "row 4, column 2 (Distance (m))", "not a number"),
        ("id,distance_m\na,2 km\n", "row 2, column 2 (distance_m)", "unit of the heading"),
        ("id,distance_m\na,NaN\n", "row 2, column 2 (distance_m)", "no row has a strength"),
        ("id,distance_m\na,-3\n", "row 2, column 2 (distance_m)", "greater than 0"),
        ("id,distance_m\na,25,5\n", "row 2, column 3", "beyond the header"),
        ("id,distance_m\na,1\na,2\n", "row 3, column 1 (id)", "duplicate"),
        ("id,distance_m\na,\n", "row 2, column 2 (distance_m)", "no row has a strength"),
        ("distance_m,Distance (km)\n1,2\n", "row 1, column 2 (Distance (km))", "keep one"),
        ("Survey\nid,Distance (ft)\na,1\n", "row 2", "m or km"),
        ("id,distance_m\n", "row 2", "no users"),
    ],
)
def test_what_is_wrong_or_ambiguous_has_a_row_and_column(text, place, cure):
    with pytest.raises(Problem) as caught:
        read(text)
    (error,) = caught.value.document.errors
    assert error.field == place
    assert cure in error.message


def test_an_exported_plan_imports_whole_and_holds_no_formula(server, post):
    ids = ["=1+1", "+x", "-2", "@SUM(A1)", "\t=x;=y", "total"]
    request = with_users(PAPER, id=ids, weight=[1.234, None, 2, 1, 1, 1], noise_dbm=[-50.5] * 6)
    exported = server.http.post("/plan", json=request, headers={"Accept": "text/csv"})
    assert [row["id"] for row in csv.DictReader(io.StringIO(exported.text))][:5] == [f"'{name}" for name in ids[:5]]
    assert read(exported.content)["users"] == post("/plan", request)["scenario"]["users"]


names = st.text(st.characters(exclude_categories=["Cs", "Cc"], include_characters="\t\r\n"), min_size=1, max_size=8)
names |= st.text("'=\";, #\n|a", min_size=1, max_size=5)
users = st.lists(
    st.fixed_dictionaries(
        {"id": names, "distance_m": st.floats(1e-9, 1e9)}, optional={"noise_dbm": st.floats(-200, 0)}
    ),
    min_size=1,
    max_size=5,
    unique_by=lambda user: user["id"],
)


@settings(max_examples=300)
@given(users)
def test_any_users_survive_export_and_import(users):
    assert read(table_csv(users))["users"] == users


@given(
    st.lists(st.integers(1, 10**7), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([[], ["Users"], ["", "Survey of 3,5 km; März", ""]]),
)
def test_any_dialect_gives_the_same_distances(centimetres, marks, encoding, newline, title):
    rows = [f"u{n}{marks[0]}{value // 100}{marks[1]}{value % 100:02}" for n, value in enumerate(centimetres)]
    data = newline.join([*title, f"User{marks[0]}Distance (m)", *rows]).encode(encoding)
    assert [user["distance_m"] for user in read(data)["users"]] == [value / 100 for value in centimetres]


@settings(max_examples=300)
@given(
    st.sampled_from([b"", b"id,distance_m,bits\n", b"\xff\xfe"]), st.binary() | st.text('09.,;e-"\n\0 ').map(str.encode)
)
def test_any_bytes_give_valid_users_or_a_problem(start, rest):
    with suppress(Problem):
        assert all(0 < user["distance_m"] <= 1e9 for user in read(start + rest)["users"])


@pytest.mark.parametrize("name", ["a;=1+2;", 'a;"@x', "a\t+1", "a\n-1", "=1;=2"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_ids_stay_text_in_a_sweeps_headings_under_any_delimiter(server, name, delimiter):
    request = with_users(PAPER, id=[name, *"bcdef"]) | {"vary": {"field": "antennas", "values": [6]}, "trials": 100}
    exported = server.http.post("/sweep", json=request, headers={"Accept": "text/csv"})
    cells = [cell for row in csv.reader(io.StringIO(exported.text), delimiter=delimiter) for cell in row]
    assert "decodable_rate:f" in exported.text
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]


@pytest.mark.parametrize(
    "users",
    [
        [{"id": "NA", "distance_m": 20, "los": True}, {"id": "North total", "x_m": 30, "y_m": -4}],
        [{"id": "a", "snr_db": 20}, {"id": "b", "rsrp_dbm": -40, "min_throughput_mbps": 0.001}],
        [{"id": "a", "distance_m": 20, "snr_db": 3}, {"id": "1.000000e+00", "path_loss_db": 60, "azimuth_deg": -9}],
    ],
)
@pytest.mark.parametrize("path", ["/cluster", "/plan"])
def test_exported_results_are_not_read_as_inputs(server, post, path, users):
    cell = {"bandwidth_hz": 1e6, "reference_signal_dbm": 15, "path_loss": {"model": "umi", "carrier_ghz": 3}}
    request = PAPER | cell | {"users": users, "cluster_count": 1}
    exported = server.http.post(path, json=request, headers={"Accept": "text/csv"})
    assert "snr_db" in exported.text
    assert read(exported.content)["users"] == post(path, request)["scenario"]["users"]
