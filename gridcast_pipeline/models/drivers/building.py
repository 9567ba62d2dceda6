"""Drivers that are worked out from others. Every series is indexed by year, and has no gaps."""

from functools import reduce
from operator import mul

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.models.drivers.operands import Paths, lagged, value_of
from gridcast_pipeline.models.drivers.prices import average_rate, retail_price
from gridcast_pipeline.study.drivers import Driver


def build(name: str, driver: Driver, paths: Paths) -> "pd.Series[float]":
    """The driver in every year for which all its parts are known."""
    if driver.retail_price:
        built = retail_price(name, driver.retail_price, paths)
    elif driver.tariff:
        built = average_rate(name, driver.tariff, paths)
    elif driver.lag:
        built = lagged(paths[driver.lag.of], driver.lag.years)
    elif driver.cumulative:
        built = paths[driver.cumulative].cumsum()
    elif driver.ratio:
        top, bottom = (value_of(operand, paths) for operand in driver.ratio)
        if np.any(bottom == 0):
            raise InputError(Problem(f"[drivers.{name}] divides by {driver.ratio[1]}, which has a zero.", "Mend it."))
        built = pd.Series(top / bottom)
    else:
        parts = [value_of(operand, paths) for operand in driver.sum or driver.product or ()]
        built = pd.Series(sum(parts) if driver.sum else reduce(mul, parts))
    return built.dropna()
