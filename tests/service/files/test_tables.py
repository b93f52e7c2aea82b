"""Tables as drive tests, simulators, R, pandas, NumPy, MATLAB and Excel write them."""

import datetime
import json
from urllib.parse import parse_qsl

import httpx
import pytest

from benchmarks.common.cases import ROOT
from benchmarks.common.table_files import SHEET, edited, workbook
from noma_planner.files.csv_export import answer_csv
from noma_planner.files.tables.headings import heading
from noma_planner.operations.import_users import UPLOAD, import_users
from noma_planner.operations.run import RunAnswer
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

LIMITS = ServiceLimits()
TABLES = ROOT / "tests" / "data" / "tables"
AB = [{"id": "a", "distance_m": 60}, {"id": "b", "distance_m": 140}]
NEAR_FAR = [{"distance_m": 60}, {"distance_m": 140}]


def read(data, **options):
    return import_users(data if isinstance(data, bytes) else data.encode(), LIMITS, **options)


def users(data, **options):
    return [user.model_dump(exclude_unset=True) for user in read(data, **options).users]


def warnings(data, **options):
    return {warning.code: warning.message for warning in read(data, **options).warnings}


def refusal(data, **options):
    with pytest.raises(Problem) as caught:
        read(data, **options)
    return caught.value.document


@pytest.mark.parametrize("case", json.loads((TABLES / "expected.json").read_text()), ids=lambda case: case["file"])
def test_each_sample_table_gives_its_users_warning_or_refusal(case):
    data, options = (TABLES / case["file"]).read_bytes(), dict(parse_qsl(case.get("query", "")))
    if "refusal" in case:
        assert case["refusal"] in refusal(data, **options).detail
    if "warning" in case:
        assert case["warning"] in " ".join(warnings(data, **options).values())
    if "users" in case:
        pairs = zip(read(data, **options).users, case["users"], strict=True)
        assert [{field: getattr(user, field) for field in shown} for user, shown in pairs] == case["users"]


MEANINGS = {
    "path_loss_db": "Measured path loss (dB)|pathLoss(dB)|PL_measured|Mean loss [dB]|Coupling loss|PathLossNLOS",
    "path_gain_db": "path_gain|Path gain (dB)|channel gain in dB",
    "distance_m": "Distance to BS (m)|Tx-Rx distance|distance2D|T-R Separation Distance (m)|Distance (2D, m)",
    "distance_km": "Distance/km|measured distance/km|dist_km|Distance from site [km]",
    "x_m": "x|pos_x|X (m)|UE x|xPos|x_coord",
    "snr_db": "SINR|avgSINR|SS-SINR (dB)|SNR_dB|DL SINR",
    "rsrp_dbm": "RSRP|SS-RSRP [dBm]|Serving RSRP|Received Power (dBm)|rx_power_dbm",
    "min_throughput_mbps": "Min rate (Mbps)|Demand (Mbit/s)|min_throughput|Required rate [Mb/s]",
    "min_throughput_kbps": "GBR (kbit/s)",
    "min_rate": "Min rate|demand (bit/s/Hz)",
    "azimuth_deg": "Azimuth (°)",
    "id": "IMSI|RNTI|rx|UE ID|rx_id",
    None: "Loss (%)|Packet loss|Cable loss (dB)|Distance (ft)|Distance (furlongs)|distance_m (km)|"
    "Distance class|Inter-site distance|"
    "Path loss exponent|Target SINR|Neighbour RSRP|Noise figure (dB)|Antenna gain (dB)|Cell ID|"
    "Tx power (W)|Power (dBm)|baseline_power_mw|Cluster size|Rx bits|tx_x|Throughput (Mbps)|Demand|LOS probability",
}


@pytest.mark.parametrize("key", MEANINGS)
def test_what_headings_mean(key):
    cells = MEANINGS[key].split("|")
    assert {cell: heading(cell) and heading(cell).key for cell in cells} == dict.fromkeys(cells, key)


