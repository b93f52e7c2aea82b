"""One module for each endpoint: its options, its answer, its cost and its work."""

from . import allocate_bits, allocate_power, bound, cluster, dimension, plan, precode, schedule, simulate, sweep
from .base import Operation

_MODULES = (cluster, allocate_power, allocate_bits, bound, simulate, sweep, plan, dimension, schedule, precode)
OPERATIONS: dict[str, Operation] = {module.OPERATION.path: module.OPERATION for module in _MODULES}
