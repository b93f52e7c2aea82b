"""One module for each endpoint: its options, its answer, its cost and its work."""

from typing import Any

from . import (
    allocate_bits,
    allocate_power,
    bound,
    cluster,
    dimension,
    grant,
    plan,
    precode,
    run,
    schedule,
    simulate,
    sweep,
)
from .base import Endpoint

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
    grant,
    run,
)
OPERATIONS: dict[str, Endpoint[Any]] = {module.OPERATION.path: module.OPERATION for module in _MODULES}
