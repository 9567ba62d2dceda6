import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.study.base import nested_settings, parse_year
from gridcast_pipeline.study.loading import load_study, parse_override
from tests.support.small_study import STUDY


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format(last_history_year='"2023-24"'), encoding="utf-8-sig")
    return tmp_path


@given(st.integers(1971, 2069))
def test_every_spelling_of_a_year_names_its_end(year):
    spellings = [year, f"{year - 1}-{year % 100:02d}", f"{year - 1}/{year}", f"FY{year % 100:02d}", f" fy{year} "]
    assert {parse_year(spelling) for spelling in spellings} == {year}


@pytest.mark.parametrize("written", ["2024-26", "25", "", "FY", "2024.5", True])
def test_what_is_not_a_year_is_refused(written):
    with pytest.raises(ValueError, match="not a year"):
        parse_year(written)


@pytest.mark.parametrize(
    ("override", "keys", "value"),
    [
        ("seed=3", ["seed"], 3),
        ("energy.method=log_linear", ["energy", "method"], "log_linear"),
        ('sites."St. Ives".stations={ a = 1 }', ["sites", "St. Ives", "stations"], {"a": 1}),
        ("sites.Crows Nest.holidays=AU-NSW", ["sites", "Crows Nest", "holidays"], "AU-NSW"),
        ("clock=+10:00", ["clock"], "+10:00"),
    ],
)
def test_an_override_is_toml_or_a_bare_word(override, keys, value):
    assert parse_override(override) == (keys, value)


def test_sites_inherit_defaults_and_overrides_reach_into_lists(study):
    loaded = load_study(study, ["sites.North.holidays=NZ", "inputs.load.0.stamp=end"]).study
    assert (loaded.site("North").holidays, loaded.site("North").timezone) == ("NZ", "Australia/Brisbane")
    assert loaded.site("Elsewhere").holidays == "AU-QLD"
    assert (loaded.inputs.load[0].stamp, loaded.last_history_year) == ("end", 2024)


@pytest.mark.parametrize(
    ("override", "told"),
    [
        ("horizon=3", "Did you mean 'horizon_years'"),
        ("energy.annual_regression.window=[5]", "Did you mean 'windows'"),
        ("site_defaults.station=x", "Did you mean 'stations'"),
        ("energy.method=anual_regression", "Did you mean 'annual_regression'"),
        ("site_defaults.timezone=Australia/Sidney", "Did you mean 'Australia/Sydney'"),
        ("site_defaults.holidays=AU-NWS", "no subdivision 'NWS'"),
        ("clock=Australia/Sydney", "not a fixed offset"),
        ("seasons.wet=[11, 1]", "must follow one another"),
        ("horizon_years=0", "greater than or equal to 1"),
        ("horizon_years=true", "horizon_years"),
        ("sites.Total.holidays=NZ", "reserved"),
        ("adjustments.pv.scenario=centre", "Did you mean 'central'"),
        ("drivers.gsp.extend=trend", "'drivers.gsp.sign' is missing"),
        ("peak.daily_regression.draws=100000000", "limits.max_simulations"),
        ("inputs.load.4.path=x", "does not lead to a setting"),
        ("format_version=2", "format_version"),
    ],
)
def test_a_wrong_setting_is_named_with_its_remedy(study, override, told):
    with pytest.raises(InputError, match=told) as caught:
        load_study(study, [override])
    assert len(caught.value.problems) == 1


def test_every_setting_is_described(study):
    for settings in nested_settings(load_study(study).study):
        assert [name for name, field in type(settings).model_fields.items() if not field.description] == []


def test_an_undeclared_setting_cannot_be_read(study):
    restricted = load_study(study).study.only(["seed"])
    assert restricted.seed == 0
    with pytest.raises(AttributeError):
        restricted.horizon_years  # noqa: B018


@given(
    st.integers(1, 12), st.integers(1, 12), st.integers(1, 12), st.datetimes(pd.Timestamp("1980"), pd.Timestamp("2060"))
)
def test_a_time_lies_in_the_year_and_season_that_it_is_named_for(year_end_month, first_month, length, time):
    months = tuple((first_month + step - 1) % 12 + 1 for step in range(length))
    timeline, times = Timeline(year_end_month, {"peak": months}, 2020, 5), pd.DatetimeIndex([time])
    year = timeline.year(int(timeline.years_of(times)[0]))
    assert year.start <= time < year.end
    assert (year.end - pd.Timedelta(days=1)).year == year.year
    season_year = int(timeline.season_years_of("peak", times)[0])
    assert bool(season_year) == (time.month in months)
    if season_year:
        assert timeline.season("peak", season_year).start <= time < timeline.season("peak", season_year).end
