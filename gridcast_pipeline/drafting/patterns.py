"""Finds the glob that names a set of files, and the pattern that takes their sites from their names."""

import glob
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path, PurePosixPath

from gridcast_pipeline.readers.file_names import named_parts, without_suffixes
from gridcast_pipeline.study.files import matching_files

_PERIOD = re.compile(r"[ _-]+(?:FY|CY)?[ _]?(?:(?<=Y)\d{2}|(?:19|20)\d\d)[\d _-]*$", re.IGNORECASE)
_CODE = "(?:[A-Z]{2,4}|(?i:(?:zone )?substation))"
_GENERAL_START = re.compile(
    r"(?:(?:load|demand|data|scada|zs|zone|site|feeder|obs|weather|station|\d+)(?:_| - ))+", re.IGNORECASE
)


def globs(names: Sequence[str], home: Path) -> dict[str, list[str]]:
    """As few paths as will name these files and no others, each with its files."""
    if len(names) == 1:
        return {names[0]: list(names)}
    for pattern in _candidates(names):
        if matching_files(home, pattern) == sorted(names):
            return {pattern: list(names)}
    for key in (lambda name: str(PurePosixPath(name).parent), lambda name: PurePosixPath(name).suffix, str):
        parts: dict[str, list[str]] = {}
        for name in names:
            parts.setdefault(key(name), []).append(name)
        if len(parts) > 1:
            break
    return {pattern: own for part in parts.values() for pattern, own in globs(part, home).items()}


def _shared(sequences: Sequence[Sequence[str]]) -> list[str]:
    return [alike[0] for alike in takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))]


def _shared_start(texts: Sequence[str]) -> str:
    return "".join(_shared(texts))


def _candidates(names: Sequence[str]) -> Iterator[str]:
    """The widest first, so that next year's files are taken in as well."""
    paths = [PurePosixPath(name) for name in names]
    shared = _shared([path.parent.parts for path in paths])
    depths = {len(path.parent.parts) - len(shared) for path in paths}
    folder = [*map(glob.escape, shared), *(["*"] * min(depths) if len(depths) == 1 else ["**"])]
    own = [path.name for path in paths]
    suffix = glob.escape(paths[0].suffix)
    start, end = _shared_start(own).rstrip("0123456789"), _shared_start([name[::-1] for name in own])[::-1]
    words = [
        word for word in re.findall(r"[ _-]?[^\W\d_]{2,}[ _-]?", paths[0].stem) if all(word in name for name in own)
    ]
    initials = "".join(sorted({name[0] for name in own if name[0].isalnum()}))
    for name in (
        f"*{suffix}",
        f"{glob.escape(start)}*{suffix}",
        *(f"*{word}*{suffix}" for word in words),
        f"{glob.escape(start)}*{glob.escape(end)}",
        f"*[0-9]{suffix}",
        *([f"[{initials}]*{suffix}"] if initials and depths == {0} else []),
    ):
        yield str(PurePosixPath(*folder, name))


def name_pattern(names: Sequence[str], column: str) -> tuple[str, list[str]]:
    """A `file_name` for the files, and what it takes from them: all but a closing year and the words that all share."""
    stems = [without_suffixes(PurePosixPath(name).name) for name in names]
    cores = [_PERIOD.sub("", stem) or stem for stem in stems]
    tails = {re.sub(r"\d", "?", stem[len(core) :]) for stem, core in zip(stems, cores, strict=True)}
    folders = {PurePosixPath(name).parent.name for name in names}
    alike = len({_PERIOD.sub("", f" {core}") for core in cores}) == 1
    if alike and len(folders) > 1 and not any(re.search(r"\d{4}", folder) for folder in folders):
        pattern = f"{{{column}}}/*"
    else:
        start, end = _shared_words(sorted(set(cores)))
        tail = min(tails) if len(tails) == 1 else f"{_shared_start(sorted(tails))}*"
        pattern = f"{start}{{{column}}}{end}{tail if end or tail != '*' else ''}"
    if not all(named_parts(pattern, name) for name in names):
        pattern = f"{{{column}}}"
    return pattern, sorted({(named_parts(pattern, name) or {})[column] for name in names})


def _shared_words(cores: list[str]) -> tuple[str, str]:
    """What stands before and after the name. A space alone sets off only a code, as "Park" may end every name."""
    start = _GENERAL_START.match(_shared_start(cores)) if len(cores) > 1 else None
    shared_end = _shared_start([core[::-1] for core in cores])[::-1]
    end = re.search(rf"( {_CODE})?(_.*| - .*)?$" if len(cores) > 1 else rf"([ _]{_CODE})?$", shared_end)
    return start[0] if start else "", end[0] if end else ""
