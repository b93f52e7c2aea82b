"""Measurements, as ratios within one run. BLAS gets one thread, as it does in the service."""

import os

from noma_planner.resources import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)
