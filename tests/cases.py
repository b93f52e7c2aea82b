"""The page's tests import these from here."""

from benchmarks.common.cases import *  # noqa: F403
