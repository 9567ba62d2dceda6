"""Decides when changed inputs call for a run. It reads sizes and times only, so it is cheap at any size of input."""

from dataclasses import dataclass

from pydantic import BaseModel

from gridcast_pipeline.results.manifest import Manifest
from gridcast_pipeline.runtime.fingerprint import digest
from gridcast_pipeline.study.files import matching_files
from gridcast_pipeline.study.loading import StudyFile


class Watch(BaseModel):
    """What one look remembers for the next."""

    state: str = ""
    """A hash of the files' names, sizes and times."""
    since: float = 0.0
    """When they were first seen so, in seconds on our own clock: a copied file may keep its old time."""
    launched: bool = False


@dataclass(frozen=True)
class Verdict:
    watch: Watch
    reason: str
    launch: bool = False


def look(study_file: StudyFile, latest: Manifest | None, watch: Watch, now: float, settle_seconds: float) -> Verdict:
    """Launch once for each new state of the inputs, after it has stood still for `settle_seconds`."""
    folder, files = study_file.path.parent, {}
    for _, sources in study_file.study.inputs:
        for source in sources:
            if not (names := matching_files(folder, source.path)):
                return Verdict(Watch(), f"Waiting for {source.path}, which is not there.")
            for name in names:
                status = (folder / name).stat()
                files[name] = status.st_size, status.st_mtime_ns
    used = {record.path: (record.size_bytes, record.modified_ns) for record in latest.inputs} if latest else {}
    changed = sorted(name for name in files.keys() | used.keys() if files.get(name) != used.get(name))
    if latest and latest.study_text != study_file.text:
        changed.insert(0, study_file.path.name)
    if not changed:
        return Verdict(Watch(), "The results were made from the present inputs.")
    what = changed[0] + (f" and {len(changed) - 1} more" if len(changed) > 1 else "")
    state = digest(study_file.text, files)
    if state != watch.state:
        watch = Watch(state=state, since=now)
    elif watch.launched:
        return Verdict(watch, f"A run was launched for {what}. If it failed, mend the input and another will follow.")
    elif now - watch.since >= settle_seconds:
        return Verdict(watch.model_copy(update={"launched": True}), what, launch=True)
    return Verdict(watch, f"Changed: {what}. Waiting until no file has changed for {settle_seconds:g} seconds.")
