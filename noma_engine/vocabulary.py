"""The types, choices, constants and helpers that the service needs beside the public API."""

from .allocation.bits import BitsMethod
from .allocation.clustering import default_count
from .allocation.power import LowPower, PowerMethod
from .allocator import warm_allocator
from .chain.beam import Beam
from .chain.report import Csi
from .checks import Floats, Ints
from .model import MAX_SNR_DB
from .parallel import Progress
from .planning.planner import Objective
from .simulation.blocks import Z95
from .studies.schemes import OBJECTIVES, Scheme

__all__ = [
    "MAX_SNR_DB",
    "OBJECTIVES",
    "Z95",
    "Beam",
    "BitsMethod",
    "Csi",
    "Floats",
    "Ints",
    "LowPower",
    "Objective",
    "PowerMethod",
    "Progress",
    "Scheme",
    "default_count",
    "warm_allocator",
]
