"""One module for each endpoint: its options, its answer, its cost and its work."""

from typing import Any

from . import batch, evaluate, grant, grant_nr
from .base import Endpoint
from .one_cell import ONE_CELL

_OTHERS = (batch, evaluate, grant, grant_nr)  # whose request is no scenario
OPERATIONS: dict[str, Endpoint[Any]] = {**ONE_CELL, **{module.OPERATION.path: module.OPERATION for module in _OTHERS}}
