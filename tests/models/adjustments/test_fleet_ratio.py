"""One metered plant, scaled to the fleet by month and half-hour."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import CLOCK_MINUTES, NETWORKS
from gridcast_pipeline.history.solar.estimate import estimate_pv
from gridcast_pipeline.models.adjustments.fleet_ratio import fleet_ratios
from gridcast_pipeline.schemas.inputs import PvFleetRatios
from gridcast_pipeline.study.solar import Pv
from tests.models.adjustments.generated import table

PLANT = Pv(plant_mw=20, route="measured_average")


def ratios(pv=PLANT, **columns):
    return fleet_ratios(table(PvFleetRatios, **columns)[PvFleetRatios].to_dict("records"), pv)


def test_the_fleet_follows_the_ratio_of_each_month_and_half_hour():
    network, days = NETWORKS[1], pd.date_range("2023-07-01", "2025-06-30", unit="us")
    plant_per_mw = world.pv_per_mw(network, days, world.clearness(days, np.random.default_rng(0)))
    given = ratios(month=[0, 0, 6], time=["08:00", "16:00", "12:00"], ratio=[0.9, 0.5, 0.4])
    weather, site = pd.DataFrame(index=days), world.site_of(network)
    fleet_mw = estimate_pv(
        weather, np.full(len(days), 50.0), 20 * plant_per_mw, site, CLOCK_MINUTES, PLANT, Notices(), given
    ).pv_mw
    for month, slot, ratio in ((1, 20, 0.8), (1, 28, 0.6), (6, 22, 0.4)):
        chosen = days.month == month
        assert fleet_mw[chosen, slot] == pytest.approx(50 * ratio * plant_per_mw[chosen, slot], rel=0.02)
    assert given[0, [0, 47]].tolist() == [0.9, 0.5]


def test_a_sites_own_ratios_replace_those_for_all():
    assert (ratios(site=["", "A"], time=["09:00", "12:00"], ratio=[0.9, 0.6]) == 0.6).all()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pv": Pv(), "time": ["12:00"]}, "row 2, column 'ratio'.*Set pv.plant_mw"),
        ({"month": [1], "time": ["12:00"]}, "no rows for month 2"),
        ({"time": ["12:10"]}, "row 2, column 'time'.*not the start of a half-hour"),
    ],
)
def test_ratios_that_cannot_be_applied_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        ratios(ratio=0.7, **columns)
