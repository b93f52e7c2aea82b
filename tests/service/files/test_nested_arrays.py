"""Channels inside groups, structs and cells, and parts of them."""

import re
import shutil
import subprocess
import tracemalloc
from functools import reduce

import h5py
import numpy as np
import pytest

from benchmarks.common.array_files import cell, hdf5, mat5, mat7, mat73, npy, npz, plain_hdf5, structs
from noma_planner.files.arrays import choose, list_arrays, read_array, source_of
from noma_planner.operations.import_channels import import_channels
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

from .test_arrays import LIMITS, H, refusal

KEEP = {0: np.array([4, 0, 2]), 2: np.array([1, 3])}
PART = H[[4, 0, 2]][:, :, [1, 3]]
SLOW_73 = pytest.param(mat73, marks=pytest.mark.slow)


def part(data, keep, limits=LIMITS):
    return source_of(choose(list_arrays(data, limits), None)[0], limits).take(keep)


def warnings(data, **options):
    return [warning.code for warning in import_channels(data, LIMITS, **options).warnings]


@pytest.mark.parametrize("write", [mat5, mat7, SLOW_73])
def test_structs_and_cells_of_equal_shapes_become_the_first_axis(write):
    data = write(dataset=cell({"user": structs(*({"loc": [1.0, 2], "channel": h} for h in H)), "fc": 3.5}))
    assert np.array_equal(read_array(data, LIMITS), H)
    assert np.array_equal(read_array(data, LIMITS, "dataset.user.loc"), [[[1, 2]]] * 5)
    assert np.array_equal(part(write(c=cell(*H)), KEEP), PART)
    grid = H.reshape(5, 3, 2, 2)
    assert np.array_equal(read_array(write(c=cell(*grid.reshape(15, 2, 2), shape=(5, 3))), LIMITS), grid)
    assert np.array_equal(read_array(write(c=cell(H[0].real, H[1])), LIMITS), [H[0].real, H[1]])


def test_a_piece_of_a_path_names_the_only_array_that_has_it():
    data = mat7(run={"true": {"H": H}, "noisy": {"H": 2 * H}, "parts": {"re": 3 * H.real, "im": 3 * H.imag}})
    for variable, scale in {"true.H": 1, "run.noisy": 2, "parts": 3}.items():
        assert np.array_equal(read_array(data, LIMITS, variable), scale * H)
    assert refusal(data, "H").choices == ["run.true.H", "run.noisy.H"]
    assert "is not in the file" in refusal(data, "nois").detail
    assert np.array_equal(read_array(mat7(estimate={"H": 2 * H}, H=H), LIMITS, "H"), H)


def test_unequal_elements_are_offered_one_by_one_or_refused():
    assert np.array_equal(read_array(mat7(c=cell("name", H, np.ones(3))), LIMITS), H)
    assert refusal(data := mat7(c=cell(H, H[1:]))).choices == ["c{1}", "c{2}"]
    assert np.array_equal(read_array(data, LIMITS, "c(2)"), H[1:])
    assert "unequal shapes" in refusal(mat7(c=cell(*[H] * 9, H[1:]))).detail


def test_plain_hdf5_keeps_its_axes_and_has_paths():
    records = np.rec.fromarrays([H.real, H.imag], names="real,imag")
    data = plain_hdf5(**{"run/1/H": records, "run/2/H_r": 2 * H.real, "run/2/H_i": 2 * H.imag, "fc": 3.5})
    arrays = list_arrays(data, LIMITS)
    for variable, expected in {"/run/1/H": PART, "run.2.H_i": 2 * PART}.items():
        assert np.array_equal(source_of(choose(arrays, variable)[0], LIMITS).take(KEEP), expected)
    with pytest.raises(Problem, match=r"run/1/H \(5, 3, 4\), run/2/H_r\+run/2/H_i \(5, 3, 4\)"):
        choose(arrays, None)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize("form", ["-hdf5", "-v7", "-v6"])
def test_octaves_files_have_the_axes_that_octave_shows(tmp_path, form):
    script = """H = reshape(1:24, 2, 3, 4) * (1 + 2i); s.text = 'x'; s.flags = true(9); s.none = []; s.thin = speye(3);
        for k = 1:3, s.user(k).h = k * H; c{1, k} = k * H; c{2, k} = -k * H; end; save %s file H s c"""
    subprocess.run(["octave-cli", "--eval", script % form], cwd=tmp_path, check=True, capture_output=True)
    h, data = np.arange(1, 25).reshape(2, 3, 4, order="F") * (1 + 2j), (tmp_path / "file").read_bytes()
    users = np.array([h, 2 * h, 3 * h])
    assert sorted(refusal(data).choices) == ["H", "c", "s.user.h"]
    for variable, expected in {"H": h, "s.user.h": users, "c": [users, -users]}.items():
        assert np.array_equal(read_array(data, LIMITS, variable), expected)


