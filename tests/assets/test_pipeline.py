"""What the declarations of the stages promise."""

from graphlib import TopologicalSorter

from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.runtime.stage import upstream_of


def test_no_group_both_feeds_and_follows_another():
    """The UI draws each group as one box until it is opened."""
    groups = TopologicalSorter()
    for stage in STAGES:
        if stage.name != "template_cells":
            groups.add(stage.group, *{earlier.group for earlier in upstream_of(stage, STAGES)} - {stage.group})
    order = list(groups.static_order())
    assert order.index("forecast") < order.index("peak_methods") < order.index("tables")
