"""The simplest forecast, and the one for a site whose history supports no other."""

import pandas as pd

from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult


def forecast(inputs: EnergyInputs) -> EnergyResult:
    """Hold the latest complete year's normalised underlying energy."""
    year, level_mwh = inputs.history.index[-1], inputs.history["underlying_mwh"].iloc[-1]
    rows = pd.MultiIndex.from_product(
        [inputs.study.scenarios, inputs.timeline.forecast_years], names=["scenario", "year"]
    ).to_frame(index=False)
    term = f"underlying energy of {year}"
    return EnergyResult(
        f"{year} held flat", rows.assign(term=term, coefficient=1.0, value=level_mwh, contribution_mwh=level_mwh)
    )


METHOD = EnergyMethod("last_year", "The latest weather-normalised underlying year, held flat.", forecast)
