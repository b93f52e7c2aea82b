"""What a workbook holds beside its values: formulas, merged cells and escapes."""

import pytest

from benchmarks.common.table_files import SHEET, edited, merged, with_shared_strings, workbook
from noma_planner.operations.import_users import import_users
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

HEADER = ["id", "path_loss_db", "weight"]
FORMULA = workbook(A=[HEADER, ["a", 110, 1], ["b", 120, "=C2*2"]])


def users(data, **options):
    return [user.model_dump(exclude_unset=True) for user in import_users(data, ServiceLimits(), **options).users]


def refusal(data):
    with pytest.raises(Problem) as caught:
        users(data)
    return str(caught.value)


def with_result(result, stale, kind=b"n"):
    cell = b'<c r="C3" t="%s"><f>C2*2</f><v>%s</v></c>' % (kind, result)
    data = edited(FORMULA, SHEET, lambda xml: xml[: xml.index(b'<c r="C3"')] + cell + xml[xml.rindex(b"</row>") :])
    return data if stale else edited(data, "xl/workbook.xml", lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""))


@pytest.mark.parametrize(
    ("data", "cell"),
    [
        (FORMULA, "C3"),
        (with_result(b"0", stale=True), "C3"),  # as XlsxWriter leaves it
        (with_result(b"", stale=False), "C3"),
        (workbook(A=[["id", "RSRP"], ["a", "=-80-5"], ["b", "=B2-9"]]), "B2"),
        (workbook(A=[["path_loss_db"], [110], ["=A2+10"]]), "A3"),
        (workbook(A=[HEADER, ["a", 110], ['="u"&ROW()', 120]]), "A3"),
        (workbook(A=[[*HEADER[:2], '="weight"'], ["a", 110, 2]]), "C1"),
    ],
    ids=["no value", "zero", "not stale", "whole column", "whole row", "id", "heading"],
)
def test_a_formula_that_was_never_calculated_is_refused_by_its_cell(data, cell):
    assert f"{cell} holds a formula that was never calculated; open the workbook" in refusal(data)


@pytest.mark.parametrize(
    ("result", "stale", "kind", "weight"), [(b"0", False, b"n", 0), (b"2", True, b"n", 2), (b"", False, b"str", None)]
)
def test_a_calculated_formula_gives_its_result(result, stale, kind, weight):
    assert users(with_result(result, stale, kind))[1].get("weight") == weight


def test_formulas_that_are_not_read_need_no_result():
    rows = [["=TODAY()"], [*HEADER, "remark"], ["a", 110, 1, "=B3/2"], ["Total", "=SUM(B3:B3)"]]
    assert users(workbook(A=rows, B=[["=1+1"]])) == [{"id": "a", "path_loss_db": 110, "weight": 1}]
    assert users(FORMULA, columns="weight:")[1] == {"id": "b", "path_loss_db": 120}


def test_a_merged_value_reaches_all_of_its_cells_and_no_more():
    rows = [[*HEADER, "min_rate"], ["a", 110, 2, 0.5], ["b", 120], ["c"], ["d", 130, 3]]
    found = users(merged(workbook(A=rows), "D2:D4", "B3:B4", "C5:D5"))
    assert [[user.get(name) for name in ("path_loss_db", "weight", "min_rate")] for user in found] == [
        [110, 2, 0.5],
        [120, None, 0.5],
        [120, None, 0.5],
        [130, 3, 3],
    ]


@pytest.mark.parametrize(
    ("rows", "blocks"),
    [
        ([["Users of the site"], ["id", "distance", "min_rate"], [None, "km"]], ["A1:C1", "A2:A3", "C2:C3"]),
        ([["id", "distance (km)", "min_rate", "more"], [None] * 3 + ["more"]], ["A1:A2", "B1:B2", "C1:C2"]),
        ([["id", "Link", "Promise"], [None, "distance (km)", "min_rate"]], ["A1:A2"]),
    ],
)
def test_merged_titles_and_headings_are_no_users(rows, blocks):
    data = merged(workbook(A=[*rows, ["a", 0.2, 1]]), *blocks)
    assert users(data) == [{"id": "a", "distance_m": 200, "min_rate": 1}]


@pytest.mark.parametrize("shared", [False, True])
def test_escapes_become_the_characters_that_they_stand_for(shared):
    ids = {"a_x000D_": "a", "b_x000D_\nc": "b\nc", "_xD83D__xDE00_": "😀", "_x005F_x000D_": "_x000D_", "u_x1_": "u_x1_"}
    data = workbook(A=[["id_x000d_", "path_loss_db"], *([name, 110] for name in ids)])
    assert [user["id"] for user in users(with_shared_strings(data) if shared else data)] == list(ids.values())
