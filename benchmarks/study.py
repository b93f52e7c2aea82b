"""The study of docs/study.md: `make study`. It keeps each finished drop, and so resumes where it stopped."""

import argparse
import csv
import hashlib
import inspect
import pickle
import sys
from importlib.metadata import version
from pathlib import Path

import noma_engine
from noma_engine.parallel import in_order
from noma_planner.executors import open_executor
from noma_planner.resources import usable_cpus

from .study_figures import CHARTS, TABLES
from .study_parts import PARTS, Size


def fingerprint(engine=Path(noma_engine.__file__).parent):
    """Of all that a result depends on beside its task: the engine's code and tables, and the numerical libraries."""
    digest = hashlib.sha256(" ".join(map(version, ("numpy", "scipy", "numba"))).encode())
    for path in sorted(engine.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(engine).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


class Store:
    """Runs tasks, and keeps each one's result in a file. A task is a `partial` of a function."""

    def __init__(self, folder, executor):
        self._folder, self._executor = folder / fingerprint(), executor
        self._folder.mkdir(parents=True, exist_ok=True)

    def __call__(self, cases, here=False):
        """Each case's results, from each case's tasks. `here` is for functions that a Dask worker cannot import."""
        paths = {case: [self._path(task) for task in tasks] for case, tasks in cases.items()}
        missing = {
            path: (case, tasks[n])
            for n in range(max(map(len, cases.values())))
            for case, tasks in cases.items()
            if n < len(tasks) and not (path := paths[case][n]).exists()
        }
        results = in_order((task for _, task in missing.values()), None if here else self._executor)
        for done, (path, result) in enumerate(zip(missing, results, strict=True), 1):
            path.with_suffix(".part").write_bytes(pickle.dumps(result))
            path.with_suffix(".part").replace(path)
            print(f"{done} of {len(missing)}: {missing[path][0]}", file=sys.stderr, flush=True)
        return {case: [pickle.loads(path.read_bytes()) for path in own] for case, own in paths.items()}

    def _path(self, task):
        return self._folder / hashlib.sha256(pickle.dumps(task) + inspect.getsource(task.func).encode()).hexdigest()


def write(path, rows):
    with open(path, "w", newline="") as file:
        table = csv.DictWriter(file, dict.fromkeys(name for row in rows for name in row), lineterminator="\n")
        table.writeheader()
        table.writerows({k: f"{v:.5g}" if isinstance(v, float) else v for k, v in row.items()} for row in rows)


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where each part's CSV and chart go")
    parser.add_argument(
        "--parts", nargs="*", choices=PARTS, default=[*PARTS], help="to measure; the others are read from the folder"
    )
    parser.add_argument("--scale", type=float, default=1, help="run this many times the usual drops")
    parser.add_argument("--users", type=int, default=10, help="of a sector, on average")
    parser.add_argument("--slots", type=int, help="of a drop, in place of each part's own")
    parser.add_argument("--saved", type=Path, default=Path("build/study"), help="where finished drops are kept")
    parser.add_argument("--processes", type=int, default=usable_cpus())
    parser.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler, in place of local processes")
    options = parser.parse_args(arguments)
    for name in ("scale", "users", "slots"):
        if (value := getattr(options, name)) is not None and not 0 < value < 1e9:
            parser.error(f"--{name} must be a number above 0")
    options.folder.mkdir(parents=True, exist_ok=True)
    with open_executor(options.dask, options.processes) as executor:
        measure, size = Store(options.saved, executor), Size(options.scale, options.users, options.slots)
        for name, part in PARTS.items():
            path = options.folder / f"study_{name}.csv"
            if name in options.parts:
                write(path, list(part(measure, size)))
            if path.exists():
                print(*(table(read(path)) for table in TABLES[name]), sep="\n\n", end="\n\n", flush=True)
                if name in CHARTS:
                    path.with_suffix(".svg").write_bytes(CHARTS[name](read(path)))


if __name__ == "__main__":
    main()
