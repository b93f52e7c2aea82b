"""`service.app:app`, for ASGI servers: the application with the environment's settings."""

from noma_planner.http.app import create_app

__all__ = ["app", "create_app"]

app = create_app()
