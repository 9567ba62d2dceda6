"""Every stage, in an order in which each comes after those that it reads from."""

from gridcast_pipeline.engine.stage import Stage
from gridcast_pipeline.stages import adjustments, cleaning, drivers, energy, history, peak, poe_tables, reading, solar

STAGES: tuple[Stage, ...] = (
    *reading.STAGES,
    *cleaning.STAGES,
    *solar.STAGES,
    *drivers.STAGES,
    *history.STAGES,
    *adjustments.STAGES,
    *energy.STAGES,
    *peak.STAGES,
    *poe_tables.STAGES,
)
