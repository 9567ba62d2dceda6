"""Reads generated files through the readers alone, which is quicker than through a study's stages."""

from dataclasses import dataclass

import openpyxl
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.names import Names
from gridcast_pipeline.readers.sources import Reader
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.study.files import find_inputs
from gridcast_pipeline.study.loading import StudyFile
from gridcast_pipeline.study.model import Study

STARTS = {"clock": "+10:00", "stamp": "start"}


@dataclass
class Read:
    frame: pd.DataFrame
    notices: Notices

    @property
    def mw(self):
        return self.frame["mw"].tolist()

    @property
    def mwh(self):
        return self.frame["mw"].sum() / 2

    def said(self, words, level=None):
        return any(words in notice.message and level in (None, notice.level) for notice in self.notices.items)


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def load_text(stamps, values, site="A", header="site,timestamp,demand_mw"):
    return "\n".join([header, *(f"{site},{stamp},{value}" for stamp, value in zip(stamps, values, strict=True))]) + "\n"


def _reader(schema, kind, paths, settings, names):
    paths = paths if isinstance(paths, list) else [paths]
    paths = [path if isinstance(path, tuple) else (path, {}) for path in paths]
    top = {key: settings.pop(key) for key in ("limits", "year_end_month") if key in settings}
    sources = [{"path": path.name} | settings | own for path, own in paths]
    study = Study.model_validate(
        {
            "name": "test",
            "clock": "+10:00",
            "inputs": {"load": sources, "weather": sources, kind: sources},
            "site_defaults": {"timezone": "Australia/Sydney", "stations": {"airport": 1}},
        }
        | top
    )
    files = find_inputs(StudyFile(paths[0][0].parent / "study.toml", "", (), study))
    return Reader(schema, study, names, Notices()), [file for file in files if file.kind == kind]


def read_load(paths, **settings):
    """Every site's trace. `paths` is a path, or a list of paths and of (path, its own settings)."""
    reader, files = _reader(RawLoad, "load", paths, settings, {})
    pieces = list(reader.intervals(files))
    traces = []
    for site in sorted({piece.series.site for piece in pieces}):
        assembly = Assembly("load", 600, reader.study.limits.max_span_years, reader.notices)
        traces.append(assembly.trace(piece for piece in pieces if piece.series.site == site).assign(site=site))
    return Read(pd.concat(traces, ignore_index=True) if traces else pd.DataFrame(), reader.notices)


def read_table(schema, kind, paths, **settings):
    """A small table, for a study with the scenarios low, central and high and the stations airport and 066037."""
    names = {"scenario": Names("scenario", ["low", "central", "high"], keep_others=False)}
    if kind == "weather":
        names = {"station": Names("station", ["airport", "066037"], keep_others=True)}
    reader, files = _reader(schema, kind, paths, settings, names)
    frame = validated(schema, reader.records(files))
    for known in names.values():
        known.tell(reader.notices, kind)
    return Read(frame, reader.notices)


def problems(read, *arguments, **settings):
    with pytest.raises(InputError) as refusal:
        read(*arguments, **settings)
    return refusal.value.problems


def refusal(read, *arguments, **settings):
    """The only problem."""
    (problem,) = problems(read, *arguments, **settings)
    return problem
