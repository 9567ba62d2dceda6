"""Settings of one site, and of a group of sites."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

import holidays
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from gridcast_pipeline.core.errors import did_you_mean
from gridcast_pipeline.study.base import Name, Settings, Zone, check_sign, require

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

Positive = Annotated[float, Field(gt=0)]


class Group(Settings):
    """Sites whose load is added up. Naming it as a site's `parent` makes it, so this table is optional."""

    parent: Name | None = None
    """The group or metered site above it. By default, `total`."""
    rating_mw: Positive | dict[str, Positive] | None = None
    """The demand that it can carry: one number, or one per season like `{ summer = 40, winter = 46 }`."""
    power_factor: float | None = Field(default=None, gt=0, le=1)
    """MW over MVA at today's peak. By default it is measured, if the load files give MVAr or MVA beside MW."""

    def check_against(self, study: "Study") -> None:
        require("rating_mw", self.rating_mw if isinstance(self.rating_mw, dict) else (), study.seasons, "season")


class Site(Group):
    """A network or a substation. A key that `[sites.NAME]` leaves out comes from `[site_defaults]`."""

    timezone: Zone
    """The IANA zone that the site's customers live by, such as `Australia/Sydney`."""
    stations: Annotated[dict[str, Positive], Field(min_length=1)] | Literal["auto"]
    """Weather stations and their weights in the site's temperature. Weights are scaled to sum to one.
    `"auto"` chooses them from all in the weather files, by how well they predict the site's daily peaks."""
    holidays: str | None = None
    """Public holidays, as a country code with an optional subdivision: `NZ`, `AU-NSW`. Without it there are none."""
    extra_holidays: tuple[date, ...] = ()
    """Further days that behave like public holidays."""
    latitude: float | None = Field(default=None, ge=-90, le=90)
    """Degrees north. Needed to fit PV on weather, and for PV that has no measured output."""
    longitude: float | None = Field(default=None, ge=-180, le=180)
    """Degrees east. Needed to fit PV on weather, and for PV that has no measured output."""
    new_substation: bool | None = None
    """Whether it may have no readings, and be forecast from its new loads. A planned transfer to it says so too."""

    def check_against(self, study: "Study") -> None:
        super().check_against(study)
        check_sign(self.timezone, "timezone", study)

    @property
    def named_stations(self) -> dict[str, float]:
        """Empty if they are to be chosen."""
        return {} if isinstance(self.stations, str) else self.stations

    @field_validator("stations", mode="wrap")
    @classmethod
    def _one_complaint(cls, written: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(written)
        except ValidationError:
            remedy = 'Write "auto", or stations with weights above 0, like { airport = 3, harbour = 1 }.'
            raise ValueError(f"It cannot be {written!r}. {remedy}") from None

    @field_validator("holidays")
    @classmethod
    def _known_calendar(cls, code: str | None) -> str | None:
        if code is not None:
            country, _, subdivision = code.partition("-")
            try:
                known = holidays.country_holidays(country).subdivisions
            except NotImplementedError:
                raise ValueError(f"'{country}' is not a country code. Write it like NZ, AU-NSW or US-PA.") from None
            if subdivision and subdivision not in known:
                raise ValueError(f"{country} has no subdivision '{subdivision}'. {did_you_mean(subdivision, known)}")
        return code
