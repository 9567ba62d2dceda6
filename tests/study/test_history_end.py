"""How the end of history is written and overridden, and the timeline that follows from it."""

from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.refresh.yearly import due_year, refresh_cron
from gridcast_pipeline.runtime.stage import timeline_of
from gridcast_pipeline.study.base import month_end, parse_month_end
from gridcast_pipeline.study.loading import load_study
from tests.support.small_study import STUDY

MONTHS = st.integers(1, 12)


@pytest.fixture(scope="module")
def study_with(tmp_path_factory):
    path = tmp_path_factory.mktemp("history_end") / "study.toml"

    def load(lines, *overrides):
        path.write_text(STUDY.format(last_history_year=0).replace("last_history_year = 0", lines))
        return load_study(path, overrides).study

    return load


@given(st.dates(date(1950, 1, 1), date(2150, 12, 31)))
def test_only_the_last_day_of_a_month_is_taken(day):
    last = parse_month_end(f"{day:%Y-%m}")
    assert (last.year, last.month, (last + timedelta(1)).day) == (day.year, day.month, 1)
    assert parse_month_end(last) == parse_month_end(str(last)) == last
    if day != last:
        with pytest.raises(ValueError, match=f"Write {day.replace(day=1) - timedelta(1)} or {last}"):
            parse_month_end(day)


@pytest.mark.parametrize(
    ("lines", "overrides", "said"),
    [
        *(
            (f"history_end = {text}", [], "Write it as 2025-04-30")
            for text in ("2025", '"2025-13"', "2025-04-30T12:00:00")
        ),
        ('history_end = "2025-02-29"', ["last_history_year=2020"], "2025-01-31 or 2025-02-28"),
        ("history_end = 2025-04-30", ["last_history_year=soon"], "not a year"),
        ("history_end = 2025-04-30\nlast_history_year = 2025", [], "is 2024. Remove last_history_year"),
        ("", ["last_history_year=2020", "history_end=2025-04"], "is 2024. Remove last_history_year"),
        ("history_end = 2025-04-30", ["horizon_years=1"], "horizon_years to 2 or more"),
    ],
)
def test_a_mistake_gets_its_remedy(study_with, lines, overrides, said):
    with pytest.raises(InputError, match=said):
        study_with(lines, *overrides)


@pytest.mark.parametrize(
    ("lines", "overrides", "end", "year"),
    [
        ('history_end = "2025-04"\nlast_history_year = 2024', [], date(2025, 4, 30), 2024),
        ("history_end = 2024-02-29", ["last_history_year=FY20"], date(2021, 2, 28), 2020),
        ("history_end = 2025-04-30", ["last_history_year=2020", "year_end_month=3"], date(2020, 4, 30), 2020),
        ("last_history_year = 2020", ["history_end=2024-10"], date(2024, 10, 31), 2024),
        ("", ["history_end=2025-04-30", "last_history_year=2025"], date(2026, 4, 30), 2025),
    ],
)
def test_an_override_of_one_key_moves_the_other(study_with, lines, overrides, end, year):
    study = study_with(lines, *overrides)
    assert (study.history_end, study.stated_year) == (end, year)


@given(st.integers(1990, 2100), MONTHS, MONTHS, MONTHS, MONTHS, st.integers(-20, 20))
def test_the_timeline_ends_there(study_with, year, month, year_end_month, first, length, shift):
    months, end = [(first + step - 1) % 12 + 1 for step in range(length)], month_end(year, month)
    study = study_with(f"history_end = {end}\nyear_end_month = {year_end_month}\nseasons.peak = {months}")
    timeline = timeline_of(study, study.stated_year)
    assert timeline.last_day.date() == end
    assert timeline.forecast_start <= timeline.history_end < timeline.year(timeline.forecast_years[0]).end
    assert timeline.years_of(pd.DatetimeIndex([end])).tolist() == [timeline.latest_year]
    days = timeline.latest_days(2)
    assert (days[-1].date(), sorted(set(timeline.spans_of(days)))) == (end, [year - 1, year])
    for season in ("peak", ANNUAL):
        periods = timeline.forecast_periods(season)
        assert timeline.season(season, periods[0].year - 1).end <= timeline.history_end < periods[0].end
        assert periods[-1].year == timeline.last_forecast_year
    moved = study.as_of(study.stated_year + shift)
    assert (moved.history_end, moved.stated_year) == (month_end(year + shift, month), study.stated_year + shift)
    assert [due_year(study, end + timedelta(days)) - study.stated_year for days in (0, 1)] == [-1, 0]
    assert refresh_cron(study) == f"0 6 15 {(end + timedelta(45)).month} *"
