"""The endpoints whose request is a one-cell scenario. Each takes the answer of any other."""

from . import (
    allocate_bits,
    allocate_feedback,
    allocate_power,
    bound,
    cluster,
    dimension,
    plan,
    precode,
    run,
    schedule,
    simulate,
    sweep,
)
from .base import Operation

_MODULES = (
    cluster,
    allocate_power,
    allocate_bits,
    bound,
    simulate,
    sweep,
    plan,
    dimension,
    schedule,
    precode,
    run,
    allocate_feedback,
)
ONE_CELL: dict[str, Operation] = {module.OPERATION.path: module.OPERATION for module in _MODULES}
