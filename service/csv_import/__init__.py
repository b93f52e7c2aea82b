"""The one reader of users from CSV, behind /users/import, the command line and the page."""

from .users import read_users

__all__ = ["read_users"]
