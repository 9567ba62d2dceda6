"""What differs between the settings, the software and the inputs of two runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridcast_pipeline.results.manifest import InputRecord

ABSENT = "(not set)"
# After a change to one of these, a year or a season of the same name is another stretch of time.
CALENDAR = ("year_end_month:", "seasons.", "clock:")


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else str(name))
    elif value is not None and value != []:
        yield key, json.dumps(value, ensure_ascii=False)


def changed_settings(old: Mapping[str, Any], new: Mapping[str, Any], new_keys: bool = True) -> list[str]:
    """`key: old -> new` for each setting, with keys as `--set` takes them."""
    before, after = dict(_leaves(old)), dict(_leaves(new))
    return [
        f"{key}: {before.get(key, ABSENT)} -> {after.get(key, ABSENT)}"
        for key in (before | after if new_keys else before)
        if before.get(key) != after.get(key)
    ]


def changed_software(old: Mapping[str, str], old_code: str, new: Mapping[str, str], new_code: str) -> list[str]:
    changes = [
        f"{name}: {old.get(name, 'none')} -> {new.get(name, 'none')}"
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]
    return changes + ([f"gridcast's source: {old_code[:12]} -> {new_code[:12]}"] if old_code != new_code else [])


def changed_inputs(old: Sequence[InputRecord], new: Sequence[InputRecord]) -> list[dict[str, str]]:
    """Each file that was added, removed, edited or only renamed."""
    before, after = ({(record.kind, record.path): record.sha256 for record in records} for records in (old, new))
    gone = {(kind, sha256): path for (kind, path), sha256 in before.items() if (kind, path) not in after}
    changes = []
    for (kind, path), sha256 in after.items():
        if (kind, path) in before:
            change, was = "edited", before.pop((kind, path))
        elif (kind, sha256) in gone:
            earlier = gone.pop((kind, sha256))
            change, was = f"renamed from {earlier}", before.pop((kind, earlier))
        else:
            change, was = "added", ""
        if change != "edited" or was != sha256:
            changes.append({"kind": kind, "path": path, "change": change, "old_sha256": was, "new_sha256": sha256})
    return changes + [
        {"kind": kind, "path": path, "change": "removed", "old_sha256": sha256, "new_sha256": ""}
        for (kind, path), sha256 in before.items()
    ]
