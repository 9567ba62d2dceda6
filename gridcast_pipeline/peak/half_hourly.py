"""The `half_hourly` peak method."""

from gridcast_pipeline.errors import NoModelError
from gridcast_pipeline.peak.interface import PeakInputs, PeakMethod, PeakResult


def forecast(inputs: PeakInputs) -> PeakResult:
    raise NoModelError("the method is not built yet")


METHOD = PeakMethod("half_hourly", "Not built yet.", forecast)
