"""The energy methods, by the name that `energy.method` gives them."""

from gridcast_pipeline.energy import annual_regression, combined, customer_class, last_year, log_linear, monthly_armax
from gridcast_pipeline.energy.interface import EnergyMethod

METHODS: dict[str, EnergyMethod] = {
    method.name: method
    for method in (
        annual_regression.METHOD,
        log_linear.METHOD,
        customer_class.METHOD,
        monthly_armax.METHOD,
        last_year.METHOD,
        combined.METHOD,
    )
}
