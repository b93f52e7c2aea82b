"""Refuse a request that is over the service's limits, before any work starts."""

from typing import Any

from ..scenario.schema import Scenario
from ..settings import ServiceLimits, require
from ..wording import either


def check_lengths(data: Any, limits: ServiceLimits) -> None:
    """The lists of raw JSON, which would be dear to validate if they were huge."""

    def length(parent: Any, key: str) -> int:
        return len(parent[key]) if isinstance(parent, dict) and isinstance(parent.get(key), list) else 1

    require(limits, "max_pool_users", "users", length(data, "users"), "send fewer users")
    points = length(data, "schemes") * length(data.get("vary") if isinstance(data, dict) else None, "values")
    require(limits, "max_sweep_points", "vary.values", points, "use fewer values or schemes")


def check_cell(request: Scenario, limits: ServiceLimits, users: int | None = None) -> int:
    """Check the size of the cell. Returns how many users can be scheduled: by default, all outside cluster 0."""
    for name in ("antennas", "feedback_bits"):
        require(limits, f"max_{name}", name, getattr(request, name), "lower it")
    if users is None:
        users = sum(user.cluster != 0 for user in request.users)
    cure = either("pick some with /cluster and its cluster_size", "give fewer users")
    require(limits, "max_scheduled_users", "users", users, cure)
    return users
