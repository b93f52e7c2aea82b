"""The page's tests import these from here."""

from benchmarks.common.table_files import *  # noqa: F403
