"""Every stage, in an order in which each comes after those that it reads from."""

from gridcast_pipeline.runtime.stage import Stage
from gridcast_pipeline.steps import (
    adjustments,
    cleaning,
    drivers,
    energy,
    growth_range,
    minimum,
    normalisation,
    parents,
    peak,
    peak_history,
    poe_tables,
    reading,
    residential,
    site_reports,
    solar,
    template,
)

STAGES: tuple[Stage, ...] = (
    *reading.STAGES,
    *residential.STAGES,
    *adjustments.INPUT_STAGES,
    *minimum.INPUT_STAGES,
    *template.INPUT_STAGES,
    *cleaning.STAGES,
    *solar.STAGES,
    *drivers.STAGES,
    *normalisation.STAGES,
    *adjustments.STAGES,
    *energy.STAGES,
    *peak_history.STAGES,
    parents.PAST_COINCIDENCE,
    *minimum.STAGES,
    *peak.STAGES,
    *growth_range.STAGES,
    *poe_tables.STAGES,
    *minimum.LATE_STAGES,
    *site_reports.STAGES,
    *template.STAGES,
)
