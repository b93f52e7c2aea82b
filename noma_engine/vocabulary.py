"""The types, choices, constants and helpers that the service needs beside the public API."""

from .allocation.bits import BitsMethod
from .allocation.clustering import default_count
from .allocation.power import LowPower, PowerMethod
from .allocator import warm_allocator
from .chain.array import PortOrder
from .chain.beam import DEFAULT_REGULARIZATION, Beam
from .chain.report import NR_CSI, PLANNED_CSI, Csi
from .checks import Floats, Ints
from .model import MAX_SNR_DB, check_plan
from .parallel import Progress
from .planning.planner import Objective
from .precoding import mean_patterns, report_names, report_sizes
from .scheduling.scheduler import MAX_FRAME_SLOTS, ScheduleObjective
from .simulation.blocks import Z95
from .studies.schemes import OBJECTIVES, SCHEDULES, Scheme

__all__ = [
    "DEFAULT_REGULARIZATION",
    "MAX_FRAME_SLOTS",
    "MAX_SNR_DB",
    "NR_CSI",
    "OBJECTIVES",
    "PLANNED_CSI",
    "SCHEDULES",
    "Z95",
    "Beam",
    "BitsMethod",
    "Csi",
    "Floats",
    "Ints",
    "LowPower",
    "Objective",
    "PortOrder",
    "PowerMethod",
    "Progress",
    "ScheduleObjective",
    "Scheme",
    "check_plan",
    "default_count",
    "mean_patterns",
    "report_names",
    "report_sizes",
    "warm_allocator",
]
