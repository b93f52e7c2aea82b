"""Importing a table or an array costs time and memory in proportion to its size: python -m benchmarks.tables"""

import csv
import io
import tracemalloc
from contextlib import suppress
from functools import partial

import numpy as np
import openpyxl

from noma_planner.operations.import_channels import import_channels
from noma_planner.operations.import_users import import_users
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

from .common.array_files import mat7, mat73, npy, npz, plain_hdf5, structs
from .common.table_files import SHEET, edited
from .measure import medians, report

LIMITS = ServiceLimits()


def drive_test(count):
    rng = np.random.default_rng(0)
    yield ["UE", "Latitude", "Longitude", "Distance (m)", "Measured path loss (dB)", "SINR (dB)", "Demand (Mbit/s)"]
    for n, values in enumerate(rng.uniform([50, 10, 20, 80, -5, 0], [51, 11, 900, 140, 30, 5], (count, 6))):
        yield [f"ue{n}", *values.round(4).tolist()]


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def as_xlsx(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def peak_mib(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def attempt(data):
    with suppress(Problem):
        import_users(data, LIMITS)


def by_user(write):
    return lambda H: write(dataset={"user": structs(*({"channel": h} for h in H))})


def arrays():
    """Ten times the values, in ten times the users. HDF5 is read by another process, whose memory is not counted."""
    formats = {"npy": lambda H: npy(H), "npz": npz, "mat": mat7, "mat, structs": by_user(mat7), "HDF5": plain_hdf5}
    h = np.random.default_rng(0).normal(size=(1000, 400, 16)).astype(np.float32).view(np.complex64)
    for name, write in (formats | {"mat 7.3, structs": by_user(mat73)}).items():
        files = [write(H=part) for part in (h[:100], h)]
        for select in (None, "antenna=0-3") if name in ("npz", "HDF5") else (None,):
            options = {"axes": "user,sample,antenna", "select": select}
            small, large = (partial(import_channels, data, LIMITS, **options) for data in files)
            assert len(large().ids) == 1000
            (few_s, many_s), label = medians(small, large, rounds=5), name + ", a part" * bool(select)
            few_mib, many_mib = peak_mib(small), peak_mib(large)
            report(f"{label}: time of 3.2 M values / 0.32 M", many_s / few_s, at_most=12, note=f"{many_s:.2f} s")
            report(f"{label}: memory, likewise", many_mib / few_mib, at_most=12, note=f"{many_mib:.0f} MiB")


def tables():
    for name, write in (("CSV", as_csv), ("xlsx", as_xlsx)):
        small, large = (partial(import_users, write(drive_test(count)), LIMITS) for count in (1000, 10_000))
        assert len(large().users) == 10_000
        few_s, many_s = medians(small, large, rounds=3)
        few_mib, many_mib = peak_mib(small), peak_mib(large)
        report(f"{name}: time of 10,000 rows / 1,000 rows", many_s / few_s, at_most=12, note=f"{many_s:.2f} s")
        report(
            f"{name}: memory of 10,000 rows / 1,000 rows", many_mib / few_mib, at_most=12, note=f"{many_mib:.0f} MiB"
        )
    usual, two = as_xlsx(drive_test(1000)), as_xlsx(drive_test(2))
    bomb = edited(two, SHEET, lambda xml: xml + b" " * 10 * LIMITS.max_table_bytes)
    sparse = edited(two, SHEET, lambda xml: xml.replace(b'<row r="3"', b'<row r="1048576"'))
    usual_s, bomb_s, sparse_s = medians(*(partial(attempt, data) for data in (usual, bomb, sparse)), rounds=3)
    report("xlsx: refusing 160 MiB unpacked / reading 1,000 rows", bomb_s / usual_s, at_most=0.1)
    report("xlsx: a user in row 1,048,576 / reading 1,000 rows", sparse_s / usual_s, at_most=3)


if __name__ == "__main__":
    tables()
    arrays()
