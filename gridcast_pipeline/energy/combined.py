"""The `combined` energy method."""

from gridcast_pipeline.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.errors import NoModelError


def forecast(inputs: EnergyInputs) -> EnergyResult:
    raise NoModelError("the method is not built yet")


METHOD = EnergyMethod("combined", "Not built yet.", forecast)
