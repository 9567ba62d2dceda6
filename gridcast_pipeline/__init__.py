"""Ten-year energy and peak demand forecasts for electricity networks.

    results = gridcast_pipeline.run("network", settings={"horizon_years": 5})
    results.sql("SELECT * FROM peak_forecast WHERE poe = 10")

The names here, `gridcast_pipeline.definitions` and `evaluation.stored.read_backtest` are the supported interface from
Python. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = ["GridcastError", "Results", "open_results", "run"]

if TYPE_CHECKING:
    from gridcast_pipeline.api import run
    from gridcast_pipeline.core.errors import GridcastError
    from gridcast_pipeline.results.reading import Results, open_results
else:
    _HOMES = {
        "run": "api",
        "open_results": "results.reading",
        "Results": "results.reading",
        "GridcastError": "core.errors",
    }

    def __getattr__(name: str) -> object:
        """Imported on first use, so that `gridcast --help` answers at once."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