def test_every_field_is_read_in_its_own_unit():
    head = "x (km),y (km),SINR,RSRP,LoS,Azimuth (rad),Angular spread,K-factor (dB),Demand (kbit/s),Power (W)"
    assert users(f"{head}\n0.1,-0.2,7,-90,NLOS,1,12,9,500,2\n") == [
        {"x_m": 100, "y_m": -200, "snr_db": 7, "rsrp_dbm": -90, "los": False, "azimuth_deg": pytest.approx(57.29578)}
        | {"angular_spread_deg": 12, "k_factor_db": 9, "min_throughput_mbps": 0.5, "power_mw": 2000}
    ]
    flags = read("distance_m,los\n1,TRUE\n1,0.0\n1,yes\n1,-1\n1,NA\n").users
    assert [user.los for user in flags] == [True, False, True, None, None]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"id" "distance_m"\n"1" "a" 60\n"2" "b" 140\n', AB),  # R's write.table
        ('"distance_m"\n"3" 60\n"7" 140\n', NEAR_FAR),
        ('"distance_m","note"\n"1",60,\n"2",140,\nTotal,200\n', NEAR_FAR),
        ("```csv\ndistance_m\n60\n140\n```\n", NEAR_FAR),
        ("Ground distance\n60 m\n140\n", NEAR_FAR),
        ("distance_m,weight\n1,5,\n2,6,\n", [{"distance_m": 1, "weight": 5}, {"distance_m": 2, "weight": 6}]),
        ("Distance,Path loss\n0,60\n", [{"path_loss_db": 60}]),
        ("distance_m\tnote\na\t60\tx\nb\t140\ty\n", AB),
        ('"";"distance_m"\n"a";60\n"b";140\n', AB),  # write.csv2
        (",distance_m\n0,60\n1,140\n", NEAR_FAR),  # pandas' index
        ("Unnamed: 0,distance_m\na,60\nb,140\n", AB),
        ("  id  distance_m\n0  a          60\n1  b         140\n", AB),  # a printed frame
        ("| id | distance_m |\n|:---|---:|\n| a | 60 |\n| b | 140 |\n", AB),
        ("# distance_m,note\n60,1\n140,2\n", NEAR_FAR),  # numpy.savetxt
        ("% time\tdistance_m\n0\t60\n0\t140\n", NEAR_FAR),  # ns-3
        ("id Distance (m)\na 60\nb 140\n", AB),
        ("User ID    Distance to site (km)\n_______    _____\na          0.06\nb          0.14\n", AB),
        ("id,Distance\n-,km\na,0.06\nb,0.14\n", AB),
        ("id;Distance (m);Height\n;[m];[m]\na;60;1\nb;140;1\n", AB),
        ("id,distance_m\na,60,\nb,140,\n", AB),  # a delimiter at the end is no row name
        ("n,distance_m,height\n1,60,2,\n2,140,2,\n", NEAR_FAR),
        ("Path loss, SINR and distance\nn,distance_m\n1,60\n2,140\n", NEAR_FAR),
        ("SINR,20\n\nn,distance_m\n1,60\n2,140\n", NEAR_FAR),
        ("distance_m\tUser note\n60\ton roof\n140\tin car\n", NEAR_FAR),
        ("Distance survey\nGround distance\n60\n140\n", NEAR_FAR),
        ("id,distance_m\na,60\nSubtotal,60\nb,140\nSouth Total,140\nGrand total,200\n", AB),
        ("Quality,id,distance_m\nAverage,a,60\nGood,b,140\n", AB),
        ("id,distance_m,x,Path loss model,LOS,SNR,SINR\na,60,1,UMa,A,1,2\nb,140,2,UMa,B,3,4\n", AB),
        ("RNTI,name,distance_m,rsrp\n1,a,60,1e-13\n1,b,140,2e-14\n", AB),
    ],
)
def test_each_layout_of_a_table_gives_the_same_users(text, expected):
    assert users(text) == expected


@pytest.mark.parametrize(
    ("text", "losses", "code"),
    [
        ("loss_db\n-80\n-inf\n-90\n", [80, 90], "sign_changed"),
        ("path_gain\n1e-8\n0\n1e-9\n", [80, 90], "linear_gain"),
        ("distance_m,Measured path loss (dB)\n5,80\n6,Inf\n7,90\n", [80, 90], "users_left_out"),
        ("distance_m,path_loss_db\n5,80\n6,NA\n", [80, None], "mixed_strengths"),
        ("path_loss_db,path_gain_db\n80,-70\n", [80], "ignored_columns"),
    ],
)
def test_gains_and_negative_losses_become_losses_with_a_warning(text, losses, code):
    assert [user.path_loss_db for user in read(text).users] == losses
    assert code in warnings(text)


