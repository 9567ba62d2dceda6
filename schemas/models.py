"""The drivers that models see, and the tables that describe a fitted model."""

from gridcast_pipeline.schemas.base import Table, column


class SiteDrivers(Table):
    """Each driver's value for every site, scenario and year."""

    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    driver: str = column("The driver.")
    year: int = column("The year.")
    value: float = column("The value, in the driver's own unit.")
    origin: str = column("`given`, or how the value was made.")

    class Config:
        unique = ("site", "scenario", "driver", "year")


class OfModel(Table):
    site: str = column("The site or group.")
    method: str = column("The method that fitted the model.")
    target: str = column("What the model forecasts: `energy`, or a season's peak.")
    model: str = column("The model's name within its site, method and target.")


class ModelCandidates(OfModel):
    """Every model that was tried, with its statistics and why it won or lost."""

    terms: str = column("Its explanatory terms.")
    window_years: float = column("The years of history that it was offered.", nullable=True)
    observations: int = column("The number of points fitted.", ge=0, default=0)
    r_squared: float = column("R².", nullable=True)
    max_p_value: float = column("The largest p-value among its drivers.", nullable=True, ge=0, le=1)
    durbin_watson: float = column("The Durbin-Watson statistic, where the method ranks on it.", nullable=True)
    mape_percent: float = column("Mean absolute percentage error, where the method ranks on it.", nullable=True)
    bias_percent: float = column("Mean percentage error, positive if the model runs high.", nullable=True)
    mean_rank: float = column("A log-linear model's mean rank on R² and the three columns before.", nullable=True)
    last_forecast: float = column("A log-linear model's last forecast year, in MWh or MW.", nullable=True)
    aic: float = column("Akaike's criterion per observation, where the method chooses by it.", nullable=True)
    verdict: str = column("The outcome.", isin=["chosen", "passed", "rejected"])
    reason: str = column("Why.")


class ModelCoefficients(OfModel):
    """The coefficients of each chosen model."""

    term: str = column("The variable.")
    coefficient: float = column("The coefficient.")
    std_error: float = column("Its standard error.", nullable=True, ge=0)
    t_statistic: float = column("The coefficient over its standard error.", nullable=True)
    p_value: float = column("The two-sided p-value.", nullable=True, ge=0, le=1)
    vif: float = column("The centred variance inflation factor, if the model has two variables or more.", nullable=True)


class ModelDiagnostics(OfModel):
    """Statistics and tests of each chosen model. One that the sample cannot support has no row."""

    statistic: str = column("The statistic or test.")
    lag: float = column("The lag of an autocorrelation, or the lags in a test.", nullable=True, ge=0)
    value: float = column("Its value.")
    p_value: float = column("A test's p-value.", nullable=True, ge=0, le=1)
    detail: str = column("A test's distribution and null hypothesis.", default="")


class ModelPrintouts(OfModel):
    """Each chosen model's coefficients and diagnostics as text, laid out as EViews prints an equation."""

    text: str = column("The printout. Read it in a fixed-width font.")
