"""The meaning of each axis of channel samples, and the warnings about a wrong reading."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.common.array_files import npy, npz
from benchmarks.common.cases import codes, column, samples_of, uma_samples
from noma_engine import Array
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.operations.import_channels import channel_from_file
from noma_planner.operations.uploads import UPLOADS
from noma_planner.problems import Problem
from noma_planner.scenario.axes import LAYOUTS
from noma_planner.scenario.case import Case
from noma_planner.scenario.channel import changed
from noma_planner.settings import ServiceLimits
from tests.helpers.textbook import gaussian

LIMITS = ServiceLimits()
CELL = {"antennas": 8, "array": {"polarizations": 2}, "power_dbm": 46, "noise_dbm": -94, "feedback_bits": 120}
CELL |= {"csi": "nr_type1", "beam": "regularized", "max_rate": 7.4}
URBAN = uma_samples()[:120]
H = URBAN[:, :8]
DOUBTS = {"axes_doubt", "mixed_drops", "port_order_doubt", "empty_samples", "index_assumed", "user_axis_assumed"}


def admitted(channel, limits=LIMITS, **fields):
    return OPERATIONS["/simulate"].admit(CELL | {"channel": channel, "trials": 120} | fields, limits)


def ask(request, path="/simulate"):
    operation = OPERATIONS[path]
    return json.loads(operation.run(operation.admit(request, LIMITS), Runtime()).body())


def answer(h, **fields):
    return ask(CELL | {"channel": samples_of(h, **fields), "trials": 120})


def doubts(h, cell=None, **fields):
    notices = Case(admitted(samples_of(h, **fields), **cell or {})).notices
    return {notice.code: notice.message for notice in notices if notice.code in DOUBTS}


def assert_same(first, second):
    for name in ("snr_db", "rate"):
        assert_allclose(column(first, name), column(second, name), rtol=1e-4, atol=1e-4)


def imported(data, *pairs, limits=LIMITS, **query):
    return json.loads(UPLOADS["/channels/import"].run(data, "", [*query.items(), *pairs], limits).body())


EVERY = {"part": 2, "path": 2, "drop": 2, "site": 3, "sample": 2, "time": 3, "frequency": 2, "rx": 2}
EVERY |= {"user": 4, "antenna": 8}
WHOLE = 1e-6 * np.random.default_rng(0).normal(size=list(EVERY.values()))


@settings(max_examples=15)
@given(st.permutations(range(len(EVERY))))
def test_any_order_of_named_axes_gives_the_answer_of_a_plain_reading(order):
    links = (WHOLE[0] + 1j * WHOLE[1]).sum(0)[1] * 10 ** (3 / 20)  # site, sample, time, frequency, rx, user, antenna
    heard_mw = 10**4.6 * (abs(links) ** 2).mean((1, 2, 3, 4, 6))
    users = [{"noise_dbm": 10 * np.log10(10**-9.4 + other)} for other in heard_mw[0] + heard_mw[1]]
    plain = ask(CELL | {"channel": samples_of(links[2].reshape(-1, 4, 8)), "users": users, "trials": 120})

    fields = {"axes": [list(EVERY)[axis] for axis in order], "select": {"drop": 1, "site": 2}, "gain_db": 3}
    assert_same(named := answer(WHOLE.transpose(order), **fields), plain)
    assert {"paths_summed", "frequency_pooled", "other_site_stronger"} <= set(codes(named))
    channel = admitted(named["scenario"]["channel"]).channel
    assert_allclose(channel.trace, links[2].reshape(6, 2, 2, 4, 8).swapaxes(2, 3))
    assert channel.trace_pieces == 2


@pytest.mark.parametrize(
    ("layout", "shape", "order"),
    [
        ("sionna_ofdm", (1, 8, 2, 1, 8, 3, 20), "urpcktf"),
        ("sionna_cir", (1, 8, 2, 1, 8, 1, 60), "urpcktf"),
        ("sionna_rt", (8, 2, 1, 8, 3, 20), "urpcktf"),
        ("deepmimo", (8, 2, 8, 60), "urpkctf"),
        ("sionna_rt_cir", (8, 2, 1, 8, 1, 60), "urpcktf"),
        ("deepmimo_doppler", (8, 2, 8, 20, 3), "urpkcft"),
        ("deepmimo_cir_doppler", (8, 2, 8, 1, 60), "urpkctf"),
        ("quadriga", (2, 8, 20, 3, 8), "rckpftu"),
        ("matlab_nr", (20, 3, 2, 8, 8), "ftrpcku"),
    ],
)
def test_a_layout_gives_the_axes_and_the_port_order(layout, shape, order):
    """Time, frequency, rx, user, and the ports' polarisation, column and row k."""
    h = np.einsum(f"tfrupck->{order}", H.reshape(3, 20, 2, 8, 2, 2, 2)).reshape(shape)
    channel = admitted(samples_of(h, layout=layout), array={"polarizations": 2, "rows": 2}).channel
    assert_allclose(channel.samples.fading, admitted(samples_of(H)).channel.samples.fading, rtol=1e-5)
    assert (channel.trace is None) == ("time" not in LAYOUTS[layout].axes)


