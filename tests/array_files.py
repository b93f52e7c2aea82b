"""The page's tests import these from here."""

from benchmarks.common.array_files import *  # noqa: F403
