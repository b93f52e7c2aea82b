"""Files that fit more than one reading are read rightly, or refused with a cure that works."""

import gzip
import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.common.array_files import npy
from benchmarks.common.cases import DATA, PAPER, codes, column, samples_of
from noma_planner.problems import Problem
from noma_planner.scenario.axes import LAYOUTS
from tests.helpers.textbook import gaussian
from tests.service.scenario.test_axes import CELL, admitted, ask, doubts

from .test_tables import TABLES, read, refusal, users, warnings


def snr_db(data, **options):
    return [user.snr_db for user in read(data, **options).users]


def paths(*steps):
    """[user, rx, antenna, path, *steps], with 25 paths that fall by 30 dB."""
    rng = np.random.default_rng(0)
    decay = np.geomspace(1e-6, 10**-7.5, 25).reshape(-1, *[1] * len(steps))
    return gaussian(rng, 6, 2, 8, 25, *steps) * decay


PATHS = {
    "sionna_rt_cir": (paths(4)[:, :, None], "sionna_rt"),
    "deepmimo_cir": (paths(), "deepmimo"),
    "deepmimo_cir_doppler": (paths(4), "deepmimo_doppler"),
}


@pytest.mark.parametrize("layout", PATHS)
def test_paths_are_summed_into_the_snr(layout):
    h = PATHS[layout][0]
    power = (abs(h.sum(4 if layout == "sionna_rt_cir" else 3)) ** 2).reshape(6, -1).mean(1)
    answer = ask(CELL | {"channel": samples_of(h, layout=layout)}, "/cluster")
    assert column(answer, "snr_db") == pytest.approx(46 + 94 + 10 * np.log10(power), abs=1e-3)


@pytest.mark.parametrize("layout", PATHS)
def test_paths_that_are_read_as_time_or_frequency_get_a_warning_with_their_layout(layout):
    h, wrong = PATHS[layout]
    assert re.findall(r"layout=(\w+)", doubts(h, layout=wrong)["axes_doubt"]) == [layout]
    assert not doubts(h, layout=layout)


def test_paths_that_are_named_frequency_get_a_warning_with_their_axes():
    assert "axes=user,rx,antenna,path" in doubts(paths(), axes="user,rx,antenna,frequency")["axes_doubt"]


@pytest.mark.parametrize("points", [4, 16, 200])
def test_one_branch_that_fades_over_frequency_is_not_taken_for_paths(points):
    for seed in range(10):
        h = 1e-6 * gaussian(np.random.default_rng(seed), 8, 1, 1, points) * np.ones((8, 1))
        assert "axes_doubt" not in doubts(h, layout="deepmimo")


def test_a_3gpp_trace_is_not_taken_for_paths():
    h = np.load(DATA / "uma8_trace.npy").transpose(2, 3, 4, 0, 1)[:, :, None]
    assert not doubts(h, layout="sionna_rt")


@pytest.mark.parametrize(
    ("given", "axes", "offers"),
    [
        ({"layout": "sionna_cir"}, 6, ["sionna_rt", "sionna_rt_cir"]),
        ({"layout": "deepmimo"}, 5, ["deepmimo_doppler", "deepmimo_cir_doppler"]),
        ({"layout": "quadriga"}, 4, []),
        ({"axes": "user,antenna"}, 5, []),
    ],
)
def test_a_refusal_offers_only_the_same_tools_layouts_and_says_what_each_is_for(given, axes, offers):
    with pytest.raises(Problem) as caught:
        admitted(samples_of(np.ones([8] + [2] * (axes - 1), complex), **given))
    detail = caught.value.document.detail
    assert re.findall(r"layout=(\w+)", detail) == offers
    assert all(LAYOUTS[name].array in detail for name in offers)


def test_an_sinr_beside_watts_is_a_ratio_unless_the_user_says_otherwise():
    data = (TABLES / "ratios.txt").read_bytes()
    assert snr_db(data) == pytest.approx([18, 14, 9, 1], abs=0.03)
    cure = re.search(r"columns=(\S+)\.", warnings(data)["linear_gain"])[1]
    assert snr_db(data, columns=cure) == [63.2, 25.1, 7.9, 1.26]
    assert snr_db("rsrp,sinr (dB)\n3e-14,20\n") == snr_db("rsrp,sinr\n-90,20\n") == snr_db("rsrp,sinr\n55,20\n") == [20]