@pytest.mark.parametrize(
    "write",
    [lambda H: npy(H), lambda H: npy(np.asfortranarray(H)), npz, mat5, mat7, plain_hdf5, SLOW_73],
    ids=["npy", "Fortran", "npz", "mat 5", "mat 7", "HDF5", "mat 7.3"],
)
def test_a_part_of_an_array_over_the_limit_is_read_without_the_rest(write):
    h = np.zeros((50, 2000, 8), np.complex64)
    h[:, [7, 1999]] = np.arange(800).reshape(50, 2, 8) * (1 + 1j)
    data, limits = write(H=h), ServiceLimits(max_channel_values=20_000)
    tracemalloc.start()
    try:
        assert np.array_equal(part(data, {1: np.array([1999, 7])}, limits), h[:, [1999, 7]])
        assert tracemalloc.get_traced_memory()[1] < h.nbytes / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("limit", "keep", "words"), [(59, {}, "as in select="), (1, KEEP, "over 50 times the limit")])
def test_the_part_and_the_whole_each_have_a_bound(limit, keep, words):
    with pytest.raises(Problem, match=words):
        part(npz(H=H), keep, ServiceLimits(max_channel_values=limit))


def looped(root):
    inner = root.create_group("a/b")
    inner["c"] = inner.parent
    root["soft"] = h5py.SoftLink("/soft")
    references = root.create_dataset("cell", (2, 1), h5py.ref_dtype)
    references[:, 0] = [references.ref, root.ref]


def doubled(root):
    """Each group has two links to the next, so there are 2¹⁵ ways to the last."""
    group = root
    for _ in range(15):
        group["b"] = inner = group.create_group("a")
        group = inner


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda: hdf5(looped), "a link"),
        (lambda: hdf5(doubled), "a link"),
        (lambda: plain_hdf5(**{"a/" * 200 + "H": H}), "too deep"),
        (lambda: mat7(s=reduce(lambda inner, _: {"s": inner}, range(40), H)), "too deep"),
        (lambda: mat5(c=cell(H, H)).replace(b"\1\0\0\0\2\0\0\0", b"\0\0\1\0\0\0\1\0", 1), "too large"),
    ],
    ids=["loops", "doubling", "deep groups", "deep structs", "huge cell"],
)
def test_endless_files_are_refused(write, words):
    assert words in refusal(write()).detail


def test_an_array_that_might_have_been_meant_is_named():
    precoder = np.ones((5, 3, 4)) * 1j
    assert warnings(npz(H=H, fc=3.5, positions=np.ones((3, 3)))) == []
    assert warnings(npz(H=H.reshape(5, 12), W=precoder), antennas=4) == ["array_assumed"]
    assert warnings(npz(H=H, W=precoder), variable="H") == []
    assert warnings(mat7(W=precoder, H=cell(*[H] * 9, H[1:]))) == ["array_assumed"]
    parts = import_channels(npz(H=np.stack([H.real, H.imag]), W=precoder), LIMITS, axes="part,sample,user,antenna")
    assert parts.variable == "H"


@pytest.mark.parametrize("name", ["tau", "cir_taus", "delay", "pathDelays"])
def test_delays_beside_an_array_ask_for_a_path_axis(name):
    assert warnings(npz(a=H, delay_spread=np.ones(3), plateau=np.ones(3))) == []
    data = npz(a=H, **{name: np.ones((3, 5))})
    assert warnings(data) == ["axes_doubt"]
    assert warnings(data, axes="path,user,antenna") == ["paths_summed"]


@pytest.mark.parametrize(("form", "delimiter"), [("{0.real}{0.imag:+}i", ","), ("({0.real:e}{0.imag:+e}j)", " ")])
def test_the_line_that_converts_a_csv_file_works(tmp_path, monkeypatch, form, delimiter):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(delimiter.join(map(form.format, row)) for row in H.reshape(5, 12))
    (tmp_path / "h.csv").write_text(text)
    line = re.search(r"numpy\.save.*\)", refusal(text.encode()).detail)[0]
    exec(line, {"numpy": np, "USERS": 3, "ANTENNAS": 4})
    assert np.allclose(np.load("h.npy"), H)