def test_the_first_drop_and_site_are_taken_with_a_warning():
    both = np.array([[H, 0 * H], [2 * H, 0 * H]])
    assumed = answer(both, axes="drop,site,sample,user,antenna")
    assert_same(assumed, answer(H))
    assert codes(assumed).count("index_assumed") == 2
    assert not doubts(both, axes="drop,site,sample,user,antenna", select="drop=1,site=0")


def test_other_sites_keep_their_ratio_to_rescaled_samples_and_have_a_power_of_their_own():
    channel = samples_of(np.array([H, H / 10]), axes="site,sample,user,antenna")
    rescaled = ask(CELL | {"channel": channel, "users": [{"snr_db": 20}] * 8}, "/cluster")
    assert_allclose(column(rescaled, "snr_db"), 20 - 10 * np.log10(2), atol=1e-4)
    assert column(ask(rescaled["scenario"], "/cluster"), "snr_db") == column(rescaled, "snr_db")
    assert_same(ask(CELL | {"channel": channel | {"site_power_dbm": -200}, "trials": 120}), answer(H))


def test_guard_carriers_are_left_out_of_the_samples_and_the_trace():
    grid = np.pad(H.reshape(6, 20, 8, 8), [(0, 0), (3, 2), (0, 0), (0, 0)])
    guarded = answer(grid, axes="time,frequency,user,antenna")
    assert_same(guarded, answer(H))
    assert re.search("30 of the 150 samples.* select=frequency=3-22", str(guarded["warnings"]))
    assert np.array_equal(admitted(guarded["scenario"]["channel"]).channel.trace, H.reshape(6, 20, 8, 1, 8))
    assert len(ask(guarded["scenario"], "/precode")["beams"]["real"]) == 150


def test_a_trace_with_holes_is_refused_by_the_loop_alone():
    grid = H.reshape(6, 20, 8, 8).copy()
    grid[::2, ::2] = grid[1::2, 1::2] = 0
    channel = samples_of(grid, axes="time,frequency,user,antenna")
    assert admitted(channel).channel.samples.count == 60
    with pytest.raises(Problem, match="keep a full grid"):
        ask(CELL | {"channel": channel}, "/run")
    assert admitted(channel | {"select": "time=0-4/2"}).channel.trace.shape == (3, 10, 8, 1, 8)


@pytest.mark.parametrize(
    "select", ["user=5,0-2", {"user": [5, 0, 1, 2.0]}, [{"User": ["5", "0 - 2"]}], '{"user": "5,0-2"}']
)
def test_selected_users_keep_the_ids_of_their_places(select):
    picked = answer(H, select=select)
    assert column(picked, "id") == ["6", "1", "2", "3"]
    assert_same(picked, answer(H[:, [5, 0, 1, 2]]))
    named = admitted(samples_of(H, select=select), users=[{}, {"id": "b"}, {}, {}])
    assert [user.id for user in named.users] == ["6", "b", "2", "3"]


def test_a_range_may_have_a_step():
    channel = admitted(samples_of(H, axes="time,user,antenna", select="time=1-119/14")).channel
    assert np.array_equal(channel.trace[:, 0, :, 0], H[1::14])


