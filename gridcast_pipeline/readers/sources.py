"""Reads a kind of input from all of its files, and tells all of their problems together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.choosing import read_member
from gridcast_pipeline.readers.containers import members
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.file_names import with_named_parts
from gridcast_pipeline.readers.intervals.readings import Readings
from gridcast_pipeline.readers.layouts.registry import INTERVAL_LAYOUTS, RECORD_LAYOUTS, Layout, Piece, layout_for
from gridcast_pipeline.readers.names import Names
from gridcast_pipeline.readers.records import check_unit_applies, keys_of, merged, respelled
from gridcast_pipeline.schemas.base import Schema, dtypes, empty
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study


@dataclass(frozen=True)
class Reader:
    """Reads files of one kind. `names` gives, by column, the names that the study knows."""

    schema: Schema
    study: Study
    names: dict[str, Names]
    notices: Notices
    findings: Findings = field(default_factory=Findings)
    stations_read: set[tuple[str, str]] = field(default_factory=set)
    """Each station that `records` met, with its file."""
    postcodes: pd.DataFrame | None = None
    _recognised: dict[Any, Any] = field(default_factory=dict)

    def intervals(self, files: Sequence[InputFile]) -> Iterator[Readings]:
        """The readings piece by piece. Problems are raised after the last."""
        for file in files:
            for readings in self._pieces(file, INTERVAL_LAYOUTS):
                own = {"priority": file.source.priority, "max_gap_minutes": file.source.max_gap_minutes or 0}
                yield readings.relabelled(**own) if any(own.values()) else readings
        if any(file.skip_bad_cells for file in files):
            self.findings.forget_bad_cells()
        self.findings.conclude(self.notices)

    def records(self, files: Sequence[InputFile]) -> pd.DataFrame:
        """The whole of a small table."""
        frames = [
            rows.assign(priority=file.source.priority) for file in files for rows in self._pieces(file, RECORD_LAYOUTS)
        ]
        rows = empty(self.schema)
        if frames:
            rows = pd.concat(frames, ignore_index=True)
            rows = respelled(rows.dropna(subset=self._needed(rows)), self.schema, files[0].kind, self.notices)
            if "station" in rows:
                self.stations_read.update(
                    tuples(rows.drop_duplicates(["station", "source_file"]), "station", "source_file")
                )
            rows = self._merged(rows)
        self.findings.conclude(self.notices)
        return rows[[name for name in dtypes(self.schema) if name in rows]]

    def _needed(self, rows: pd.DataFrame) -> list[str]:
        """A row that lacks one of these has been reported already."""
        specs = self.schema.to_schema().columns
        return [key for key in keys_of(self.schema) if key in rows and not specs[key].nullable]

    def _merged(self, rows: pd.DataFrame) -> pd.DataFrame:
        if "station" not in self.names:
            return merged(rows, self.schema, self.findings)
        # Any station may be chosen for a site that names none, so none may depend on which of two rows came first.
        choosing = any(
            site and not site.named_stations for site in (*self.study.sites.values(), self.study.site_defaults)
        )
        used, aside = rows["station"].isin(self.names["station"].known) | choosing, Findings()
        parts = [merged(rows[used], self.schema, self.findings), merged(rows[~used], self.schema, aside)]
        for problem in aside.problems[:1]:
            message = "Stations that no site uses have conflicting rows, of which the first was kept."
            self.findings.remark(f"{problem.file}, row {problem.row}", message)
        return pd.concat(parts)

    def _pieces(self, file: InputFile, layouts: tuple[Layout[Piece], ...]) -> Iterator[Piece]:
        context = Context(file.kind, self.schema, file.source, self.study, self.names, self.findings, self.postcodes)
        try:
            layout_for(context, layouts)
            if layouts is RECORD_LAYOUTS:
                check_unit_applies(context)
            for member in members(file, context):
                try:
                    yield from read_member(member, with_named_parts(member, context), layouts, self._recognised)
                except InputError as error:
                    self.findings.add(*error.problems)
        except InputError as error:
            self.findings.add(*error.problems)