@pytest.mark.parametrize("missing", ["NA", "NaN", "n/a", "null", "#N/A", "", "-"])
def test_a_user_with_no_strength_is_named_and_can_be_kept(missing):
    text = f"id,distance_m,weight\na,60,{missing}\nlost,{missing},2\nb,140,\n"
    assert users(text) == AB
    assert "lost (row 3)" in warnings(text)["users_left_out"]
    assert users(text, require_strength=False)[1] == {"id": "lost", "weight": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("distance_m\n60\n\n140\n", "header: 3."),
        ("id,distance_m\na,60\n# c,90\nb,140\n", "header: 3."),
        ("c,90\nid,distance_m\na,60\nb,140\n", "header: 1."),
        ("id,distance_m\na,60\nTotal,60\nb,140\n", "Row 3 looks like a summary"),
        ("distance_m,height\n60,2,\n140,2,\n", "if it holds row names"),
        ("id,x_m,y_m,distance_m\na,,,60\nc,4,,\nb,,,140\n", "c (row 3)"),
    ],
)
def test_no_row_vanishes_in_silence(text, words):
    assert [user.distance_m for user in read(text).users] == [60, 140]
    assert words in " ".join(warnings(text).values())


def test_thousands_are_doubted_unless_the_file_settles_it():
    for delimiter in "\t;| ":
        text = "id,distance_m\na,300\nb,1.250\n".replace(",", delimiter)
        assert "1.250 in row 3, column 2" in warnings(text)["thousands_or_fraction"]
        assert users(text)[1]["distance_m"] == 1.25
    assert not warnings("id,distance_m\na,300\nb,1.250\n")
    assert not warnings("id\tdistance_m\na\t300\nb\t1.250\nc\t2.5\n")


def test_the_user_can_name_the_columns():
    text = 'IMSI,"Range, total",A,A,Distance\n7,0.06,1,80,3\n7,0.14,2,90,4\n'
    answer = read(text, columns="distance_km:range total, path_loss_db:4,id:")
    assert [(user.id, user.distance_m, user.path_loss_db) for user in answer.users] == [(None, 60, 80), (None, 140, 90)]
    assert answer.headings == ["IMSI", "Range, total", "A", "A", "Distance"]
    assert answer.read_as == [None, "distance_km", None, "path_loss_db", None]
    assert users("Survey\nwer;wie weit\na;60\nb;140\n", columns="id:wer,distance_m:wie weit") == AB
    assert users("a,60\nb,140\n", columns="id:1,distance_m:2") == AB
    assert users("# from savetxt\n1.5 60\n1.5 140\n", columns="distance_m:2") == NEAR_FAR
    assert "column_outranked" in warnings("SINR,RSRP\n3,-90\n", columns="rsrp_dbm:RSRP")
    assert "unit_overridden" in warnings("Distance (km)\n3\n", columns="distance_m:1")


@pytest.mark.parametrize(
    ("text", "columns", "choices"),
    [
        ("Site 4\nlat,lon,PLreal\n1,2,80\n", None, ["lat", "lon", "PLreal"]),
        ("Measured path loss;Predicted path loss\n80;82\n", None, ["Measured path loss", "Predicted path loss"]),
        ("user power\n0 -80\n1 -90\n", None, ["user", "power"]),
        ("60,1\n140,2\n", None, ["1", "2"]),
        ("id,distance_m\na,1\n", "path_loss_db:PL", ["id", "distance_m"]),
    ],
)
def test_unclear_columns_are_listed_with_the_cure(text, columns, choices):
    problem = refusal(text, columns=columns)
    assert problem.choices == choices
    assert ", ".join(choices) in problem.detail
    assert "?columns=" in problem.detail


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("distance_m\n1\n", "range:distance_m", "is not a field"),
        ("id distance_m weight\na 60 1\nb 2\n", None, "row 3: has fewer cells"),
        ("loss_db\n80\n-90\n", None, "row 3, column 1 (loss_db): must be greater"),
        ("id,distance_m\n1,25,5\n2,30,5\n", None, "beyond the header"),
        ("distance_m\n1\n#DIV/0!\n", None, "row 3, column 1 (distance_m): '#DIV/0!' is not a number"),
        ("distance_m,los\n1,true\n2,maybe\n", None, "row 3, column 2 (los)"),
        ("distance_m\n" + "1\n" * 10_001, None, "max_pool_users"),
        ("distance_m\n1" + "," * 2**20, None, "too long"),
    ],
    ids=range(8),
)
def test_refusals_name_the_place_and_the_cure(text, columns, words):
    assert words in refusal(text, columns=columns).detail


