"""What the page is given, against what was planted."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.results.reading import open_results
from tests.review.planted import (
    MARKED,
    MOVED_ON,
    MOVED_SHARE,
    RATING_MW,
    SPIKE_AT,
    SPIKE_MW,
    draft,
    forecast,
    get,
    post,
)


def test_a_spike_shows_at_every_zoom_and_is_gone_from_the_corrected_load(server):
    whole = get(server, "trace", site=MARKED)
    near = get(server, "trace", site=MARKED, start="2024-01-16", end="2024-01-19")
    assert (whole["half_hours"], near["half_hours"]) == (96, 1)
    for view in (whole, near):
        (series,) = view["series"]
        assert max(filter(None, series["raw_mw"][1])) == SPIKE_MW
        assert max(filter(None, series["corrected_mw"][1])) < SPIKE_MW / 2
    assert near["times"][near["series"][0]["raw_mw"][1].index(SPIKE_MW)] == SPIKE_AT
    assert [row["start"] for row in near["corrections"]["rows"]] == [SPIKE_AT]


def test_the_sum_of_a_transfers_sites_has_no_step(server):
    view = get(server, "trace", site="South", other="North")
    times = pd.to_datetime(view["times"])
    after, year_before = ((times >= day) & (times < day + pd.Timedelta(days=360)) for day in _years_round(MOVED_ON))
    south, _, both = (np.array(series["raw_mw"][1], dtype=float) for series in view["series"])
    assert south[after].mean() / south[year_before].mean() == pytest.approx(1 - MOVED_SHARE, abs=0.03)
    assert both[after].mean() / both[year_before].mean() == pytest.approx(1.015, abs=0.02)


def _years_round(day):
    return pd.Timestamp(day), pd.Timestamp(day) - pd.DateOffset(years=1)


def test_the_fit_has_the_planted_response_to_heat(server):
    days = pd.DataFrame(get(server, "response", site="South", season="summer", year=2022)["days"]).dropna()
    days = days[days["working"]]
    slope = np.polyfit((days["tmax_c"] + days["tmin_c"]) / 2, days["fitted_mw"], 1)[0]
    assert slope == pytest.approx(2 * 1.3 * 0.8, rel=0.3)
    for day in get(server, "site", site="South")["peak_days"]:
        assert max(day["demand_mw"]) == pytest.approx(day["metered_mw"], abs=1e-3)


def _peaks(view):
    return [row["demand_mw"] for row in view["peaks"]]


def test_a_preview_is_what_a_run_then_gives_and_the_list_shows_the_change(server, folder):
    study, out = folder / "study", folder / "out"
    publish(out, "first", study)
    published, growth = get(server, "site", site="North"), draft("North", "growth", value="5%")
    post(server, "decide", draft=draft("South", "transfer", to_site="North", start=MOVED_ON))
    before, after = post(server, "preview", site="North", draft=growth)["views"]
    assert len(post(server, "state")["decisions"]) == 1
    then, now = post(server, "preview", site="North")["views"]
    assert (_peaks(then), _peaks(now)) == (_peaks(published), _peaks(before))
    assert post(server, "preview", site=MARKED)["views"] is None
    post(server, "decide", draft=growth)
    forecast(study, out)
    assert _peaks(after) == pytest.approx(_peaks(get(server, "site", site="North")), rel=0.005)
    assert _peaks(after) != pytest.approx(_peaks(before), rel=0.03)

    def highest_mw(results, poe):
        rows = open_results(results).rows("peak_forecast", "North", scenario="central", poe=poe)
        return max(row["demand_mw"] for row in rows)

    (north,) = (row for row in get(server, "overview")["sites"] if row["site"] == "North")
    assert north["headroom_mw"] == pytest.approx(RATING_MW - highest_mw(out, 10), abs=1e-3)
    assert north["change_mw"] == pytest.approx(highest_mw(out, 50) - highest_mw(out / "filings/first", 50), abs=1e-3)