def test_an_imported_part_is_saved_alone_and_opens_whole():
    h = np.zeros((2, 2, 120, 50, 8), np.complex64)
    h[1, 1, :, 40:48], h[1, 0, :, 40:48] = H, H / 9
    axes, small = "drop,site,sample,user,antenna", ServiceLimits(max_channel_values=16_000)
    found = imported(npz(H=h), ("select", "user=40-47"), limits=small, axes=axes, select="drop=1,site=1", gain_db="2")
    assert (found["shape"], found["ids"][0], found["sample_count"]) == ([1, 2, 120, 8, 8], "41", 120)
    channel = found["channel"] | {"npy_base64": found["npy_base64"]}
    whole = answer(h, axes=axes, select="drop=1,site=1,user=40-47", gain_db=2)
    assert (saved := ask(CELL | {"channel": channel, "trials": 120}))["users"] == whole["users"]
    assert ask(saved["scenario"] | {"trials": 120})["users"] == whole["users"]
    assert channel_from_file(npy(h), small, channel)[0] == channel
    assert [user.id for user in admitted(changed(channel, {"select": "user=47,41"})).users] == ["48", "42"]
    with pytest.raises(Problem, match="import the file again"):
        admitted(changed(channel, {"select": "user=0-7"}))


def test_an_import_hands_on_its_levels_and_refuses_a_nan():
    channel = imported(npy(H), gain_db="3", site_power_dbm="30")["channel"]
    assert (channel["gain_db"], channel["site_power_dbm"]) == (3, 30)
    with pytest.raises(Problem, match="gain_db"):
        imported(npy(H), gain_db="nan")


def test_a_peek_describes_a_file_that_is_over_the_limit():
    data, small = npz(H=np.ones((3, 1, 8, 64), complex), fc=3.5), ServiceLimits(max_channel_values=1)
    found = imported(data, limits=small, peek="true", antennas="8")
    assert (found["shape"], found["axes"]) == ([3, 1, 8, 64], ["user", "sample", "antenna", "sample"])
    assert found["layouts"] == {
        "deepmimo": ["user", "rx", "antenna", "frequency"],
        "deepmimo_cir": ["user", "rx", "antenna", "path"],
    }
    assert found["variables"] == [{"name": "H", "shape": [3, 1, 8, 64]}, {"name": "fc", "shape": []}]
    assert imported(data, peek="true", antennas="7")["antenna_axis"] is None


def test_a_new_naming_replaces_the_old():
    assert changed({"user_axis": 0, "port_order": "nr", "gain_db": 3}, {"layout": "deepmimo"}).keys() == {
        "gain_db",
        "layout",
    }
    assert changed({"layout": "quadriga"}, {"axes": "a,b"}) == {"axes": "a,b", "port_order": "quadriga"}


@pytest.mark.parametrize(
    ("fields", "field", "cure"),
    [
        ({"axes": "user,antenna"}, "channel.axes", "axes=sample,user,antenna"),
        ({"layout": "deepmimo"}, "channel.layout", "name each of its 3"),
        ({"axes": "user,user,antenna"}, "channel.axes", "only sample may be repeated"),
        ({"axes": "batch,user,antenna"}, "channel.axes", "use sample, time, frequency"),
        ({"axes": "time,sample,antenna"}, "channel.axes", "name both"),
        ({"axes": "part,user,antenna"}, "channel.axes", "length 2"),
        ({"axes": "user,sample,antenna", "user_axis": 1}, "channel.user_axis", "only one"),
        ({"axes": "antenna,user,sample"}, "channel", "the scenario has 8"),
        ({"select": {"user": 8}}, "channel.select", "from 0 to 7"),
        ({"select": {"user": -1}}, "channel.select", "indices from 0"),
        ({"select": {"user": "5-2"}}, "channel.select", "rising ranges"),
        ({"select": {"user": "0-7/0"}}, "channel.select", "rising ranges"),
        ({"select": {"user": "0-99999999999"}}, "channel.select", "give fewer"),
        ({"select": {"user": [1, 1]}}, "channel.select", "each once"),
        ({"select": {"drop": 0}}, "channel.select", "name the axes"),
        ({"select": {"drop": "0-1"}, "axes": "drop,user,antenna"}, "channel.select", "give one"),
        ({"file_indices": {"user": "0-3"}}, "channel.file_indices", "import the file again"),
    ],
)
def test_a_wrong_naming_shows_the_shape_and_the_cure(fields, field, cure):
    with pytest.raises(Problem) as caught:
        admitted(samples_of(H, **fields))
    (error,) = caught.value.document.errors
    assert (error.field, "(120, 8, 8)" in error.message, cure in error.message) == (field, True, True)


