"""Settings of the report."""

from gridcast_pipeline.study.base import Name, Settings

FEW_SITES = 12
"""A study with no more sites than this shows each of them open, and in detail."""
EVERY_SITE = "*"


class Report(Settings):
    """What `report.html` shows."""

    detailed_sites: tuple[Name, ...] = ()
    """With over 12 sites, the sites and groups that get charts of their drivers, technologies, days and candidates, as
    the total does. `["*"]` names them all."""

    def details(self, name: str) -> bool:
        return EVERY_SITE in self.detailed_sites or name in self.detailed_sites
