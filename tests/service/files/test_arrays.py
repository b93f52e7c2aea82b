import pickle
import struct
import tracemalloc
import zlib
from base64 import b64decode
from io import BytesIO
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import h5py
import numpy as np
import pytest

from benchmarks.common.array_files import hdf5, mat5, mat7, mat73, npy, npz, saved
from noma_planner.files.arrays import hdf5 as version_73
from noma_planner.files.arrays import open_npy, read_array
from noma_planner.operations.uploads import UPLOADS
from noma_planner.problems import Problem
from noma_planner.scenario.axes import numbered_axes
from noma_planner.settings import ServiceLimits

LIMITS = ServiceLimits()
H = (np.arange(60) + 1j * np.arange(60)[::-1]).reshape(5, 3, 4) / 7


def header(shape):
    return saved(np.lib.format.write_array_header_1_0, {"descr": "<c8", "fortran_order": False, "shape": shape})


def zipped(content, method=ZIP_DEFLATED, name="H.npy"):
    file = BytesIO()
    with ZipFile(file, "w", method) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def refusal(data, variable=None):
    with pytest.raises(Problem) as caught:
        read_array(data, LIMITS, variable)
    return caught.value.document


@pytest.mark.parametrize("write", [npz, mat5, mat7, mat73])
def test_the_channels_are_found_among_settings_and_positions(write):
    assert np.array_equal(read_array(write(fc=3.5e9, H=H, positions=np.ones((3, 2))), LIMITS), H)


@pytest.mark.parametrize("dtype", ["<c8", ">c16", "<f2", ">f8", "<i2", "G"])
@pytest.mark.parametrize("order", "CF")
def test_any_numbers_in_any_order_become_complex(dtype, order):
    array = np.arange(24).reshape(2, 3, 4).astype(dtype, order=order)
    read = open_npy(npy(array), LIMITS).take({})
    assert read.dtype in (np.complex64, np.complex128)
    assert np.array_equal(read, array)


def test_a_complex_npy_is_not_copied():
    data = npy(H)
    assert np.shares_memory(open_npy(data, LIMITS).take({}), np.frombuffer(data, np.uint8))


def test_matlab_may_be_big_endian_and_store_whole_doubles_as_bytes():
    def element(kind, body):
        return struct.pack(">II", kind, len(body)) + body + bytes(-len(body) % 8)

    flags, shape = element(6, struct.pack(">II", 0x806, 0)), element(5, struct.pack(">ii", 2, 2))
    name, real = b"\0\x01\0\x01H\0\0\0", b"\0\x04\0\x02\x01\x02\x03\x04"
    variable = element(14, flags + shape + name + real + element(9, struct.pack(">4d", 0.5, 0, 0, -1)))
    data = b"MATLAB 5.0".ljust(124) + b"\x01\0MI" + variable
    assert read_array(data, LIMITS).tolist() == [[1 + 0.5j, 3], [2, 4 - 1j]]


@pytest.mark.parametrize(
    "names",
    [
        ("real", "imag"),
        ("csi_re", "csi_im"),
        ("Hreal", "Himag"),
        ("H_r", "H_i"),
        ("Hr", "Hi"),
        ("rx_I", "rx_Q"),
        ("ReH", "ImH"),
    ],
)
def test_two_real_parts_are_one_array(names):
    data = mat7(**dict(zip(names, (H.real, H.imag), strict=True)), note="two parts")
    assert np.array_equal(read_array(data, LIMITS), H)


@pytest.mark.parametrize("write", [npz, mat7])
def test_several_plausible_arrays_are_listed_to_choose_from(write):
    data = write(H=H, estimate=2 * H[:2], fc=3.5)
    problem = refusal(data)
    assert problem.choices == ["H", "estimate"]
    assert "H (5, 3, 4), estimate (2, 3, 4)" in problem.detail
    assert np.array_equal(read_array(data, LIMITS, "estimate"), 2 * H[:2])
    assert "is not in the file" in refusal(data, "G").detail


def linked(root):
    root["H"] = h5py.ExternalLink("other.h5", "/H")


