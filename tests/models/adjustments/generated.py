"""One generated site, whose history ends in June 2025, with its tables in memory."""

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.adjustments.registry import site_items, site_shapes
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import conform, dtypes, empty
from gridcast_pipeline.study.model import Study


def study_with(timezone="Australia/Brisbane", **settings):
    return Study.model_validate(
        {
            "name": "generated",
            "clock": "+10:00",
            "scenarios": ["low", "central", "high"],
            "inputs": {"load": [{"path": "load.csv"}], "weather": [{"path": "weather.csv"}]},
            "site_defaults": {"timezone": timezone, "stations": {"town": 1.0}},
        }
        | settings
    )


def timeline_of(study):
    return Timeline(study.year_end_month, study.seasons, 2025, study.horizon_years)


def table(schema, **columns):
    """Rows as if read from `input.csv`."""
    rows = pd.DataFrame(columns)
    usual = {"site": "A", "scenario": "", "source_file": "input.csv", "source_row": rows.index + 2}
    rows = rows.assign(**{name: value for name, value in usual.items() if name in dtypes(schema) and name not in rows})
    return {schema: conform(schema, rows)}


class Adjusted:
    def __init__(self, tables, timezone="Australia/Brisbane", **adjustments):
        study, self.notices = study_with(timezone, adjustments=adjustments), Notices("A")
        inputs = AdjustmentInputs(
            study.site("A"), study, timeline_of(study), lambda schema: tables.get(schema, empty(schema)), self.notices
        )
        self.items = conform(AdjustmentItems, site_items(inputs))
        self.demand = DemandAdjustments(self.items, conform(AdjustmentShapes, site_shapes(inputs)))

    def energy_mwh(self, adjustment, year, scenario="central"):
        rows = self.items.query(
            "measure == 'energy' and adjustment == @adjustment and year == @year and scenario == @scenario"
        )
        return (rows["quantity"] * rows["factor"]).sum()

    def day_mw(self, adjustment, year, season="summer", measure="peak", scenario="central", month=1):
        profiles = self.demand.profiles_mw(scenario, measure, season, year)
        return profiles.get(adjustment, 0 * self.demand.total_mw(scenario, measure, season, year))[month - 1]

    def mw(self, adjustment, year, season="summer", measure="peak", scenario="central", month=1, hour=18):
        return self.day_mw(adjustment, year, season, measure, scenario, month)[int(2 * hour)]

    def warnings(self):
        return " ".join(notice.message for notice in self.notices.items if notice.level == "warning")
