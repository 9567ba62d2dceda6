"""Imported once by the fork server, so that no worker pays for these imports again."""

import os

# Each worker is one of several, so threads of its own would only compete.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import gc

import statsmodels.regression.linear_model  # noqa: F401

from gridcast_pipeline.engine import worker  # noqa: F401
from gridcast_pipeline.stages import pipeline  # noqa: F401

# The collector would otherwise touch, and so copy, every page that the workers share.
gc.freeze()
