"""Another name for `noma_planner.client`. This folder has no `__init__.py`, so that it hides no user's `service`."""

from noma_planner.client import AsyncClient, Busy, Client, Scenario, ServiceError

__all__ = ["AsyncClient", "Busy", "Client", "Scenario", "ServiceError"]
