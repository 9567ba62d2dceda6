"""The energy methods, by the name that `energy.method` gives them."""

from gridcast_pipeline.energy import annual_regression, combined, last_year
from gridcast_pipeline.energy.interface import EnergyMethod

METHODS: dict[str, EnergyMethod] = {
    method.name: method for method in (annual_regression.METHOD, last_year.METHOD, combined.METHOD)
}
