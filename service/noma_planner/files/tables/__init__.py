"""The one reader of users from CSV, behind /users/import, the command line and the page."""

from .users import MATCHED_PLAN, read_users

__all__ = ["MATCHED_PLAN", "read_users"]
