from tests.support.command import copies, gridcast_here
from tests.support.results import QUICK


def test_a_trace_says_when_its_figure_is_not_that_of_the_results(study, forecast, capsys, monkeypatch):
    trace = ("trace", study, "--year", 2026, "--site", "North", "--out", forecast(study, "out"), "--set", *QUICK)
    status, printed = gridcast_here(capsys, monkeypatch, *trace)
    assert (status, "Warning" in printed) == (0, False)
    (path,) = (study.parent / "out/traces").glob("*.csv")
    path.write_text("a note")
    status, printed = gridcast_here(capsys, monkeypatch, *trace, "--set", "peak.method=recent_peaks")
    assert (status, "other inputs, settings or software" in printed) == (0, True)
    copy = copies(study.parent / "out")[f"traces/{path.name}"]
    assert (copy.read_text(), printed.count(str(copy))) == ("a note", 1)