WORDS = st.lists(st.sampled_from([*EVERY, *'=,-0128 {}":[]']), max_size=8).map("".join)
JSON = st.recursive(
    WORDS | st.integers(-2, 9) | st.floats() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(list(EVERY)), inner, max_size=2),
    max_leaves=4,
)


@given(st.sampled_from(["axes", "select", "file_indices", "layout", "gain_db"]), JSON)
def test_any_value_of_a_field_gives_a_reading_or_a_refusal_that_names_the_channel(field, value):
    try:
        assert Case(admitted(samples_of(H[:2], **{field: value}))).cell.samples in (1, 2)
    except Problem as problem:
        assert problem.document.errors[0].field.startswith("channel")


RNG = np.random.default_rng(1)
WRONG = {
    "swapped": (H.swapaxes(1, 2), "axes_doubt"),
    "parts": (np.stack([H.real, H.imag], 1), "axes_doubt"),
    "parts last": (np.stack([H.real, H.imag], -1), "axes_doubt"),
    "drops": (RNG.permuted(np.tile(H[:1], (120, 1, 1)).view("V64"), axis=1).view(H.dtype), "mixed_drops"),
    "guards": (np.insert(H, [0, 0, 60, 120], 0, axis=0), "empty_samples"),
    "ports": (URBAN[..., np.argsort(Array(2).ports(8, "quadriga"))], "port_order_doubt"),
}


@pytest.mark.parametrize("kind", WRONG)
def test_a_wrong_reading_gets_a_warning_whose_cure_works(kind):
    h, code = WRONG[kind]
    name, value = re.search(r"(\w+)=([\w,=-]+)", doubts(h)[code]).groups()
    assert doubts(h, **{name: value}).keys() <= {"index_assumed"}
    if kind != "drops":
        assert_same(answer(h, **{name: value}), answer(URBAN if kind == "ports" else H))


def test_users_that_were_named_receive_antennas_get_a_warning_whose_cure_works():
    h = 1e-6 * gaussian(RNG, 50, 6, 2, 8) * np.geomspace(1, 0.03, 6)[:, None, None]
    assert "axes=sample,user,rx,antenna" in doubts(h, axes="sample,rx,user,antenna")["axes_doubt"]
    assert not doubts(h, axes="sample,user,rx,antenna")


@pytest.mark.parametrize("samples", [1, 8, 200])
def test_a_handset_whose_antennas_differ_by_some_decibels_gets_no_doubt(samples):
    h = 1e-6 * gaussian(RNG, samples, 2, 4, 8) * 10 ** (np.array([0, -3, -6, -9])[:, None] / 20)
    assert not doubts(h, axes="sample,user,rx,antenna")


def steered(rng, users):
    return np.tile(np.exp(1j * np.pi * np.outer(np.sin(rng.uniform(-1, 1, users)), np.arange(4))), 2)


SOUND = {
    "Rayleigh": lambda rng, n, k: gaussian(rng, n, k, 8) * rng.lognormal(0, 1, (k, 1)),
    "equal strengths": lambda rng, n, k: gaussian(rng, n, k, 8),
    "line of sight": lambda rng, n, k: steered(rng, k) * np.exp(2j * np.pi * rng.random((n, k, 1))),
    "one fading path": lambda rng, n, k: steered(rng, k) * gaussian(rng, n, k, 1),
    "static": lambda rng, n, k: gaussian(rng, 1, k, 8) + 0.05 * gaussian(rng, n, k, 8),
    "one polarisation heard": lambda rng, n, k: gaussian(rng, n, k, 8) * np.repeat([1, 0.1], 4),
    "urban": lambda rng, n, k: uma_samples()[rng.permutation(len(uma_samples()))[:n], :k],
}


@pytest.mark.parametrize("kind", SOUND)
def test_sound_channels_get_no_doubt(kind):
    rng = np.random.default_rng(0)
    for samples in (1, 2, 10, 200):
        for users in (1, 2, 4, 12):
            assert not doubts(1e-6 * SOUND[kind](rng, samples, users)), (samples, users)