REFUSALS = {
    "pickle": (lambda: pickle.dumps(H), "pickled"),
    "objects": (lambda: npy(np.array([{}, 1], object)), "pickled"),
    "objects in an archive": (lambda: npz(H=np.array([{}, 1], object)), "pickled"),
    "text": (lambda: npy(np.array([["a"]])), "not numeric"),
    "PyTorch": (lambda: zipped(pickle.dumps(H), name="h/data.pkl"), 'numpy.save("h.npy", torch.load('),
    "old PyTorch": (lambda: pickle.dumps(0x1950A86A20F9469CFC6C, 2), "torch.load("),
    "no variables": (npz, "no array"),
    "table": (lambda: b"1,2\n3,4\n", "not a .npy, .npz, .mat or HDF5"),
    "empty": (lambda: npy(H[:0]), "empty"),
    "NaN": (lambda: mat5(H=np.where(H[1, 2, 3] == H, np.nan, H)), "first at [1, 2, 3]"),
    "cut npy": (lambda: npy(H)[:-1], "damaged"),
    "cut npz": (lambda: npz(H=H)[:-30], "damaged"),
    "cut mat 5": (lambda: mat5(H=H)[:-8], "damaged"),
    "cut mat 7": (lambda: mat7(H=H)[:-2], "damaged"),
    "cut after a whole array": (lambda: mat5(H=H, later=np.ones(99))[:-80], "cut short"),
    "cut mat 7.3": (lambda: mat73(H=H)[:-900], "cut short"),
    "negative shape": (lambda: header((-1, -2)), "damaged"),
    "huge npy": (lambda: header((10**6, 10**6)), "max_channel_values"),
    "huge npz": (lambda: zipped(header((10**18,) * 20)), "max_channel_values"),
    "huge mat 7.3": (lambda: hdf5(lambda root: root.create_dataset("H", (10**5,) * 2, "f8")), "max_channel_values"),
    "zip bomb": (lambda: zipped(npy(H) + bytes(10**7)), "damaged"),
    "bzip2": (lambda: zipped(npy(H), ZIP_BZIP2), "not deflate"),
    "zlib bomb": (lambda: mat7(H=H)[:132] + b"\0\0\1\0" + zlib.compress(mat5(H=H)[128:] + bytes(10**7)), "damaged"),
    "external link": (lambda: hdf5(linked), "a link"),
    "external storage": (
        lambda: hdf5(lambda root: root.create_dataset("H", (2, 2), "f8", external=[("other.bin", 0, 32)])),
        "external storage",
    ),
}


@pytest.mark.parametrize("kind", REFUSALS)
def test_a_bad_file_is_told_what_it_is_before_memory_is_spent(kind):
    write, words = REFUSALS[kind]
    data = write()
    tracemalloc.start()
    try:
        assert words in refusal(data).detail
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


def test_version_73_without_h5py_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(version_73, "find_spec", lambda name: None)
    assert "pip install h5py" in refusal(mat73(H=H)).detail


@pytest.mark.parametrize(
    ("shape", "users", "axes", "cure"),
    [
        ((3, 1, 4, 64), 3, (1, 2), "try user_axis=0 and antenna_axis=2"),
        ((4, 4), 4, (1, 2), "user_axis=0 and antenna_axis=1, or user_axis=1 and antenna_axis=0"),
        ((4, 3), 3, (1, 2), "try user_axis=1 and antenna_axis=0"),
        ((9, 4, 4), None, (2, -1), "try user_axis="),
        ((9, 3, 4), 3, (1, 7), "try user_axis=1 and antenna_axis=2"),
        ((9, 3, 8), 3, (1, 2), "as many antennas"),
        ((9, 2, 4), 3, (1, 2), "as many users"),
        ((4,), None, (1, 2), "samples × users × antennas"),
    ],
)
def test_a_wrong_shape_is_shown_with_the_axes_that_fit(shape, users, axes, cure):
    with pytest.raises(Problem) as caught:
        numbered_axes(shape, 4, users, *axes)
    assert str(shape) in str(caught.value)
    assert cure in str(caught.value)


@pytest.mark.parametrize(
    ("array", "query", "axes"),
    [
        (H, {}, (None, None)),
        (H, {"antennas": "4"}, (None, 2)),
        (H, {"antennas": "4", "user_axis": "-2"}, (1, 2)),
        (H[:1], {"antennas": "3"}, (2, 1)),
    ],
)
def test_the_upload_names_only_axes_that_are_certain(array, query, axes):
    answer = UPLOADS["/channels/import"].run(mat7(H=array), "", query, LIMITS)
    assert (answer.user_axis, answer.antenna_axis, answer.shape, answer.warnings) == (*axes, list(array.shape), [])
    assert np.array_equal(np.load(BytesIO(b64decode(answer.npy_base64))), array.astype(np.complex64))


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_upload_keeps_the_range_and_doubts_real_channels(scale):
    answer = UPLOADS["/channels/import"].run(npy(H.real * scale), "", {}, LIMITS)
    assert np.array_equal(np.load(BytesIO(b64decode(answer.npy_base64))), H.real * scale)
    assert [warning.code for warning in answer.warnings] == ["real_channels"]
