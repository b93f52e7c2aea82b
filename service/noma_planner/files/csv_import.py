"""The former name of `tables`."""

from .tables import MATCHED_PLAN

__all__ = ["MATCHED_PLAN"]
