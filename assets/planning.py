"""The stage that sets the forecasts against the ratings."""

from functools import partial

from gridcast_pipeline.runtime.stage import Over, Step, Steps, stage
from gridcast_pipeline.schemas.parents import RatingExceedance
from gridcast_pipeline.schemas.planning import DurationCurves, Planning, Shortfalls
from gridcast_pipeline.schemas.ratings import Ratings
from gridcast_pipeline.schemas.transfers import PlannedMoves
from gridcast_pipeline.steps import planning as steps

TABLES = (Planning, Shortfalls, DurationCurves, RatingExceedance)


@stage("tables", writes=TABLES, publishes=TABLES)
def planning() -> Steps:
    """Peaks in MVA, headroom against each rating, the first year over it, and the hours and energy at risk."""
    for always in (True, False):
        only = partial(steps.lists_all, always)
        yield Step(partial(steps.of_site, always), Over.SITES_AND_GROUPS, reads=steps.READS, only=only)
    yield Step(steps.of_takers, Over.STUDY, reads=(*steps.READS, PlannedMoves), settings=("sites", "site_defaults"))
    yield Step(steps.sum_up, Over.STUDY, reads=(Planning, Ratings))
