import csv

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.results.csv import read_csv, write_csv
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.models import SiteDrivers

ROW = {"site": "A", "scenario": "central", "driver": "gsp", "year": 2025, "value": 1.5, "origin": "given"}
NAMES = st.sampled_from(["=1+1", " +A1", "-x", "@SUM(A1)", "'quoted", "NA", "007", "Kōpū"]) | st.text(
    st.characters(exclude_categories=["Cs", "Cc"]), min_size=1
)


@given(name=NAMES, value=st.floats(allow_nan=False, allow_infinity=False))
def test_csv_text_is_never_a_formula_and_reads_back_unchanged(tmp_path_factory, name, value):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    table = validated(SiteDrivers, pd.DataFrame([ROW | {"site": name, "value": value}]))
    write_csv(table, path)
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert not next(csv.DictReader(file))["site"].lstrip(" ").startswith(("=", "+", "-", "@"))
    pd.testing.assert_frame_equal(read_csv(path, SiteDrivers), table, check_exact=True)