@pytest.mark.parametrize("name", ["SINR (linear)", "sinrLinear", "snr_lin"])
def test_a_linear_snr_becomes_decibels(name):
    assert snr_db(f"id,{name}\na,100\nb,0\nc,0.1\n") == pytest.approx([20, -10])
    assert "row 2, column 2" in refusal(f"id,{name}\na,-3\n").detail


def test_an_snr_that_may_be_a_ratio_gets_a_warning_whose_cure_works():
    cure = re.search(r"columns=(\S+)\.", warnings(text := "id,sinr\na,100\nb,1\n")["unit_assumed"])[1]
    assert snr_db(text, columns=cure) == [20, 0]


def test_a_cqi_becomes_the_least_snr_that_reaches_it():
    efficiency = {1: 2 * 78 / 1024, 9: 6 * 666 / 1024, 15: 8 * 948 / 1024}  # TS 38.214 table 5.2.2.1-3
    expected = [2 + 10 * np.log10(2**value - 1) for value in efficiency.values()]
    assert snr_db("ue,Wideband CQI\na,1\nb,9\nc,15\nd,0\ne,n/a\n") == pytest.approx(expected, abs=0.005)
    assert snr_db("ue,quality\na,9\n", columns="cqi:quality") == pytest.approx(expected[1:2], abs=0.005)
    assert "from 0 to 15" in refusal("ue,cqi\na,16\n").detail


def test_a_cqi_counts_only_where_nothing_else_gives_a_strength():
    assert users("CQI,RSRP\n9,-90\n") == [{"rsrp_dbm": -90}]
    assert users("id,CQI\na,9\n", require_strength=False) == [{"id": "a"}]
    assert snr_db("cqi,dl_snr,bsr\n9,5,0\n") == [5]


@pytest.mark.parametrize("uplink", ["ul_snr,x", "pusch_snr_db,x", "PUCCH SINR,x", "snr,bsr", "rsrp,pusch"])
def test_the_uplinks_measurements_are_never_a_strength(uplink):
    assert users(f"cqi,{uplink}\n13,-7,1\n") == [{"snr_db": 20.69}]


def picture(form):
    Figure(figsize=(0.2, 0.2)).savefig(file := io.BytesIO(), format=form)
    return file.getvalue()


FOREIGN = {
    **{form: (lambda form=form: picture(form), "an image") for form in ("png", "jpg", "tiff", "webp")},
    "pdf": (lambda: picture("pdf"), "a PDF"),
    "svg": (lambda: picture("svg"), "a drawing"),
    "nothing": (lambda: b"", "empty"),
    "blank lines": (lambda: "\r\n \r\n".encode("utf-16"), "empty"),
    "gzip": (lambda: gzip.compress(b"snr_db\n3\n"), "compressed"),
    "npy": (lambda: npy(np.ones((2, 3))), "a NumPy array"),
    "json": (lambda: b'[{"snr_db": 3}]', "JSON"),
    "noise": (lambda: np.random.default_rng(0).bytes(3000), "binary data"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_file_that_is_no_table_is_called_what_it_is(name):
    make, kind = FOREIGN[name]
    detail = refusal(make()).detail
    assert kind in detail and "columns=" not in detail


@pytest.mark.parametrize(("slot_ms", "cure"), [(125, "divide"), (15.625, "divide"), (0.001, "multiply"), (0.125, None)])
def test_a_slot_in_another_unit_gets_a_warning(slot_ms, cure):
    answer = ask(PAPER | {"slot_ms": slot_ms, "slot_count": 3, "policies": ["single_user"]}, "/run")
    assert ("unusual_slot" in codes(answer)) == bool(cure)
    assert not cure or cure in str(answer["warnings"])


def test_a_consoles_colours_are_no_part_of_its_cells():
    assert users("rnti  cqi\n\x1b[1;32m4711\x1b[0m  \x1b[31m13\x1b[0m\n") == [{"id": "4711", "snr_db": 20.69}]


def test_a_table_of_the_uplink_alone_gives_no_strength():
    assert "no column gives" in refusal("rnti,pusch,rsrp,bsr\n4711,27.5,-19.4,0\n").detail


def test_a_column_may_be_named_anew_while_its_old_reading_is_dropped():
    assert snr_db("rsrp,sinr\n3e-14,20\n", columns="snr_db:2,snr_linear:") == [20]
