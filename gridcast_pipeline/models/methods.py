"""Loads the methods that `study/methods.py` names."""

from importlib import import_module

from gridcast_pipeline.models.energy.interface import EnergyMethod
from gridcast_pipeline.models.peak.interface import PeakMethod
from gridcast_pipeline.study import methods

ENERGY_METHODS: dict[str, EnergyMethod] = {
    name: import_module(f"{__package__}.energy.{name}").METHOD for name in methods.ENERGY_METHODS
}
PEAK_METHODS: dict[str, PeakMethod] = {
    name: import_module(f"{__package__}.peak.{name}").METHOD for name in methods.PEAK_METHODS
}
