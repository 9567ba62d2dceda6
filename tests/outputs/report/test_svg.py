import re
from math import nan
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.monthly import month_axis
from gridcast_pipeline.outputs.report.wording import number, year_label

SPACE = "{http://www.w3.org/2000/svg}"
sizes = st.floats(-1e9, 1e9).map(lambda size: round(size, 6))


def outlines(drawn, **attributes):
    paths = ElementTree.fromstring(svg.as_file(drawn)).iter(f"{SPACE}path")
    return [path.get("d") for path in paths if attributes.items() <= path.attrib.items()]


def places(drawn):
    """Where each text stands."""
    return {
        t.text: (float(t.get("x")), float(t.get("y")))
        for t in ElementTree.fromstring(svg.as_file(drawn)).iter(f"{SPACE}text")
    }


@given(sizes, sizes)
def test_ticks_span_the_values_and_say_what_they_are(one, other):
    low, high = sorted((one, other))
    ticks = svg.round_ticks(low, high)
    step = ticks[1][0] - ticks[0][0]
    assert ticks[0][0] - step / 1e6 <= low <= high <= ticks[-1][0] + step / 1e6
    assert 2 <= len({text for _, text in ticks}) == len(ticks) <= 9
    for value, text in ticks:
        assert float(text.replace(",", "").replace("−", "-")) == pytest.approx(value, abs=step / 1000)


def test_points_stand_at_their_ticks_and_a_missing_value_breaks_the_line():
    mark = svg.Mark("line", "a & <b>", svg.BLUE, range(2021, 2026), [10, 20, nan, 40, 50])
    drawn = svg.chart('"title"', "MW", [mark], svg.year_ticks(2021, 2025))
    at = places(drawn)
    assert "a & <b>" in at
    pieces = [list(map(float, piece.split())) for piece in outlines(drawn, stroke=svg.BLUE)[0].split("M")[1:]]
    for piece, (first, last) in zip(pieces, ((1, 2), (4, 5)), strict=True):
        expected = [value for n in (first, last) for value in (at[f"202{n}"][0], at[f"{n}0"][1] - 4)]
        assert piece == pytest.approx(expected, abs=0.6)
    assert svg.chart("", "", [svg.Mark("dots", "", svg.INK, [1], [nan])]) == ""


def test_a_waterfall_steps_through_zero_to_its_sum():
    drawn = svg.waterfall("", "MW", ("Baseline", 20), [("Loads", 20), ("PV", -60)], "Forecast")
    at = places(drawn)
    assert {"20.0", "+20.0", "−60.0", "−20.0"} <= set(at)
    for colour, ends in ((svg.GREY, "0 20"), (svg.RED, "20 40"), (svg.GREEN, "−20 40"), (svg.BLUE, "−20 0")):
        left, _, width = map(float, re.findall(r"[\d.]+", outlines(drawn, fill=colour)[0])[:3])
        assert [left, left + width] == pytest.approx([at[end][0] for end in ends.split()], abs=0.6)


def test_a_years_name_stands_between_its_sixth_and_seventh_months():
    years, ticks = month_axis(["2024-07", "2024-12", "2025-01", "2025-06"], Timeline(6, {}, 2025, 1))
    assert ticks == [(2025, "2024-25")]
    assert list((years - 2025) * 12) == pytest.approx([-5.5, -0.5, 0.5, 5.5])


def test_years_and_numbers_are_written_for_a_reader():
    seasons = {"summer": (12, 1, 2), "winter": (6, 7, 8)}
    june, december = Timeline(6, seasons, 1999, 1), Timeline(12, seasons, 1999, 1)
    assert [year_label(june, 2000, season) for season in ("annual", *seasons)] == ["1999-00", "1999-00", "2000"]
    assert [year_label(december, 2025, season) for season in ("annual", *seasons)] == ["2025", "2024-25", "2025"]
    assert [number(value) for value in (12345.6, 123.45, -1.234, 0.001234, nan)] == [
        "12,346",
        "123.5",
        "−1.23",
        "0.00123",
        "",
    ]
    assert number(-0.01, 1, signed=True) == "0.0"


def test_a_wide_range_for_growth_does_not_flatten_the_line():
    line = svg.Mark("line", "", svg.BLUE, [1, 2], [100, 110])
    drawn = svg.chart("", "MW", [line, svg.Mark("haze", "", svg.BLUE, [1, 2], [100, 40], [100, 300])])
    _, start, _, end = map(float, outlines(drawn, stroke=svg.BLUE)[0][1:].split())
    assert start - end >= svg.PLOT_HEIGHT / 2
