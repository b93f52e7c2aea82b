"""The closed loop: what users get from a scheduler that knows only late reports and ACKs.

A run has a `setting`, and perhaps `traffic`. `running` takes each policy through its `slots`, over the same `air`:
files arrive, users report, all sectors decide (`mac`), all users receive (`phy`), and ACKs come back. One cell is a
network of one sector. The `tally` becomes the `results`. The compiled kernels are imported only when a run starts.
"""

from ..mac.link import NrLink
from ..model import Cell
from .running import run
from .setting import Loop


def warm_up() -> None:
    """Compile all of the loop's kernels, or load them from disk."""
    for link in (None, NrLink()):
        run(Cell(2, 1, 8, [100, 10]), Loop(slot_count=3, link=link), ["noma"])
