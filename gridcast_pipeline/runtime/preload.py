"""Imported once by the fork server, so that no worker pays for these imports again."""

import ctypes
import gc
import os
import sys
from importlib import import_module

MODULES = (
    "gridcast_pipeline.runtime.worker",
    "gridcast_pipeline.assets.pipeline",
    "pandera.backends.pandas.container",
    "pvlib",
    "statsmodels.regression.linear_model",
    "statsmodels.stats.diagnostic",
    "statsmodels.tsa.stattools",
)
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3

# Each worker is one of several, so threads of its own would only compete.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
# With one allocator, NumPy reuses what Arrow has freed.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
gc.set_threshold(100_000, 20, 100)
for _module in MODULES:
    import_module(_module)
# Arrow would start a thread to catch Ctrl-C for every file that it reads.
import_module("pyarrow").enable_signal_handlers(False)
if sys.platform == "linux" and hasattr(_c := ctypes.CDLL(None), "mallopt"):
    # Without this, each array of a few MB is handed back to the system, and the next must be faulted in afresh.
    _c.mallopt(M_MMAP_THRESHOLD, 32_000_000)
    _c.mallopt(M_TRIM_THRESHOLD, 64_000_000)
# The collector would otherwise touch, and so copy, every page that the workers share.
gc.freeze()