def test_a_workbook_is_read_as_text_is():
    rows = [["Survey"], [], [None, None, "Distance", "LOS"], [None, None, "km"], [None, 7, 1.234, True]]
    rows += [[None, "x", "#N/A"], [None, "b", "0,5", False, "a note"], [None, "Total", 1.734]]
    book = workbook(Notes=[["Measured in March"]], North=rows, South=[["distance_m"], [9]])
    assert users(book) == [{"id": "7", "distance_m": 1234, "los": True}, {"id": "b", "distance_m": 500, "los": False}]
    assert warnings(book).keys() == {"sheet_assumed", "ignored_row", "users_left_out"}
    assert read(book).sheets == ["North", "Notes", "South"]
    assert users(book, sheet="south") == users(book, sheet="3") == [{"distance_m": 9}]
    assert refusal(book, sheet="West").choices == ["Notes", "North", "South"]
    assert "is not a number" in refusal(workbook(A=[["distance_m"], [datetime.date(2024, 5, 1)]])).detail


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'ref="A1:A3"', b'ref="A1:XFD1048576"'), (b'ref="A1:A3"', b'ref="A1"'), (b'<row r="3"', b'<row r="1048576"')],
)
def test_a_sheets_declared_or_sparse_range_does_not_matter(old, new):
    book = workbook(A=[["distance_m"], [60], [140]])
    changed = edited(book, SHEET, lambda xml: xml.replace(old, new) if old in xml else b"")
    assert users(changed) == NEAR_FAR


@pytest.mark.parametrize(
    ("member", "change", "code"),
    [
        (SHEET, lambda xml: xml + b" " * LIMITS.max_table_bytes, "over_limit"),
        (SHEET, lambda xml: xml.replace(b"</row>", b"<c/>" * 10**6 + b"</row>", 1), "over_limit"),
        ("xl/styles.xml", lambda xml: xml.replace(b"</cellXfs>", b"<xf/>" * 10**5 + b"</cellXfs>"), "over_limit"),
        (SHEET, lambda xml: b'<!DOCTYPE w [<!ENTITY a "b">]>' + xml, "malformed"),
        (SHEET, lambda xml: xml[:-200], "malformed"),
    ],
)
def test_a_bloated_or_damaged_workbook_is_refused(member, change, code):
    assert refusal(edited(workbook(A=[["distance_m"], [60]]), member, change)).code == code


def test_an_old_workbook_is_told_how_to_save():
    assert "Save it as .xlsx" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600)).detail


def test_a_form_holds_the_file_and_may_hold_options():
    def run(cut=None, **form):
        request = httpx.Request("POST", "/", **form)
        return UPLOAD.run(request.read()[:cut], request.headers["content-type"], {}, LIMITS)

    file = ("users.xlsx", workbook(A=[["d"], [2]]))
    assert run(files={"table": file}, data={"columns": "distance_km:d"}).users[0].distance_m == 2000
    with pytest.raises(Problem, match="2 files"):
        run(files={"a": file, "b": file})
    with pytest.raises(Problem, match="cut short"):
        run(-50, files={"a": file})


def test_a_speed_needs_its_unit_and_a_report_its_format():
    assert users("distance_m,UE speed (m/s),Report\n60,10,Type1\n140,,\n") == [
        {"distance_m": 60, "speed_kmh": 36, "report": "type1"},
        {"distance_m": 140},
    ]
    assert users("distance_m,speed,Speed (Mbit/s),report\n60,1,2,weekly\n140,3,4,daily\n") == NEAR_FAR
    assert refusal("distance_m,report\n60,type1\n140,type3\n").errors[0].field == "row 3, column 2 (report)"


@pytest.mark.parametrize("own", [{}, {"report": "perfect", "speed_kmh": 30}])
def test_the_table_of_a_run_gives_its_users_back_without_its_results(post, own):
    given = [{"id": "a", "path_loss_db": 100} | own, {"id": "b", "path_loss_db": 110}]
    cell = {"antennas": 2, "power_dbm": 46, "noise_dbm": -94, "report": "perfect", "slot_count": 3, "users": given}
    answer = RunAnswer.model_validate(post("/run", cell | {"policies": ["single_user"]}))
    assert users(answer_csv(answer)) == given
