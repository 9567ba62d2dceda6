"""Looks at each file of a folder, and says what kind of input it is and how it is written."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.drafting.kinds import Kind
from gridcast_pipeline.readers.choosing import recognised
from gridcast_pipeline.readers.containers import members
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.recognising.records import SHARED_COLUMNS, found_columns
from gridcast_pipeline.readers.recognising.samples import Match, Sample, samples
from gridcast_pipeline.readers.units import words_of
from gridcast_pipeline.schemas.base import dtypes
from gridcast_pipeline.study.files import InputFile, check_size
from gridcast_pipeline.study.inputs import Source
from gridcast_pipeline.study.model import Study

# An archive may hold thousands of files, and these show what they are.
MEMBERS_LOOKED_AT = 400
_NOT_TABLES = {".pdf", ".doc", ".docx", ".pptx", ".msg", ".md", ".png", ".jpg", ".jpeg", ".db", ".ini", ".toml"}
_PV_WORDS = {"pv", "solar", "rooftop"}
_NAMING_WORDS = {"weather": {"temperature", "temperatures"}, "drivers": {"population", "economic", "gdp", "gsp"}}
PROVISIONAL = Study.model_validate(
    {
        "name": "draft",
        "clock": "+00:00",
        "inputs": {"load": [{"path": "none"}], "weather": [{"path": "none"}]},
        "site_defaults": {"timezone": "UTC", "stations": "auto", "power_factor": 1},
    }
)
"""Settings with which files can be read before anything is known of them."""


@dataclass(frozen=True)
class Find:
    """A file, or a sheet of one, that is recognised."""

    name: str
    """Its path as the study will write it."""
    kind: Kind
    format: str
    match: Match
    sample: Sample
    doubt: str = ""
    """Why its kind is not certain."""
    sheet: str | None = None
    members: tuple[str, ...] = ()
    """The names of the table files in it, which is its own unless it is an archive."""

    @property
    def shape(self) -> str:
        """Equal for files that one source can read."""
        match = self.match
        return repr((self.kind.name, self.format, match.settings, match.unstated, match.rivals, self.doubt, self.sheet))


@dataclass
class Survey:
    finds: list[Find] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """Why, by name."""


def survey(folder: Path, home: Path, kinds: Mapping[str, Kind]) -> Survey:
    """`home` is the study's folder, to which names are relative."""
    found = Survey()
    for path, reason in _walk(folder, home):
        name = _relative(path, home)
        try:
            if reason:
                found.left_out[name] = reason
            else:
                _look(InputFile.at("load", Source(path="none"), name, path), kinds, found)
        except InputError as error:
            found.left_out[name] = error.problems[0].message
        except OSError as error:
            found.left_out[name] = f"It cannot be read ({error.strerror})."
    return found


def _relative(path: Path, home: Path) -> str:
    try:
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # Windows has no relative path to another drive.
        return path.as_posix()


