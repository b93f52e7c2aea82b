"""The page's tests import these from here."""

from benchmarks.common.servers import *  # noqa: F403
