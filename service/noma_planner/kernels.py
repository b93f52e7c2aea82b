"""`python -m noma_planner.kernels` compiles the engine's kernels ahead of their first use: all, or the sets named."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor

from noma_engine import Network, evaluate, ideal, loop

from .resources import usable_cpus


def _warm_up_loop() -> None:
    """A network has one kernel more than a cell, for its neighbours' beams."""
    loop.warm_up()
    evaluate(Network(users_per_sector=1), ["single_user"], slot_count=1)


SETS = {"loop": _warm_up_loop, "search": ideal.warm_up}


def prepare(name: str) -> None:
    SETS[name]()
    print(f"The {name} kernels are ready.", flush=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SETS):
        sys.exit(f"There is no set of kernels called {unknown.pop()}; name some of {', '.join(SETS)}, or none for all.")
    if hasattr(os, "nice"):
        os.nice(5)  # a service may be answering meanwhile
    if len(names) == 1:
        return prepare(*names)
    with ProcessPoolExecutor(min(len(names), usable_cpus())) as processes:
        list(processes.map(prepare, names))


if __name__ == "__main__":
    main(sys.argv[1:] or list(SETS))
