"""Ten-year energy and peak demand forecasts for electricity networks.

The supported interface is the `gridcast` command, the study file, the result tables and
`gridcast_pipeline.definitions`. Every other module is internal.
"""

__version__ = "0.2.0"