def _walk(folder: Path, home: Path, above: frozenset[Path] = frozenset()) -> Iterator[tuple[Path, str]]:
    """Each file, and each folder that is not looked into, with the reason if it is passed over."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        yield folder, f"It cannot be read ({error.strerror})."
        return
    for path in paths:
        if path.name.startswith((".", "~$")):
            yield path, "It is hidden, or a lock file."
        elif not path.name.isprintable():
            yield path, "Its name has characters that a study cannot hold."
        elif path.suffix.lower() in _NOT_TABLES and path.is_file():
            yield path, "It is a document, a picture or a program's own file."
        elif not path.is_dir():
            yield path, "" if path.is_file() else "It is not a file."
        elif (path / "gridcast.duckdb").exists():
            yield path, "It is an output folder of gridcast."
        elif path.resolve() not in (seen := above | {folder.resolve()}):
            yield from _walk(path, home, seen)


def _look(file: InputFile, kinds: Mapping[str, Kind], found: Survey) -> None:
    check_size(file.size_bytes, PROVISIONAL.limits, "max_file_mb", file.name)
    context = Context("load", kinds["load"].schema, file.source, PROVISIONAL, {}, Findings())
    finds: list[Find] = []
    unknown: dict[str, str] = {}
    names = []
    for member in islice(members(file, context), MEMBERS_LOOKED_AT):
        names.append(member.name)
        tops = list(samples(member, context))
        for sample in tops:
            if isinstance(own := _recognise(file.name, sample, kinds), str):
                unknown[sample.name] = own
            else:
                finds.append(
                    replace(own, sheet=sample.sheet if len(tops) > 1 and own.format != "abs_time_series" else None)
                )
    shapes = {find.shape: replace(find, members=tuple(names)) for find in reversed(finds)}
    if len(names) > 1 and (len({replace(find, sheet=None).shape for find in finds}) > 1 or not finds):
        found.left_out[file.name] = (
            "It holds files of several shapes. Unpack it."
            if finds
            else next(iter(unknown.values()), "It has no sheet.")
        )
        return
    found.finds += reversed(shapes.values())
    found.left_out |= unknown if finds or unknown else {file.name: "It shows no sheet."}


def _recognise(name: str, sample: Sample, kinds: Mapping[str, Kind]) -> Find | str:
    """What the sample is, or why that is not known. A publisher's layout outranks a likeness of headers."""
    finds = [
        Find(name, kind, own[0].format, own[1], sample)
        for kind in kinds.values()
        if (own := recognised(sample, kind.name, kind.schema, kind.layouts))
    ]
    published = [find for find in finds if _is_one_kinds(find)]
    if published:
        return published[0]
    tables = [find for find in finds if not find.kind.is_interval]
    electric = any(column.unit and column.unit.measures in ("power", "energy") for column in sample.columns)
    if not electric and (through_the_day := [find for find in tables if find.kind.name == "temperature"]):
        return through_the_day[0]
    # A log of outages, say, has stamps and numbers too, but it also has all of a small table's own columns.
    traces = [find for find in finds if find.kind.is_interval]
    if traces and not any(_is_named(find) and not find.match.unstated[1:] for find in tables if find.match.fit >= 2):
        return _which_trace(traces, sample)
    if tables:
        return _which_table(tables, sample)
    headers = [column.header[:30] for column in sample.columns]
    return f"No kind of input has the columns {listed(headers, 6)}." if headers else "No table was found in it."


def _is_one_kinds(find: Find) -> bool:
    return find.format != "plain" and any(own.format == find.format and own.kinds for own in find.kind.layouts)


def _name_words(sample: Sample) -> set[str]:
    return set(words_of(" ".join(sample.name.split("/")[-2:])))


def _is_named(find: Find) -> bool:
    """Whether the name of the file, of its sheet or of its folder says that it is of this kind."""
    words = {word.removesuffix("s") for word in _name_words(find.sample)}
    own = {word.removesuffix("s") for word in find.kind.name.split("_")}
    return own <= words or bool(words & _NAMING_WORDS.get(find.kind.name, set()))


def _which_trace(finds: Sequence[Find], sample: Sample) -> Find:
    by_kind = {find.kind.name: find for find in finds}
    headers = {word for column in sample.holding("number") for word in column.words}
    spot, load = by_kind.get("spot_load_history"), by_kind.get("load", finds[0])
    if spot and spot.format != "column_per_site" and sample.headed("site", "name"):
        return spot
    of_load = headers & {"demand", "load"}
    if "pv_output" in by_kind and not of_load and (headers | _name_words(sample)) & {*_PV_WORDS, "output"}:
        sure = sample.headed("output_mw") or _is_named(by_kind["pv_output"])
        return replace(
            by_kind["pv_output"], doubt="" if sure else "Its name or headers suggest PV, but it might be load."
        )
    if strays := load.match.strays:
        return replace(load, doubt=f"Every column would be a site, so first take {listed(strays)} out of the file.")
    if _name_words(sample) & {"spot", "forecast", "generation", "price", "prices"}:
        return replace(load, doubt="It is laid out as load is, but its name suggests something else.")
    return load


def _which_table(finds: Sequence[Find], sample: Sample) -> Find | str:
    def rank(find: Find) -> tuple[bool, float]:
        return _is_named(find), find.match.fit

    best = [find for find in finds if rank(find) == max(map(rank, finds))]
    if len(best) > 1:
        return f"It might be any of {listed(find.kind.name for find in best)}. Name the file after its kind."
    find = best[0]
    own = found_columns(sample, tuple(dtypes(find.kind.schema)), find.kind.schema).keys() - set(SHARED_COLUMNS)
    if _is_named(find) or (len(own) > 1 and 2 * find.match.fit >= len(sample.columns)) or find.kind.name == "weather":
        return find
    if 2 * find.match.fit < len(sample.columns) and find.kind.name != "drivers":
        return f"No kind of input has the columns {listed((column.header[:30] for column in sample.columns), 6)}."
    return replace(find, doubt="Its columns fit, but other tables have such columns too, and its name does not say.")
