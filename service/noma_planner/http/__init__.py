"""The HTTP way in: routes, guards and workers."""
